/* M2M, M2L and L2L, as matrix products.
 *
 * Boxes whose offsets from a target box are mirror images of each other share one matrix; see
 * operators/product.h. Each matrix is applied to a block of target boxes at a time, so that it
 * stays in cache.
 */
#include "engine/passes/translations.h"

#include "engine/passes/convolutions.h"

#include <string.h>

/* The boxes of one level whose expansions are being computed, for one right-hand side. Box i has
 * place i in the scratch sums. `batch` collects the inputs of the next product. */
typedef struct target_block {
    const fmmd_evaluation *eval;
    const fmmd_scratch *scratch;
    const fmmd_multiplier *multiplier;
    int level, rhs, size;
    int count;
    int32_t boxes[FMMD_BLOCK];
    fmmd_batch batch;
} target_block;

static void flush(target_block *block, const fmmd_product *product)
{
    if (block->batch.count > 0)
        block->multiplier->multiply(product, &block->batch, block->scratch->panel);
    block->batch.count = 0;
}

/* Where to put the input expansions of the batch's next box, one for each mirror image. */
static const void **next_images(target_block *block)
{
    return block->batch.inputs[block->batch.count];
}

/* Adds the box at `place` to the batch, and multiplies once the batch is full. */
static void submit(target_block *block, const fmmd_product *product, int place)
{
    block->batch.sums[block->batch.count++] =
        block->scratch->sums + (size_t)place * block->size * FMMD_SUM_BYTES;
    if (block->batch.count == FMMD_BATCH)
        flush(block, product);
}

/* Moves the scratch sums into the boxes' expansions, or adds them, and leaves the sums zero. */
static void store_sums(const target_block *block, char *expansions, bool add)
{
    for (int i = 0; i < block->count; i++)
        block->multiplier->settle(
            block->scratch->sums + (size_t)i * block->size * FMMD_SUM_BYTES, block->size,
            fmmd_expansion(block->eval, expansions, block->level, block->boxes[i], block->rhs),
            add);
}

static const fmmd_product *product_at(const target_block *block, int level, int which)
{
    return &fmmd_operators_at(block->eval->plan, level)->products[which];
}

static void m2m_block(target_block *block)
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_box *boxes = eval->graph->tree.boxes;
    const fmmd_product *product = product_at(block, block->level, FMMD_FROM_CHILDREN);
    for (int i = 0; i < block->count; i++) {
        const void **images = next_images(block);
        int32_t child = boxes[block->boxes[i]].first_child;
        for (int octant = 0; octant < 8; octant++) {
            bool exists = boxes[block->boxes[i]].children >> octant & 1;
            images[7 - octant] =
                exists && boxes[child].sources.count > 0
                    ? fmmd_expansion(eval, eval->multipoles, block->level + 1, child, block->rhs)
                    : eval->zero;
            child += exists;
        }
        submit(block, product, i);
    }
    flush(block, product);
    store_sums(block, eval->multipoles, false);
}

static void l2l_block(target_block *block)
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_product *product = product_at(block, block->level - 1, FMMD_TO_CHILD);
    for (int i = 0; i < block->count; i++) {
        const fmmd_box *box = &eval->graph->tree.boxes[block->boxes[i]];
        const void **images = next_images(block);
        for (int m = 0; m < 8; m++)
            images[m] = eval->zero;
        images[7 - box->octant] =
            fmmd_expansion(eval, eval->locals, block->level - 1, box->parent, block->rhs);
        submit(block, product, i);
    }
    flush(block, product);
    store_sums(block, eval->locals, true);
}

/* Points each box at its own cell in a table of the multipoles around its parent. */
static void find_cells(const target_block *block, const void **centres[FMMD_BLOCK])
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_box *boxes = eval->graph->tree.boxes;
    const int32_t first = eval->graph->tree.level_start[block->level];
    const char *multipoles =
        fmmd_expansion(eval, eval->multipoles, block->level, first, block->rhs);
    const size_t bytes = block->size * fmmd_real_size(eval->plan->operators->spec.precision);
    const void **table = NULL;
    for (int i = 0; i < block->count; i++) {
        const fmmd_box *box = &boxes[block->boxes[i]];
        if (i == 0 || box->parent != boxes[block->boxes[i - 1]].parent) {
            int32_t cells[FMMD_CELLS];
            fmmd_cells_around(&eval->graph->tree, box->parent, cells);
            table = table ? table + FMMD_CELLS : block->scratch->cells;
            for (int c = 0; c < FMMD_CELLS; c++)
                table[c] = cells[c] ? multipoles + (cells[c] - first) * bytes : eval->zero;
        }
        centres[i] = table + fmmd_cell_of_child(box->octant);
    }
}

/* Applies one bundle's matrix to the boxes at `places`, but for those with no source at any of its
 * offsets. */
