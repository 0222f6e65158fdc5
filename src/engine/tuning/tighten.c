#include "engine/tuning/tighten.h"

#include "engine/groups.h"
#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"

#include <math.h>

/* Boxes in which the field turns or decays by less than this, over a half-width, are hardly dearer
 * than Laplace's. The top is never put below the first such level. */
static const double small_parameter = 1.5;

/* The distant field is accepted in place of a refusal if it has at most this many groups of sources
 * or of targets, which is twice the boxes of level 2; or at most this share of all pairs. */
static const double few_groups = 128, few_pairs = 0.125;

/* From this relative error on, the answer is mostly missing, and the error no longer tells by how
 * much the goal is too high. */
static const double missing_error = 0.3;

static double all_pairs(const fmmd_plan *plan)
{
    return fmmd_all_sources(plan) * fmmd_all_targets(plan);
}

/* The seconds of an apply on all ranks, with its share of building the operators. */
static double whole_cost(const fmmd_plan *plan)
{
    double seconds = fmmd_apply_seconds(plan);
    fmmd_combine(plan->comm, &seconds, 1, FMMD_SUM);
    return seconds + fmmd_build_seconds(plan) / plan->tuning.uses;
}

static fmmd_status set_top(fmmd_plan *plan, int top, fmmd_error *error)
{
    const int order =
        fmmd_expected_order(fmmd_far_error(plan), fmmd_parameter_at(plan, top).wavenumber);
    plan->tuning.top = top;
    fmmd_distant_free(&plan->distant);
    if (!fmmd_needs_distant_field(plan))
        return FMMD_OK;
    return fmmd_distant_link(&plan->distant, plan, top,
                             fmmd_surface_count(plan->kernel->translation, FMMD_INNER, order),
                             error);
}

static bool has_large_boxes(const fmmd_plan *plan, int level)
{
    const fmmd_parameter p = fmmd_parameter_at(plan, level);
    return level <= plan->graph.tree.depth && !plan->options.order &&
           hypot(p.wavenumber, plan->tuning.range > 0 ? p.decay : 0) > small_parameter;
}

/* A lower top saves the dearest operators, and sends more pairs through the distant field. Options
 * that ask for a tree must not get what is in effect a direct sum. */
fmmd_status fmmd_choose_top(fmmd_plan *plan, fmmd_error *error)
{
    const double most_pairs =
        all_pairs(plan) * (fmmd_options_are_tuned(&plan->options) ? few_pairs : 1);
    int best = plan->tuning.top;
    FMMD_TRY(set_top(plan, best, error));
    for (double least = whole_cost(plan); has_large_boxes(plan, plan->tuning.top);) {
        FMMD_TRY(set_top(plan, plan->tuning.top + 1, error));
        const double cost = whole_cost(plan);
        if (cost > 2 * least || plan->distant.all_pairs > most_pairs)
            break;
        best = cost < least ? plan->tuning.top : best;
        least = fmin(cost, least);
    }
    return plan->tuning.top == best ? FMMD_OK : set_top(plan, best, error);
}

/* Whether a plan may sum directly where no tree keeps its tolerance. */
static bool may_fall_back(const fmmd_plan *plan)
{
    static const double affordable_seconds = 2;
    double seconds = fmmd_direct_seconds(plan, all_pairs(plan));
    fmmd_combine(plan->comm, &seconds, 1, FMMD_LARGEST); /* Costs vary with the instruction set. */
    return !fmmd_options_are_tuned(&plan->options) && seconds < affordable_seconds;
}

static double direct_cost(const fmmd_plan *plan)
{
    fmmd_plan direct = *plan;
    direct.tuning.sums_directly = true;
    return whole_cost(&direct);
}

fmmd_status fmmd_check_waves(fmmd_plan *plan, fmmd_error *error)
{
    const double root = plan->graph.tree.cubes[0].half_width;
    const int first = fmmd_screening_level(plan, root), feasible = fmmd_top_level(plan, root);
    if (plan->tuning.sums_directly || feasible == first)
        return FMMD_OK;
    fmmd_derive_tuning(plan);
    FMMD_TRY(set_top(plan, feasible, error));
    const bool has_few_groups = plan->distant.fewer_groups <= few_groups;
    FMMD_TRY(fmmd_choose_top(plan, error));
    if (may_fall_back(plan)) {
        plan->tuning.sums_directly = direct_cost(plan) < 1.25 * whole_cost(plan);
        return FMMD_OK;
    }
    if (has_few_groups || plan->distant.all_pairs <= few_pairs * all_pairs(plan))
        return FMMD_OK;

    const double wavelengths = fabs(plan->parameter.wavenumber) * root / M_PI;
    const double excess =
        fabs(fmmd_parameter_at(plan, first).wavenumber) / fmmd_largest_phase(plan);
    return FMMD_FAIL(error, FMMD_TOLERANCE_UNREACHABLE, "wavenumber",
                     "the points fill a region of about %.3g wavelengths, and at a tolerance of %g "
                     "the FMM reaches %.3g; use a smaller wavenumber, a larger tolerance, or "
                     "method \"direct\"",
                     wavelengths, plan->options.tolerance, 0.93 * wavelengths / excess);
}

