/* Making a plan: choose a method and a shape, build the tree, then raise the accuracy until the
 * plan passes its own test. */
#include "engine/plan.h"

#include "base/memory.h"
#include "base/sized.h"
#include "engine/accuracy.h"
#include "engine/cost.h"
#include "engine/peers.h"
#include "engine/probe.h"
#include "engine/shape.h"
#include "engine/tighten.h"

#include <math.h>
#include <stdio.h>

enum { MAX_POINTS = INT32_MAX - 1024 };

/* A plan is taken to serve this many applies. */
static const double usual_uses = 30;

/* The probe sees one sample and two sets of strengths. The user's own differ from those by chance,
 * and this share of the tolerance leaves room for that. Behind a decay, a few sources may make the
 * whole field at separate targets, and chance counts for more. */
static double probe_share(const fmmd_plan *plan)
{
    return plan->parameter.decay > 0 && !plan->graph.tree.symmetric ? 0.25 : 0.6;
}

bool fmmd_graph_link(fmmd_graph *graph, int small, int threads)
{
    return fmmd_lists_build(&graph->lists, &graph->tree, small, threads) &&
           fmmd_schedule_build(&graph->schedule, &graph->tree, &graph->lists, threads);
}

void fmmd_graph_free(fmmd_graph *graph)
{
    fmmd_tree_free(&graph->tree);
    fmmd_lists_free(&graph->lists);
    fmmd_schedule_free(&graph->schedule);
}

void fmmd_view_free(fmmd_graph *view)
{
    view->tree = (fmmd_tree){.boxes = view->tree.boxes};
    fmmd_graph_free(view);
}

fmmd_plan *fmmd_plan_new(fmmd_engine *engine, const fmmd_options *options)
{
    fmmd_plan *plan = fmmd_alloc(1, sizeof *plan);
    if (!plan)
        return NULL;
    *plan = (fmmd_plan){
        .engine = fmmd_engine_retain(engine),
        .options = *options,
        .kernel = fmmd_kernel_named(options->kernel),
        .parameter = {options->wavenumber[0], options->screening + options->wavenumber[1]},
        .goal = fmmd_first_goal(options),
        .first_goal = fmmd_first_goal(options),
        .uses = usual_uses};
    /* To be worth expanding, a box must have more points than the surface that stands in for it. */
    plan->small = 2 * fmmd_surface_count(plan->kernel->form, FMMD_INNER,
                                         fmmd_order_for(fmmd_far_error(plan)));
    return plan;
}

fmmd_plan fmmd_plan_borrow(const fmmd_plan *plan)
{
    fmmd_plan copy = *plan;
    copy.operators = NULL;
    copy.dense = NULL;
    copy.distant = (fmmd_distant){0};
    return copy;
}

/* The mean level of the targets' leaves. Leaves that are too many wavelengths wide for expansions
 * are summed in float64 anyway, so the sources' leaves count in their place. */
