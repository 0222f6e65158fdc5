/* The steps that make a plan, from the caller's options and points to a tested operator. */
#include "engine/planner.h"

#include "base/memory.h"
#include "engine/check/self_test.h"
#include "engine/equip.h"
#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/tighten.h"
#include "engine/tuning/top.h"
#include "engine/tuning/tree_params.h"
#include "engine/wrap.h"
#include "tree/builder.h"

#include <math.h>
#include <string.h>

/* Points are numbered in int32_t, with room for padding. */
enum { MAX_POINTS = INT32_MAX - 1024 };

/* The share of the tolerance that the self-test's error may reach. The test sees one sample and a
 * few patterns of strengths, and the rest of the tolerance leaves room for the user's to differ by
 * chance. With a decay and separate targets, a few sources may make the whole field, so chance
 * counts for more. tests/bench/trust and tests/bench/calibrate show the errors that result. */
static const double usual_test_share = 0.6, screened_test_share = 0.25;

/* After a failed test, the next tuning aims at this share of the allowed error, so that it passes
 * with some room. One step divides the working tolerance by at most `largest_step`. */
static const double retry_share = 0.7, largest_step = 1e3;

/* A box in a W or X list is expanded only if it has more than this many points for each point of
 * the surface that would stand in for them. */
enum { POINTS_PER_SURFACE_POINT = 2 };

static double self_test_share(const fmmd_plan *plan)
{
    return plan->parameter.decay > 0 && !plan->graph.tree.targets_are_sources ? screened_test_share
                                                                              : usual_test_share;
}

fmmd_plan *fmmd_plan_new(fmmd_engine *engine, const fmmd_options *options)
{
    fmmd_plan *plan = fmmd_alloc(1, sizeof *plan);
    if (!plan)
        return NULL;
    *plan = (fmmd_plan){.engine = fmmd_engine_retain(engine),
                        .options = *options,
                        .kernel = fmmd_kernel_for(options),
                        .parameter = {options->wavenumber[0],
                                      options->screening + options->wavenumber[1],
                                      options->softening > 0 ? 1 / options->softening : 0},
                        .first_tolerance = fmmd_first_tolerance(options)};
    (void)fmmd_lattice_init(&plan->cell.lattice, options->cell); /* The options are resolved. */
    plan->tuning = fmmd_first_tuning(plan);
    plan->direct_below =
        POINTS_PER_SURFACE_POINT * fmmd_surface_count(plan->kernel->translation, FMMD_INNER,
                                                      fmmd_order_for(fmmd_far_error(plan)));
    return plan;
}

/* An error below this may be float32's rounding, magnified by a sum that cancels. A retry that
 * lowers the error by less than `least_progress` has not touched its cause. */
static const double largest_rounding_error = 3e-5, least_progress = 1.3;

/* Above this tolerance, tightening the near field leaves it in float32, and costs little. */
static const double largest_spared_tolerance = 1e-4;

/* A tuning that failed its test. */
typedef struct attempt {
    double working_tolerance, error;
} attempt;

/* Tries the cheap cures first. Widening the far field costs little, since most of M2L stays in
 * float32, and a hair below 1e-6 is enough to ask for it. Widening the near field doubles its cost,
 * so it waits until finer operators stop helping, and then goes back to the last ones that did.
 * Dipoles cancel within the near field itself, and widen it at once.
 *
 * Ranks must agree on the cure, so it never asks whether an arithmetic is rough, which depends on
 * the instruction set. */
static void choose_cure(const fmmd_plan *plan, double allowed, attempt before, fmmd_miss *miss)
{
    const fmmd_tuning *tuning = &plan->tuning;
    const bool has_stalled = miss->error > before.error / least_progress;
    miss->factor = fmin(miss->error / (retry_share * allowed), largest_step);
    miss->spares_near = !fmmd_is_float64(tuning->near) &&
                        tuning->near_tolerance < largest_spared_tolerance &&
                        !(plan->options.inputs & (FMMD_DIPOLES | FMMD_STRESSLETS)) && !has_stalled;
    if (has_stalled && tuning->working_tolerance < tuning->near_tolerance / 2)
        miss->factor = fmmd_widens_near(before.working_tolerance)
                           ? tuning->working_tolerance / before.working_tolerance
                           : 1;
    else if (miss->spares_near && !fmmd_is_float64(tuning->far) &&
             miss->error < largest_rounding_error &&
             tuning->working_tolerance < 2 * fmmd_lowest_single_tolerance)
        miss->factor = 1.01 * tuning->working_tolerance / fmmd_lowest_single_tolerance;
}

/* A plan that cannot pass its test with any operator is kept all the same, since the user's
 * strengths may be easier than the test's. Each answer says whether it meets the tolerance. */