/* A tuning that may cure a miss. */
typedef struct candidate {
    double working_tolerance, range, cost;
} candidate;

/* Makes a tuning the `best` if it is cheaper. */
static fmmd_status consider(const fmmd_plan *plan, double working_tolerance, double range,
                            candidate *best, fmmd_error *error)
{
    fmmd_plan trial = fmmd_plan_borrow(plan);
    trial.tuning.working_tolerance = working_tolerance;
    trial.tuning.range = range;
    fmmd_derive_tuning(&trial);
    const fmmd_status status = fmmd_choose_top(&trial, error);
    const double cost = status ? INFINITY : whole_cost(&trial);
    if (cost < best->cost)
        *best = (candidate){working_tolerance, range, cost};
    fmmd_distant_free(&trial.distant);
    return status;
}

/* The distance, in decay lengths, beyond which all N sources together add less than a tenth of the
 * tolerance: N exp(-range) (decay unit)^(1 + derivatives) = tolerance / (10 faintness). */
static double range_for(const fmmd_plan *plan, double faintness)
{
    const double steepness = 1 + fmmd_parameter_at(plan, 0).decay;
    const double range = log(10 * fmmd_all_sources(plan) / plan->options.tolerance) +
                         log(fmax(faintness, 1)) +
                         (1 + fmmd_derivatives(&plan->options)) * log(steepness);
    return fmax(4 * ceil(range / 4), plan->tuning.range + 4);
}

/* Errors shrink with the goal, so the usual cure is to divide that by the miss's factor. Behind a
 * decay, the field may be fainter than any goal can resolve, because levels are skipped or coarse
 * as long as their field is small beside that next to the sources. Giving the plan a range ends
 * that: every level is then accurate relative to its own field. */
fmmd_status fmmd_tighten(fmmd_plan *plan, const fmmd_miss *miss, bool *found, fmmd_error *error)
{
    const bool is_screened = fmmd_parameter_at(plan, 2).decay > 1;
    const bool is_missing = is_screened && miss->error > missing_error;
    double working_tolerance = plan->tuning.working_tolerance / miss->factor;
    if (is_missing)
        working_tolerance =
            fmin(working_tolerance,
                 plan->options.tolerance * pow(10, -ceil(log10(1 + miss->faintness)) - 1));

    candidate best = {.cost = INFINITY};
    const bool has_far_field = plan->graph.tree.depth >= 2;
    if ((plan->tuning.working_tolerance > fmmd_lowest_tolerance &&
         (working_tolerance >= fmmd_lowest_tolerance || !is_missing)) &&
        (has_far_field || !fmmd_is_linear(plan)))
        FMMD_TRY(consider(plan, fmax(working_tolerance, fmmd_lowest_tolerance),
                          plan->tuning.range > 0 ? range_for(plan, miss->faintness) : 0, &best,
                          error));
    if (is_screened && has_far_field && plan->tuning.range == 0 &&
        fmmd_parameter_at(plan, FMMD_DEEPEST_TOP).decay < 1)
        FMMD_TRY(consider(plan, fmax(plan->tuning.working_tolerance / 10, fmmd_lowest_tolerance),
                          range_for(plan, miss->faintness), &best, error));

    const bool is_last = best.cost == INFINITY;
    plan->tuning.sums_directly =
        is_last ? miss->wants_direct || may_fall_back(plan)
                : !fmmd_options_are_tuned(&plan->options) && direct_cost(plan) < best.cost;
    *found = plan->tuning.sums_directly || !is_last;
    if (!plan->tuning.sums_directly && !is_last) {
        plan->tuning.working_tolerance = best.working_tolerance;
        plan->tuning.range = best.range;
    }
    return FMMD_OK;
}
