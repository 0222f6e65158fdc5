#include "engine/passes/evaluation.h"

#include "base/memory.h"

#include <omp.h>

fmmd_task fmmd_foreign_view(const fmmd_task *task)
{
    fmmd_task view = *task;
    const fmmd_cloud *sources = &task->halo->tree.sources;
    view.graph = task->halo;
    view.halo = NULL;
    view.physics.sources =
        (fmmd_particles){sources->xyz, task->halo_strengths, NULL, sources->stride};
    return view;
}

const fmmd_scratch *fmmd_my_scratch(const fmmd_task *task)
{
    return &task->scratch[omp_get_thread_num()];
}

fmmd_blocks fmmd_blocks_of(const fmmd_task *task, int level)
{
    enum { SMALLEST = 4 * FMMD_BATCH, BLOCKS_PER_THREAD = 4 };
    const int32_t *start = &task->graph->tree.level_start[level], boxes = start[1] - start[0];
    int32_t size = (boxes / (BLOCKS_PER_THREAD * task->control.threads * SMALLEST) + 1) * SMALLEST;
    /* The partial sums of a block are to stay in the L2 cache, beside its sources and a product. */
    const int rank = fmmd_stage_at(task->plan, FMMD_MAX(level, task->plan->tuning.top))->size;
    size = FMMD_MIN(size, rank <= 64 ? FMMD_BLOCK : FMMD_BLOCK / 2);
    return (fmmd_blocks){start[0], start[1], size, (boxes + size - 1) / size};
}

fmmd_span fmmd_block(const fmmd_task *task, fmmd_blocks blocks, int32_t index)
{
    int32_t first = blocks.first + index * blocks.size;
    return (fmmd_span){
        first, fmmd_cancelled(&task->control) ? 0 : FMMD_MIN(blocks.size, blocks.end - first)};
}
