/* The children of a box are mirror images of each other, and so share one matrix; see
 * operators/product.h. */
#include "engine/passes/translations.h"

#include "base/memory.h"
#include "engine/passes/target_block.h"

/* The matrices are those of the child in octant 7, so image m is the child in octant 7 - m. */
static void list_images(const fmmd_target_block *block, int place, bool upward, void *missing,
                        void *images[8])
{
    void *children[8];
    fmmd_list_children(block, place, upward, missing, children);
    for (int m = 0; m < 8; m++)
        images[m] = children[7 - m];
}

static void m2m_block(fmmd_target_block *block)
{
    const fmmd_product *product = &block->ops->products[FMMD_FROM_CHILDREN];
    block->batch.signs = &fmmd_operators_at(block->eval->plan, block->level + 1)->signs;
    for (int i = 0; i < block->count; i++) {
        list_images(block, i, true, (void *)block->eval->zero, (void **)fmmd_next_images(block));
        fmmd_submit(block, product, i, 0);
    }
    fmmd_flush(block, product);
    for (int i = 0; i < block->count; i++)
        block->multiplier->settle(fmmd_sums_of(block, i), block->ops->size, NULL,
                                  fmmd_expansion_of(block, block->eval->multipoles, i), false);
}

/* One product with a parent's local serves all its children. */
static void l2l_block(fmmd_target_block *block)
{
    const fmmd_level_operators *child = fmmd_operators_at(block->eval->plan, block->level + 1);
    const int rows = FMMD_CLASSES * child->size;
    for (int first = 0; first < block->count; first += FMMD_BATCH) {
        const int count = FMMD_MIN(FMMD_BATCH, block->count - first);
        void *locals[FMMD_BATCH], *parts[FMMD_BATCH], *images[8];
        for (int b = 0; b < count; b++) {
            locals[b] = fmmd_expansion_of(block, block->eval->locals, first + b);
            parts[b] = block->scratch->values + (size_t)b * rows * fmmd_real_size(child->precision);
        }
        fmmd_multiply_each(block->eval, block->ops, FMMD_TO_CHILDREN, count, locals, rows, parts,
                           false);
        for (int b = 0; b < count; b++) {
            list_images(block, first + b, false, NULL, images);
            block->multiplier->spread(parts[b], &child->signs, images);
        }
    }
}

static bool is_parent_with_sources(const fmmd_target_block *block, const fmmd_box *box)
{
    (void)block;
    return box->children && box->sources.count > 0;
}

static bool is_parent_with_targets(const fmmd_target_block *block, const fmmd_box *box)
{
    (void)block;
    return box->children && box->targets.count > 0;
}

void fmmd_pass_m2m(const fmmd_evaluation *eval)
{
    for (int level = eval->graph->tree.depth - 1; level >= eval->plan->tuning.top; level--) {
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        fmmd_translate_level(eval, level,
                             (fmmd_translation){is_parent_with_sources, m2m_block, ops, ops->size});
        fmmd_team_barrier(eval->team);
    }
}

void fmmd_pass_l2l(const fmmd_evaluation *eval)
{
    for (int level = eval->plan->tuning.top; level < eval->graph->tree.depth; level++) {
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        fmmd_translate_level(eval, level,
                             (fmmd_translation){is_parent_with_targets, l2l_block, ops, ops->size});
        fmmd_team_barrier(eval->team);
    }
}
