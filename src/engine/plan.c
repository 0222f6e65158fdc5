/* Describing, copying and freeing a plan. */
#include "engine/plan.h"

#include "base/memory.h"
#include "base/sized.h"

#include <stdio.h>

fmmd_plan fmmd_plan_borrow(const fmmd_plan *plan)
{
    fmmd_plan copy = *plan;
    copy.operators = NULL;
    copy.needs_float64 = NULL;
    copy.distant = (fmmd_distant){0};
    copy.images = (fmmd_images){0};
    return copy;
}

void fmmd_plan_unequip(fmmd_plan *plan)
{
    fmmd_operators_release(plan->engine, plan->operators);
    fmmd_operators_release(plan->engine, plan->images.far.table);
    fmmd_distant_free(&plan->distant);
    fmmd_images_free(&plan->images);
    fmmd_free(plan->needs_float64);
    *plan = fmmd_plan_borrow(plan);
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
        .bytes = sizeof *plan + fmmd_block_size(plan->needs_float64) +
                 fmmd_distant_bytes(&plan->distant) + fmmd_images_bytes(&plan->images) +
                 fmmd_tree_bytes(tree) + fmmd_links_bytes(&plan->graph),
        .inputs = plan->options.inputs,
        .outputs = plan->options.outputs,
        .is_complex = plan->kernel->info->is_complex,
        .method =
            plan->tuning.sums_directly || tree->depth < 2 ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO};
    own.is_linear = fmmd_is_linear(plan);
    own.periodic_axes = fmmd_cell_axes(plan->options.cell);
    (void)snprintf(own.kernel, sizeof own.kernel, "%s", plan->options.kernel);
    for (int32_t i = 0; i < tree->n_boxes; i++)
        own.leaves += !tree->boxes[i].children && (!tree->totals || tree->totals[i].is_local);
    if (plan->operators) {
        own.order = fmmd_operators_at(plan, plan->tuning.top)->order;
        own.rank = fmmd_operators_at(plan, plan->tuning.top)->rank;
        own.m2l = fmmd_operators_at(plan, tree->depth)->m2l;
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
