/* Equipping a plan. The planner, `refine` and the import of a stored plan all do it here, so that
 * the same tuning always gives the same operator. */
#include "engine/equip.h"

#include "base/memory.h"
#include "engine/groups.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "engine/tuning/top.h"

static fmmd_status mark_float64_leaves(fmmd_plan *plan, int threads, fmmd_error *error)
{
    enum { PARALLEL_LEAVES = 100 }; /* fewer are not worth a team of threads */
    const fmmd_schedule *schedule = &plan->graph.schedule;
    plan->needs_float64 = fmmd_alloc_zeroed(plan->graph.tree.n_boxes, sizeof *plan->needs_float64);
    FMMD_TRY(fmmd_agree_on_memory(plan->comm, plan->needs_float64, "the plan", error));
    if (plan->tuning.sums_directly || plan->tuning.near == FMMD_DOUBLE)
        return FMMD_OK;
#pragma omp parallel for num_threads(threads) if (schedule->n_leaves > PARALLEL_LEAVES)            \
    schedule(dynamic, 64)
    for (int32_t i = 0; i < schedule->n_leaves; i++)
        plan->needs_float64[schedule->leaves[i]] = fmmd_needs_float64(plan, schedule->leaves[i]);
    return FMMD_OK;
}

static fmmd_status acquire_operators(fmmd_plan *plan, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error)
{
    fmmd_operator_spec spec =
        fmmd_spec_for(plan, fmmd_costs_of(plan, plan->graph.tree.targets_are_sources).m2l);
    if (plan->comm)
        return plan->comm->acquire(plan->comm, &spec, control, &plan->operators, origin, error);
    return fmmd_operators_acquire(plan->engine, &spec, control, &plan->operators, origin, error);
}

fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error)
{
    *origin = FMMD_ORIGIN_NONE;
    fmmd_plan_unequip(plan);
    fmmd_derive_tuning(plan);
    FMMD_TRY(mark_float64_leaves(plan, control->threads, error));
    if (plan->tuning.sums_directly)
        return FMMD_OK;
    FMMD_TRY(fmmd_choose_top(plan, error));
    if (plan->graph.tree.depth >= plan->tuning.top)
        FMMD_TRY(acquire_operators(plan, control, origin, error));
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
