/* M2M, M2L and L2L, as matrix products.
 *
 * Boxes whose offsets from a target box are mirror images of each other share one matrix; see
 * operators/product.h. Each matrix is applied to a block of target boxes at a time, so that it
 * stays in cache.
 */
#include "engine/passes/translations.h"

#include "base/memory.h"
#include "engine/passes/convolutions.h"

/* The boxes of one level that are being translated to or from, for one right-hand side. Box i has
 * place i in the scratch sums. `batch` collects the inputs of the next product. */
typedef struct target_block {
    const fmmd_evaluation *eval;
    const fmmd_scratch *scratch;
    const fmmd_level_operators *ops;
    const fmmd_multiplier *multiplier;
    int level, rhs;
    int count;
    int32_t boxes[FMMD_BLOCK];
    fmmd_batch batch;
} target_block;

static void *sums_of(const target_block *block, int place)
{
    return block->scratch->sums + (size_t)place * block->ops->size * block->ops->sum_bytes;
}

static void *expansion_of(const target_block *block, char *expansions, int place)
{
    return fmmd_expansion(block->eval, expansions, block->level, block->boxes[place], block->rhs);
}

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
static void submit(target_block *block, const fmmd_product *product, int place, int orientation)
{
    block->batch.orientations[block->batch.count] = orientation;
    block->batch.sums[block->batch.count++] = sums_of(block, place);
    if (block->batch.count == FMMD_BATCH)
        flush(block, product);
}

/* Lists the expansions of a box's children by image, which is 7 - octant. A child that is missing,
 * or has no sources for M2M or no targets for L2L, is given as `missing`. */
static void list_children(const target_block *block, int place, bool upward, void *missing,
                          void *images[8])
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_box *boxes = eval->graph->tree.boxes, *parent = &boxes[block->boxes[place]];
    int32_t child = parent->first_child;
    for (int octant = 0; octant < 8; octant++) {
        const bool exists = parent->children >> octant & 1;
        images[7 - octant] =
            exists && (upward ? boxes[child].sources : boxes[child].targets).count > 0
                ? fmmd_expansion(eval, upward ? eval->multipoles : eval->locals, block->level + 1,
                                 child, block->rhs)
                : missing;
        child += exists;
    }
}

static void m2m_block(target_block *block)
{
    const fmmd_product *product = &block->ops->products[FMMD_FROM_CHILDREN];
    block->batch.signs = &fmmd_operators_at(block->eval->plan, block->level + 1)->signs;
    for (int i = 0; i < block->count; i++) {
        list_children(block, i, true, (void *)block->eval->zero, (void **)next_images(block));
        submit(block, product, i, 0);
    }
    flush(block, product);
    for (int i = 0; i < block->count; i++)
        block->multiplier->settle(sums_of(block, i), block->ops->size, NULL,
                                  expansion_of(block, block->eval->multipoles, i), false);
}

/* One product with a parent's local serves all its children. */
static void l2l_block(target_block *block)
{
    const fmmd_level_operators *child = fmmd_operators_at(block->eval->plan, block->level + 1);
    const int rows = FMMD_CLASSES * child->size;
    for (int first = 0; first < block->count; first += FMMD_BATCH) {
        const int count = FMMD_MIN(FMMD_BATCH, block->count - first);
        void *locals[FMMD_BATCH], *parts[FMMD_BATCH], *children[8];
        for (int b = 0; b < count; b++) {
            locals[b] = expansion_of(block, block->eval->locals, first + b);
            parts[b] = block->scratch->values + (size_t)b * rows * fmmd_real_size(child->precision);
        }
        fmmd_multiply_each(block->eval, block->ops, FMMD_TO_CHILDREN, count, locals, rows, parts,
                           false);
        for (int b = 0; b < count; b++) {
            list_children(block, first + b, false, NULL, children);
            block->multiplier->spread(parts[b], &child->signs, children);
        }
    }
}

