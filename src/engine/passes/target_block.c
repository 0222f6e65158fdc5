#include "engine/passes/target_block.h"

/* A block ends early if its sums fill the scratch, which has room for FMMD_BLOCK expansions. */
void fmmd_translate_level(const fmmd_evaluation *eval, int level, fmmd_translation translation)
{
    const fmmd_level_operators *ops = translation.ops;
    const fmmd_blocks blocks = fmmd_blocks_of(eval, level);
    const int most = FMMD_BLOCK * ops->size / translation.rows;
    fmmd_target_block block = {eval,
                               fmmd_my_scratch(eval),
                               ops,
                               fmmd_multiplier_for(eval->isa, ops->precision),
                               .level = level,
                               .rows = translation.rows};
#pragma omp for schedule(dynamic) nowait
    for (int32_t b = 0; b < blocks.count; b++) {
        const fmmd_span span = fmmd_block(eval, blocks, b);
        for (int32_t i = span.first; i < fmmd_span_end(span);) {
            for (block.count = 0; i < fmmd_span_end(span) && block.count < most; i++)
                if (translation.takes_part(&block, &eval->graph->tree.boxes[i]))
                    block.boxes[block.count++] = i;
            for (block.rhs = 0; block.rhs < eval->context.rhs && block.count > 0; block.rhs++)
                translation.translate(&block);
        }
    }
}

void fmmd_list_children(const fmmd_target_block *block, int place, bool upward, void *missing,
                        void *children[8])
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_box *boxes = eval->graph->tree.boxes, *parent = &boxes[block->boxes[place]];
    int32_t child = parent->first_child;
    for (int octant = 0; octant < 8; octant++) {
        const bool exists = parent->children >> octant & 1;
        children[octant] =
            exists && (upward ? boxes[child].sources : boxes[child].targets).count > 0
                ? fmmd_expansion(eval, upward ? eval->multipoles : eval->locals, block->level + 1,
                                 child, block->rhs)
                : missing;
        child += exists;
    }
}