static void apply_bundle(target_block *block, const fmmd_product *product,
                         const fmmd_bundle *bundle, const void **const *centres, const int *places,
                         int count)
{
    const int n_images = bundle->n_images;
    const uintptr_t zero = (uintptr_t)block->eval->zero;
    ptrdiff_t steps[FMMD_MAX_IMAGES];
    for (int m = 0; m < n_images; m++)
        steps[m] =
            fmmd_cell_step(bundle->offsets[m][0], bundle->offsets[m][1], bundle->offsets[m][2]);
    for (int i = 0; i < count; i++) {
        const void **images = next_images(block), **centre = centres[places[i]];
        uintptr_t any = 0;
#pragma GCC unroll 4
        for (int m = 0; m < n_images; m++)
            any |= (uintptr_t)(images[m] = centre[steps[m]]) ^ zero;
        if (any)
            submit(block, product, places[i]);
    }
    flush(block, product);
}

/* Which offsets are in a box's V list depends on its octant. A bundle serves the boxes for which
 * (octant & far) == flips, and places[far][flips] lists those. */
typedef struct octant_groups {
    int counts[8][8];
    int places[8][8][FMMD_BLOCK];
} octant_groups;

static void m2l_block(target_block *block)
{
    const fmmd_level_operators *ops = fmmd_operators_at(block->eval->plan, block->level);
    const void **centres[FMMD_BLOCK];
    find_cells(block, centres);

    octant_groups groups[2]; /* for the full products, and for the coarser ones into leaves */
    for (int leaves = 0; leaves < 2; leaves++)
        memset(groups[leaves].counts, 0, sizeof groups[leaves].counts);
    for (int i = 0; i < block->count; i++) {
        const fmmd_box *box = &block->eval->graph->tree.boxes[block->boxes[i]];
        octant_groups *group = &groups[ops->coarse_leaves && !box->children];
        for (int far = 0; far < 8; far++)
            group->places[far][box->octant & far][group->counts[far][box->octant & far]++] = i;
    }

    /* In float32, a few short sums lose less than one long one. */
    enum { BUNDLES_IN_FLOAT32 = 16 };
    const int last = ops->n_bundles - 1;
    const int bundles_per_sum =
        block->eval->plan->tuning.far == FMMD_SINGLE ? BUNDLES_IN_FLOAT32 : FMMD_GROUPS;
    for (int i = 0; i <= last; i++) {
        const fmmd_bundle *bundle = &ops->bundles[i];
        for (int leaves = 0; leaves < 2; leaves++)
            apply_bundle(block, &ops->products[(leaves ? FMMD_LEAF_TRANSFER : FMMD_TRANSFER) + i],
                         bundle, centres, groups[leaves].places[bundle->far][bundle->flips],
                         groups[leaves].counts[bundle->far][bundle->flips]);
        if ((last - i) % bundles_per_sum == 0)
            store_sums(block, block->eval->locals, i >= bundles_per_sum);
    }
}

static void m2l_block_by_fft(target_block *block)
{
    fmmd_convolve_block(block->eval, block->level, block->rhs, block->boxes, block->count);
}

/* Shares a level's blocks among the team. The upward pass computes the expansions of parents with
 * sources, and the other passes those of all boxes with targets. */
static void translate_level(const fmmd_evaluation *eval, int level, bool upward,
                            void (*translate)(target_block *))
{
    const fmmd_operators *operators = eval->plan->operators;
    const fmmd_blocks blocks = fmmd_blocks_of(eval, level);
    target_block block = {.eval = eval,
                          .scratch = fmmd_my_scratch(eval),
                          .multiplier = fmmd_multiplier_for(eval->isa, operators->spec.precision),
                          .level = level,
                          .size = fmmd_operators_at(eval->plan, level)->size};
#pragma omp for schedule(dynamic) nowait
    for (int32_t b = 0; b < blocks.count; b++) {
        const fmmd_span span = fmmd_block(eval, blocks, b);
        block.count = 0;
        for (int32_t i = span.first; i < fmmd_span_end(span); i++) {
            const fmmd_box *box = &eval->graph->tree.boxes[i];
            if (upward ? box->children && box->sources.count > 0 : box->targets.count > 0)
                block.boxes[block.count++] = i;
        }
        for (block.rhs = 0; block.rhs < eval->context.rhs && block.count > 0; block.rhs++)
            translate(&block);
    }
}

void fmmd_pass_m2m(const fmmd_evaluation *eval)
{
    for (int level = eval->graph->tree.depth - 1; level >= eval->plan->tuning.top; level--) {
        translate_level(eval, level, true, m2m_block);
#pragma omp barrier
    }
}

void fmmd_pass_m2l(const fmmd_evaluation *eval)
{
    for (int level = eval->graph->tree.depth; level >= eval->plan->tuning.top; level--)
        translate_level(eval, level, false,
                        fmmd_operators_at(eval->plan, level)->m2l == FMMD_M2L_FFT ? m2l_block_by_fft
                                                                                  : m2l_block);
#pragma omp barrier
}

void fmmd_pass_l2l(const fmmd_evaluation *eval)
{
    for (int level = eval->plan->tuning.top + 1; level <= eval->graph->tree.depth; level++) {
        translate_level(eval, level, false, l2l_block);
#pragma omp barrier
    }
}