/* ---- M2L ---- */

/* What M2L knows of a box of the block. */
typedef struct v_list {
    const void **centre; /* its own cell in a table of the multipoles around its parent */
    int octant;
    int kind; /* FMMD_INTO_LEAF or 0 */
} v_list;

/* `multipoles` is that of the level's first box, and the others follow at intervals of `bytes`. */
static void find_v_lists(const target_block *block, const char *multipoles, size_t bytes,
                         v_list lists[FMMD_BLOCK])
{
    const fmmd_tree *tree = &block->eval->graph->tree;
    const int32_t first = tree->level_start[block->level];
    const void **table = NULL;
    for (int i = 0; i < block->count; i++) {
        const fmmd_box *box = &tree->boxes[block->boxes[i]];
        if (i == 0 || box->parent != tree->boxes[block->boxes[i - 1]].parent) {
            int32_t cells[FMMD_CELLS];
            fmmd_source_cells(block->eval, box->parent, cells);
            table = table ? table + FMMD_CELLS : block->scratch->cells;
            for (int c = 0; c < FMMD_CELLS; c++)
                table[c] = cells[c] ? multipoles + (cells[c] - first) * bytes : block->eval->zero;
        }
        lists[i] =
            (v_list){table + fmmd_cell_of_child(box->octant), box->octant,
                     fmmd_has_leaf_products(block->ops) && !box->children ? FMMD_INTO_LEAF : 0};
    }
}

/* Applies one bundle's matrices, but not for boxes with no source at any of its offsets. `tiles` is
 * FMMD_SMALL_TILES or 0. Each box is taken in the mirrors that bring it to octant 0. */
static void apply_bundle(target_block *block, int index, int tiles, const v_list *lists)
{
    const fmmd_bundle *bundle = &block->ops->bundles[index];
    const int n_images = bundle->n_images;
    const uintptr_t zero = (uintptr_t)block->eval->zero;
    for (int kind = 0; kind <= fmmd_has_leaf_products(block->ops); kind++) {
        const fmmd_product *product =
            &block->ops->products[fmmd_transfer_product(tiles | kind, index)];
        for (int i = 0; i < block->count && product->shape.n_tiles > 0; i++) {
            if (lists[i].kind != kind)
                continue;
            const void **images = next_images(block), **centre = lists[i].centre;
            const int16_t *steps = bundle->steps[lists[i].octant];
            uintptr_t any = 0;
#pragma GCC unroll 4
            for (int m = 0; m < n_images; m++)
                any |= (uintptr_t)(images[m] = centre[steps[m]]) ^ zero;
            if (any)
                submit(block, product, i, lists[i].octant);
        }
        flush(block, product);
    }
}

/* Sets the locals from M2L's tiles, or with FMMD_SMALL_TILES adds the part that those give. */
static void apply_transfers(target_block *block, int tiles)
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_level_operators *ops = block->ops;
    const fmmd_arithmetic precision = tiles ? FMMD_SINGLE : ops->precision;
    const size_t bytes = ops->size * fmmd_real_size(precision);
    const char *multipoles =
        fmmd_expansion(eval, eval->multipoles, block->level,
                       eval->graph->tree.level_start[block->level], block->rhs);
    if (tiles)
        multipoles = (const char *)eval->small_multipoles + (multipoles - eval->multipoles) / 2;
    v_list lists[FMMD_BLOCK] = {{0}};
    find_v_lists(block, multipoles, bytes, lists);
    block->multiplier = fmmd_multiplier_for(eval->isa, precision);
    block->batch.signs = tiles ? &ops->small_signs : &ops->signs;

    /* In float32, a few short sums lose less than one long one. */
    enum { BUNDLES_IN_FLOAT32 = 16 };
    const int last = ops->n_bundles - 1;
    const int bundles_per_sum =
        eval->plan->tuning.far == FMMD_SINGLE || (tiles && ops->narrow_leaves) ? BUNDLES_IN_FLOAT32
                                                                               : FMMD_GROUPS;
    for (int bundle = 0; bundle <= last; bundle++) {
        apply_bundle(block, bundle, tiles, lists);
        for (int i = 0; i < block->count && (last - bundle) % bundles_per_sum == 0; i++) {
            const char *signs = (const char *)block->batch.signs->rows + lists[i].octant * bytes;
            void *local = expansion_of(block, eval->locals, i);
            if (tiles)
                block->multiplier->settle_wide(sums_of(block, i), ops->size, signs, local);
            else
                block->multiplier->settle(sums_of(block, i), ops->size, signs, local,
                                          bundle >= bundles_per_sum);
        }
    }
}

