/* What M2M, M2L and L2L share. Each applies its matrices to a block of boxes at a time, so that the
 * matrices stay in cache, and to a batch of those boxes in each product. */
#ifndef FMMD_ENGINE_PASSES_TARGET_BLOCK_H
#define FMMD_ENGINE_PASSES_TARGET_BLOCK_H

#include "engine/passes/evaluation.h"

/* The boxes of one level that are being translated to or from, for one right-hand side. Box i has
 * place i in the scratch sums. `batch` collects the inputs of the next product. */
typedef struct fmmd_target_block {
    const fmmd_evaluation *eval;
    const fmmd_scratch *scratch;
    const fmmd_level_operators *ops;
    const fmmd_multiplier *multiplier;
    int level, rhs;
    int rows; /* of the products */
    int count;
    int32_t boxes[FMMD_BLOCK];
    fmmd_batch batch;
} fmmd_target_block;

/* One operator's work on a level. */
typedef struct fmmd_translation {
    bool (*takes_part)(const fmmd_target_block *block, const fmmd_box *box);
    void (*translate)(fmmd_target_block *block);
    const fmmd_level_operators *ops;
    int rows;
} fmmd_translation;

/* Shares among the team the blocks of a level's boxes that take part. There is no barrier. */
void fmmd_translate_level(const fmmd_evaluation *eval, int level, fmmd_translation translation);

/* Lists the expansions of a box's children by octant: their multipoles if `upward`, and otherwise
 * their locals. A child that is missing, or has no sources or no targets to match, is given as
 * `missing`. */
void fmmd_list_children(const fmmd_target_block *block, int place, bool upward, void *missing,
                        void *children[8]);

static inline void *fmmd_sums_of(const fmmd_target_block *block, int place)
{
    return block->scratch->sums + (size_t)place * block->rows * block->ops->sum_bytes;
}

static inline void *fmmd_expansion_of(const fmmd_target_block *block, char *expansions, int place)
{
    return fmmd_expansion(block->eval, expansions, block->level, block->boxes[place], block->rhs);
}

/* Where to put the input expansions of the batch's next box, one for each mirror image. */
static inline const void **fmmd_next_images(fmmd_target_block *block)
{
    return block->batch.inputs[block->batch.count];
}

/* Multiplies the boxes in the batch, and empties it. */
static inline void fmmd_flush(fmmd_target_block *block, const fmmd_product *product)
{
    if (block->batch.count > 0)
        block->multiplier->multiply(product, &block->batch, block->scratch->panel);
    block->batch.count = 0;
}

/* Adds the box at `place` to the batch, and multiplies once the batch is full. */
static inline void fmmd_submit(fmmd_target_block *block, const fmmd_product *product, int place,
                               int orientation)
{
    block->batch.orientations[block->batch.count] = orientation;
    block->batch.sums[block->batch.count++] = fmmd_sums_of(block, place);
    if (block->batch.count == FMMD_BATCH)
        fmmd_flush(block, product);
}

#endif