static double typical_level(const fmmd_plan *plan)
{
    const fmmd_tree *tree = &plan->graph.tree;
    const bool is_spread_out = fmmd_needs_distant_field(plan);
    double sums[2] = {0}; /* of the levels, and of their weights */
    for (const fmmd_box *box = tree->boxes; box < tree->boxes + tree->n_boxes; box++) {
        if (box->children || (is_spread_out && box->level < plan->top))
            continue;
        const double weight = is_spread_out ? fmmd_box_points(box) : box->targets.count;
        sums[0] += weight * box->level;
        sums[1] += weight;
    }
    fmmd_combine(plan, sums, 2, FMMD_SUM);
    return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

void fmmd_plan_measure(fmmd_plan *plan)
{
    const fmmd_graph *graph = &plan->graph;
    const double root = graph->tree.cubes[0].half_width;
    plan->pairs = 0;
    for (int32_t i = 0; i < graph->schedule.n_leaves; i++)
        plan->pairs += fmmd_leaf_pairs(&graph->tree, &graph->lists, graph->schedule.leaves[i]);
    plan->top = fmmd_top_level(plan, root);
    plan->leaf_parameter = fmmd_parameter_times(plan->parameter, root * exp2(-typical_level(plan)));
}

static fmmd_status mark_dense_leaves(fmmd_plan *plan, int threads, fmmd_error *error)
{
    const fmmd_schedule *schedule = &plan->graph.schedule;
    plan->dense = fmmd_alloc_zeroed(plan->graph.tree.n_boxes, sizeof *plan->dense);
    FMMD_TRY(fmmd_agree(plan, plan->dense ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the plan"), error));
    if (plan->sums_directly || fmmd_near_precision(plan) == FMMD_DOUBLE)
        return FMMD_OK;
#pragma omp parallel for num_threads(threads) if (schedule->n_leaves > 100) schedule(dynamic, 64)
    for (int32_t i = 0; i < schedule->n_leaves; i++)
        plan->dense[schedule->leaves[i]] = fmmd_is_dense(plan, schedule->leaves[i]);
    return FMMD_OK;
}

static fmmd_status acquire_operators(fmmd_plan *plan, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error)
{
    fmmd_recipe recipe = fmmd_recipe_for(plan, fmmd_costs_of(plan, plan->graph.tree.symmetric).m2l);
    if (plan->peers)
        return plan->peers->acquire(plan->peers, &recipe, control, &plan->operators, origin, error);
    return fmmd_operators_acquire(plan->engine, &recipe, control, &plan->operators, origin, error);
}

void fmmd_plan_unequip(fmmd_plan *plan)
{
    fmmd_operators_release(plan->engine, plan->operators);
    fmmd_distant_free(&plan->distant);
    fmmd_free(plan->dense);
    *plan = fmmd_plan_borrow(plan);
}

fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error)
{
    *origin = FMMD_ORIGIN_NONE;
    fmmd_plan_unequip(plan);
    fmmd_plan_measure(plan);
    FMMD_TRY(mark_dense_leaves(plan, control->threads, error));
    if (plan->sums_directly)
        return FMMD_OK;
    FMMD_TRY(fmmd_choose_top(plan, error));
    if (plan->graph.tree.depth >= plan->top)
        FMMD_TRY(acquire_operators(plan, control, origin, error));
    if (!fmmd_needs_distant_field(plan))
        return FMMD_OK;

    /* Only now is the true size of the surfaces known. */
    const int surface =
        plan->operators ? fmmd_stage_at(plan, plan->top)->shells[FMMD_INNER].count : 0;
    fmmd_distant_free(&plan->distant);
    FMMD_TRY(fmmd_distant_link(&plan->distant, plan, plan->top, surface, error));
    return fmmd_distant_place(&plan->distant, plan, error);
}

/* A plan that cannot pass its test with any operator is kept all the same, since the user's
 * strengths may be easier than the test's. Each answer says whether it meets the tolerance. */
fmmd_status fmmd_plan_meet_tolerance(fmmd_plan *plan, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error)
{
    FMMD_TRY(fmmd_check_waves(plan, error));
    for (bool is_new = true; is_new;) {
        FMMD_TRY(fmmd_plan_equip(plan, control, origin, error));
        if (plan->sums_directly || plan->options.order)
            break;
        fmmd_miss miss = {0};
        FMMD_TRY(fmmd_probe(plan, control, &miss, error));
        const double allowed = probe_share(plan) * plan->options.tolerance;
        if (miss.error <= (plan->goal <= fmmd_lowest_goal ? plan->options.tolerance : allowed))
            break;
        miss.factor = fmin(miss.error / (0.7 * allowed), 1e3);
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

static fmmd_status fill_plan(fmmd_plan *plan, const fmmd_geometry *geometry,
                             const fmmd_control *control, fmmd_origin *origin, fmmd_error *error)
{
    const fmmd_points sources = {geometry->sources, (int32_t)geometry->n_sources, 1};
    const fmmd_points separate = {geometry->targets, (int32_t)geometry->n_targets, 1};
    const fmmd_points *targets = geometry->targets ? &separate : NULL;
    fmmd_tree_rules rules;
    fmmd_survey survey = fmmd_survey_of(&sources, targets);
    FMMD_TRY(fmmd_bounds_of(&sources, targets, control->threads, &survey.bounds, error));
    FMMD_TRY(fmmd_choose_rules(plan, &survey, control, &rules, error));
    FMMD_TRY(fmmd_tree_build(&plan->graph.tree, &sources, targets, &rules, control, error));
    plan->leaf_size = rules.leaf_size;
    if (!fmmd_graph_link(&plan->graph, plan->small, fmmd_engine_threads(plan->engine)))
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
    fmmd_status status = fill_plan(made, geometry, control, operators, error);
    if (status == FMMD_OK)
        *plan = made;
    else
        fmmd_plan_destroy(made);
    return status;
}

fmmd_status fmmd_plan_create(fmmd_engine *engine, const fmmd_options *options, size_t n_sources,
                             const double *sources, size_t n_targets, const double *targets,
                             fmmd_plan **plan, fmmd_error *error)
{
    if (!plan)
        return FMMD_FAIL(error, FMMD_INVALID, "plan", "plan is NULL; give a place for it");
    *plan = NULL;
    fmmd_engine *own = NULL;
    if (!engine) {
        FMMD_TRY(fmmd_engine_create(NULL, &own, error));
        engine = own;
    }
    const fmmd_geometry geometry = {n_sources, n_targets, sources, targets};
    const fmmd_control control = {.threads = fmmd_engine_threads(engine)};
    fmmd_origin origin;
    fmmd_status status =
        fmmd_plan_build(engine, options, &geometry, &control, plan, &origin, error);
    fmmd_engine_destroy(own);
    return status;
}

size_t fmmd_links_bytes(const fmmd_graph *graph)
{
    const fmmd_lists *lists = &graph->lists;
    const void *blocks[] = {lists->u.start,         lists->u.items,       lists->w.start,
                            lists->w.items,         lists->x.start,       lists->x.items,
                            graph->schedule.leaves, graph->schedule.tasks};
    size_t bytes = 0;
    for (size_t i = 0; i < FMMD_COUNT_OF(blocks); i++)
        bytes += fmmd_block_size(blocks[i]);
    return bytes;
}

void fmmd_plan_describe(const fmmd_plan *plan, fmmd_plan_info *info)
{
    if (!plan)
        return;
    const fmmd_tree *tree = &plan->graph.tree;
    fmmd_plan_info own = {
        .size = sizeof own,
        .n_sources = (size_t)fmmd_all_sources(plan),
        .n_targets = (size_t)fmmd_all_targets(plan),
        .bytes = sizeof *plan + fmmd_block_size(plan->dense) + fmmd_distant_bytes(&plan->distant) +
                 fmmd_tree_bytes(tree) + fmmd_links_bytes(&plan->graph),
        .inputs = plan->options.inputs,
        .outputs = plan->options.outputs,
        .is_complex = plan->kernel->info->is_complex,
        .method = plan->sums_directly || tree->depth < 2 ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO};
    own.is_linear = fmmd_is_linear(plan);
    (void)snprintf(own.kernel, sizeof own.kernel, "%s", plan->options.kernel);
    for (int32_t i = 0; i < tree->n_boxes; i++)
        own.leaves += !tree->boxes[i].children && (!tree->tallies || tree->tallies[i].is_local);
    if (plan->operators) {
        own.order = fmmd_stage_at(plan, plan->top)->order;
        own.rank = fmmd_stage_at(plan, plan->top)->rank;
        own.m2l = fmmd_stage_at(plan, tree->depth)->m2l;
    }
    if (own.method != FMMD_METHOD_DIRECT) {
        own.depth = tree->depth;
        own.leaf_size = plan->leaf_size;
    }
    fmmd_sized_write(info, &own, sizeof own);
}

void fmmd_plan_destroy(fmmd_plan *plan)
{
    if (!plan)
        return;
    fmmd_graph_free(&plan->graph);
    fmmd_plan_unequip(plan);
    fmmd_engine_destroy(plan->engine);
    fmmd_free(plan);
}