static void m2l_block(target_block *block)
{
    apply_transfers(block, 0);
    if (block->ops->is_mixed)
        apply_transfers(block, FMMD_SMALL_TILES);
}

static void m2l_block_by_fft(target_block *block)
{
    fmmd_convolve_block(block->eval, block->level, block->rhs, block->boxes, block->count);
}

static bool is_parent_with_sources(const fmmd_box *box)
{
    return box->children && box->sources.count > 0;
}

static bool has_targets(const fmmd_box *box)
{
    return box->targets.count > 0;
}

static bool is_parent_with_targets(const fmmd_box *box)
{
    return box->children && box->targets.count > 0;
}

/* Shares among the team the blocks of a level's boxes that take part. */
static void translate_level(const fmmd_evaluation *eval, int level,
                            bool (*takes_part)(const fmmd_box *), void (*translate)(target_block *))
{
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
    const fmmd_blocks blocks = fmmd_blocks_of(eval, level);
    target_block block = {eval, fmmd_my_scratch(eval), ops,
                          fmmd_multiplier_for(eval->isa, ops->precision), .level = level};
#pragma omp for schedule(dynamic) nowait
    for (int32_t b = 0; b < blocks.count; b++) {
        const fmmd_span span = fmmd_block(eval, blocks, b);
        block.count = 0;
        for (int32_t i = span.first; i < fmmd_span_end(span); i++)
            if (takes_part(&eval->graph->tree.boxes[i]))
                block.boxes[block.count++] = i;
        for (block.rhs = 0; block.rhs < eval->context.rhs && block.count > 0; block.rhs++)
            translate(&block);
    }
}

void fmmd_pass_m2m(const fmmd_evaluation *eval)
{
    for (int level = eval->graph->tree.depth - 1; level >= eval->plan->tuning.top; level--) {
        translate_level(eval, level, is_parent_with_sources, m2m_block);
        fmmd_team_barrier(eval->team);
    }
}

static void round_multipoles(const fmmd_evaluation *eval)
{
    const double *multipoles = (const double *)eval->multipoles;
    const size_t count = eval->context.rhs * eval->rhs_bytes / sizeof *multipoles;
#pragma omp for simd nowait
    for (size_t i = 0; i < count; i++)
        eval->small_multipoles[i] = (float)multipoles[i];
    fmmd_team_barrier(eval->team);
}

/* The largest boxes come last, since their blocks are the smallest, and even out the team's work.
 */
void fmmd_pass_m2l(const fmmd_evaluation *eval)
{
    if (eval->plan->tuning.is_mixed)
        round_multipoles(eval);
    for (int level = eval->graph->tree.depth; level >= eval->plan->tuning.top; level--)
        translate_level(eval, level, has_targets,
                        fmmd_operators_at(eval->plan, level)->m2l == FMMD_M2L_FFT ? m2l_block_by_fft
                                                                                  : m2l_block);
    fmmd_team_barrier(eval->team);
}

void fmmd_pass_l2l(const fmmd_evaluation *eval)
{
    for (int level = eval->plan->tuning.top; level < eval->graph->tree.depth; level++) {
        translate_level(eval, level, is_parent_with_targets, l2l_block);
        fmmd_team_barrier(eval->team);
    }
}
