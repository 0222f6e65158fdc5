/* Helpers that all passes share: a thread's scratch, plain products, and the division of a level
 * into blocks. */
#include "engine/passes/evaluation.h"

#include "base/memory.h"

#include <omp.h>

fmmd_evaluation fmmd_far_view(const fmmd_evaluation *eval)
{
    fmmd_evaluation view = *eval;
    view.context = eval->far.context;
    view.context.rhs = fmmd_far_rhs(eval);
    view.strengths = eval->far.strengths;
    view.foreign_strengths = eval->far.foreign_strengths;
    return view;
}

fmmd_evaluation fmmd_foreign_view(const fmmd_evaluation *eval)
{
    fmmd_evaluation view = *eval;
    const fmmd_point_set *sources = &eval->foreign->tree.sources;
    view.graph = eval->foreign;
    view.foreign = NULL;
    view.context.sources =
        (fmmd_particles){sources->xyz, eval->foreign_strengths, NULL, sources->stride};
    return view;
}

fmmd_evaluation fmmd_image_view(const fmmd_evaluation *eval)
{
    fmmd_evaluation view = *eval;
    const fmmd_tree *own = &eval->graph->tree;
    view.graph = &eval->plan->images.graph;
    view.foreign = NULL;
    view.strengths = eval->image_strengths;
    view.context.in = eval->image_in;
    view.context.sources = (fmmd_particles){view.graph->tree.sources.xyz, view.strengths, NULL,
                                            view.graph->tree.sources.stride};
    for (int level = eval->plan->tuning.top; eval->plan->operators && level <= own->depth; level++)
        view.level_offset[level] =
            (char *)fmmd_expansion(eval, eval->multipoles, level, own->level_start[level + 1], 0) -
            eval->multipoles;
    return view;
}

void fmmd_source_cells(const fmmd_evaluation *eval, int32_t parent, int32_t cells[FMMD_CELLS])
{
    const fmmd_tree *own = &eval->graph->tree;
    const fmmd_images *images = &eval->plan->images;
    fmmd_cells_around(own, parent, cells);
    if (!images->colleagues)
        return;
    const int level = own->boxes[parent].level + 1;
    int32_t others[FMMD_CELLS];
    fmmd_image_cells(images, parent, others);
    for (int cell = 0; cell < FMMD_CELLS; cell++)
        if (others[cell] >= 0)
            cells[cell] =
                own->level_start[level + 1] + others[cell] - images->graph.tree.level_start[level];
}

const fmmd_scratch *fmmd_my_scratch(const fmmd_evaluation *eval)
{
    return &eval->scratch[omp_get_thread_num()];
}

void fmmd_multiply_each(const fmmd_evaluation *eval, const fmmd_level_operators *ops, int product,
                        int count, void *const *inputs, int rows, void *const *outputs, bool add)
{
    const fmmd_multiplier *multiplier = fmmd_multiplier_for(eval->isa, ops->precision);
    const fmmd_scratch *scratch = fmmd_my_scratch(eval);
    fmmd_batch batch;
    batch.count = count;
    batch.signs = NULL;
    for (int b = 0; b < count; b++) {
        batch.inputs[b][0] = inputs[b];
        batch.sums[b] = scratch->sums + (size_t)b * rows * ops->sum_bytes;
    }
    multiplier->multiply(&ops->products[product], &batch, scratch->panel);
    for (int b = 0; b < count; b++)
        multiplier->settle(batch.sums[b], rows, NULL, outputs[b], add);
}

fmmd_blocks fmmd_blocks_of(const fmmd_evaluation *eval, int level)
{
    enum { SMALLEST = 4 * FMMD_BATCH, BLOCKS_PER_THREAD = 4, LARGE_RANK = 64 };
    const int32_t *start = &eval->graph->tree.level_start[level], boxes = start[1] - start[0];
    int32_t size = (boxes / (BLOCKS_PER_THREAD * eval->control.threads * SMALLEST) + 1) * SMALLEST;
    /* The partial sums of a block are to stay in the L2 cache, beside its sources and a product. */
    const int rank = fmmd_operators_at(eval->plan, FMMD_MAX(level, eval->plan->tuning.top))->size;
    size = FMMD_MIN(size, rank <= LARGE_RANK ? FMMD_BLOCK : FMMD_BLOCK / 2);
    return (fmmd_blocks){start[0], start[1], size, (boxes + size - 1) / size};
}

fmmd_span fmmd_block(const fmmd_evaluation *eval, fmmd_blocks blocks, int32_t index)
{
    int32_t first = blocks.first + index * blocks.size;
    return (fmmd_span){
        first, fmmd_cancelled(&eval->control) ? 0 : FMMD_MIN(blocks.size, blocks.end - first)};
}