fmmd_status fmmd_plan_meet_tolerance(fmmd_plan *plan, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error)
{
    plan->pairs = fmmd_graph_pairs(&plan->graph);
    FMMD_TRY(fmmd_check_waves(plan, error));
    attempt before = {INFINITY, INFINITY};
    for (bool is_new = true; is_new;) {
        FMMD_TRY(fmmd_plan_equip(plan, control, origin, error));
        if (plan->tuning.sums_directly || plan->options.order || plan->is_draft)
            break;
        fmmd_miss miss = {0};
        FMMD_TRY(fmmd_self_test(plan, control, &miss, error));
        const double allowed = self_test_share(plan) * plan->options.tolerance;
        if (miss.error <= (plan->tuning.working_tolerance <= fmmd_lowest_tolerance
                               ? plan->options.tolerance
                               : allowed))
            break;
        choose_cure(plan, allowed, before, &miss);
        before = (attempt){plan->tuning.working_tolerance, miss.error};
        FMMD_TRY(fmmd_tighten(plan, &miss, &is_new, error));
    }
    return FMMD_OK;
}

static fmmd_status check_points(const char *field, size_t count, const double *xyz,
                                fmmd_error *error)
{
    if (count > MAX_POINTS)
        return FMMD_FAIL(error, FMMD_TOO_LARGE, field,
                         "there are %zu %s, and a plan holds at most %d", count, field, MAX_POINTS);
    if (count > 0 && !xyz)
        return FMMD_FAIL(error, FMMD_INVALID, field, "%s is NULL, but there are to be %zu", field,
                         count);
    return FMMD_OK;
}

fmmd_status fmmd_geometry_check(const fmmd_geometry *geometry, fmmd_error *error)
{
    FMMD_TRY(check_points("sources", geometry->n_sources, geometry->sources, error));
    if (!geometry->targets && geometry->n_targets == geometry->n_sources)
        return FMMD_OK;
    return check_points("targets", geometry->n_targets, geometry->targets, error);
}

bool fmmd_has_own_targets(const fmmd_geometry *geometry)
{
    return geometry->targets &&
           (geometry->n_targets != geometry->n_sources ||
            (geometry->n_sources > 0 && memcmp(geometry->targets, geometry->sources,
                                               geometry->n_sources * sizeof(double[3])) != 0));
}

static fmmd_status fill_plan(fmmd_plan *plan, const fmmd_geometry *geometry,
                             const fmmd_control *control, fmmd_origin *origin, fmmd_error *error)
{
    const fmmd_points sources = {geometry->sources, (int32_t)geometry->n_sources, 1};
    const fmmd_points separate = {geometry->targets, (int32_t)geometry->n_targets, 1};
    const fmmd_points *targets = fmmd_has_own_targets(geometry) ? &separate : NULL;
    plan->is_draft = control->is_one_shot;
    fmmd_tree_params params;
    fmmd_point_stats stats = fmmd_point_stats_of(&sources, targets);
    FMMD_TRY(fmmd_bounds_of(&sources, targets, control->threads, &stats.bounds, error));
    FMMD_TRY(fmmd_choose_tree_params(plan, &stats, control, &params, error));
    FMMD_TRY(fmmd_tree_build(&plan->graph.tree, &sources, targets, &params, control, error));
    plan->leaf_size = params.leaf_size;
    if (!fmmd_graph_link(&plan->graph, plan->direct_below, fmmd_engine_threads(plan->engine)))
        return FMMD_FAIL_MEMORY(error, "the interaction lists");
    return fmmd_plan_meet_tolerance(plan, control, origin, error);
}

fmmd_status fmmd_plan_build(fmmd_engine *engine, const fmmd_options *options,
                            const fmmd_geometry *geometry, const fmmd_control *control,
                            fmmd_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    fmmd_options resolved;
    *plan = NULL;
    FMMD_TRY(fmmd_options_resolve(options, &resolved, NULL, error));
    FMMD_TRY(fmmd_geometry_check(geometry, error));

    fmmd_plan *made = fmmd_plan_new(engine, &resolved);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the plan");
    fmmd_geometry wrapped = {0};
    fmmd_status status = fmmd_is_periodic(made)
                             ? fmmd_wrap_points(made, geometry, control, &wrapped, error)
                             : FMMD_OK;
    if (status == FMMD_OK)
        status = fill_plan(made, fmmd_is_periodic(made) ? &wrapped : geometry, control, operators,
                           error);
    fmmd_geometry_free(&wrapped);
    if (status == FMMD_OK)
        *plan = made;
    else
        fmmd_plan_destroy(made);
    return status;
}
