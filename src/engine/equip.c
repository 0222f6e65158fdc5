/* Equipping a plan. The planner, `refine` and the import of a stored plan all do it here, so that
 * the same tuning always gives the same operator. */
#include "engine/equip.h"

#include "base/memory.h"
#include "engine/far_block.h"
#include "engine/groups.h"
#include "engine/image_tree.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "engine/tuning/top.h"
#include "kernels/prefetch.h"

static fmmd_status mark_float64_leaves(fmmd_plan *plan, int threads, fmmd_error *error)
{
    enum { PARALLEL_LEAVES = 100 }; /* fewer are not worth a team of threads */
    const fmmd_tree *tree = &plan->graph.tree;
    const fmmd_schedule *schedule = &plan->graph.schedule;
    plan->needs_float64 = fmmd_alloc_zeroed(tree->n_boxes, sizeof *plan->needs_float64);
    FMMD_TRY(fmmd_agree_on_memory(plan->comm, plan->needs_float64, "the plan", error));
    if (plan->tuning.sums_directly || plan->tuning.near == FMMD_DOUBLE)
        return FMMD_OK;
#pragma omp parallel for num_threads(threads) if (schedule->n_leaves > PARALLEL_LEAVES)            \
    schedule(dynamic, 64)
    for (int32_t i = 0; i < schedule->n_leaves; i++) {
        const int32_t next = schedule->leaves[FMMD_MIN(i + 2, schedule->n_leaves - 1)];
        fmmd_prefetch_rows(tree->sources.xyz, 3, tree->sources.stride, tree->boxes[next].sources);
        plan->needs_float64[schedule->leaves[i]] = fmmd_needs_float64(plan, schedule->leaves[i]);
    }
    return FMMD_OK;
}

static fmmd_status acquire(fmmd_plan *plan, fmmd_operator_spec spec, const fmmd_control *control,
                           const fmmd_operators **operators, fmmd_origin *origin, fmmd_error *error)
{
    if (plan->comm)
        return plan->comm->acquire(plan->comm, &spec, control, operators, origin, error);
    return fmmd_operators_acquire(plan->engine, &spec, control, operators, origin, error);
}

/* ---- Periodic cells ---- */

static void survey_cell(fmmd_plan *plan)
{
    const fmmd_tree *tree = &plan->graph.tree;
    fmmd_cell *cell = &plan->cell;
    cell->region = fmmd_region_of(&cell->lattice, tree->sources.xyz, tree->sources.count, 1,
                                  tree->sources.stride);
    const fmmd_region targets = fmmd_region_of(&cell->lattice, tree->targets.xyz,
                                               tree->targets_are_sources ? 0 : tree->targets.count,
                                               1, tree->targets.stride);
    fmmd_region_join(&cell->region, &targets);
    fmmd_combine(plan->comm, (double *)&cell->region, FMMD_REGION_NUMBERS, FMMD_LARGEST);
    cell->image_points = cell->image_pairs = 0;
}

/* `origin` becomes that of the table, if that was further away than the operators. */
static fmmd_status equip_far_block(fmmd_plan *plan, const fmmd_control *control,
                                   fmmd_origin *origin, fmmd_error *error)
{
    if (plan->images.far.level < plan->tuning.top)
        return FMMD_OK;
    fmmd_origin of_table;
    FMMD_TRY(acquire(plan, fmmd_far_table_spec(plan), control, &plan->images.far.table, &of_table,
                     error));
    if (of_table == FMMD_ORIGIN_BUILT || *origin == FMMD_ORIGIN_MEMORY)
        *origin = of_table;
    return fmmd_agree_on_memory(plan->comm, fmmd_far_block_fill(plan), "the far images", error);
}

/* A cell that is very long, or whose points reach far along a free axis, has too many near images.
 * Ewald's sum does not mind them, so the plan then sums directly. */
static fmmd_status equip_images(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                                fmmd_error *error)
{
    fmmd_image_points points = {0};
    plan->images.far = fmmd_far_block_of(plan);
    fmmd_status status =
        fmmd_choose_image_points(plan, fmmd_most_image_points(plan), &points, error);
    if (status == FMMD_OK && !points.are_too_many)
        status = fmmd_agree_on_memory(plan->comm, fmmd_build_image_tree(plan, &points, control),
                                      "the cell's images", error);
    fmmd_free(points.xyz);
    fmmd_free(points.originals);
    FMMD_TRY(status);
    if (!points.are_too_many) {
        plan->cell.image_points = points.count;
        plan->cell.image_pairs = fmmd_image_pairs(plan);
        if (!fmmd_prefers_ewald(plan))
            return equip_far_block(plan, control, origin, error);
    }
    fmmd_plan_unequip(plan);
    plan->tuning.sums_directly = true;
    *origin = FMMD_ORIGIN_NONE;
    return FMMD_OK;
}

/* ---- All plans ---- */

fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error)
{
    *origin = FMMD_ORIGIN_NONE;
    fmmd_plan_unequip(plan);
    fmmd_derive_tuning(plan);
    if (fmmd_is_periodic(plan)) {
        survey_cell(plan);
        plan->tuning.sums_directly =
            plan->tuning.sums_directly || plan->options.method == FMMD_METHOD_DIRECT ||
            plan->graph.tree.depth < fmmd_far_block_of(plan).level || fmmd_prefers_ewald(plan);
    }
    FMMD_TRY(mark_float64_leaves(plan, control->threads, error));
    if (plan->tuning.sums_directly)
        return FMMD_OK;
    FMMD_TRY(fmmd_choose_top(plan, error));
    if (plan->graph.tree.depth >= plan->tuning.top)
        FMMD_TRY(acquire(
            plan,
            fmmd_spec_for(plan, fmmd_costs_of(plan, plan->graph.tree.targets_are_sources).m2l),
            control, &plan->operators, origin, error));
    if (fmmd_is_periodic(plan))
        return equip_images(plan, control, origin, error);
    if (!fmmd_needs_distant_field(plan))
        return FMMD_OK;

    /* fmmd_choose_top linked the distant field for an estimate of the surfaces' size. Link it again
     * for the true size, which the operators give. */
    const int surface =
        plan->operators ? fmmd_operators_at(plan, plan->tuning.top)->surface.count : 0;
    fmmd_distant_free(&plan->distant);
    FMMD_TRY(fmmd_distant_link(&plan->distant, plan, plan->tuning.top, surface, error));
    return fmmd_distant_place(&plan->distant, plan, error);
}
