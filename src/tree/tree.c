#include "tree/tree.h"

#include "base/memory.h"

size_t fmmd_point_stride(int32_t count)
{
    /* Leave room to read a whole vector past the end. A row is an odd number of cache lines long,
     * so that the same point of different rows falls in different cache sets. */
    return (fmmd_round_up((size_t)count, 16) + 16) | 8;
}

bool fmmd_tree_reserve(fmmd_tree *tree, int64_t count, bool with_totals)
{
    return count <= INT32_MAX && fmmd_reserve(&tree->boxes, count, sizeof *tree->boxes) &&
           fmmd_reserve(&tree->cubes, count, sizeof *tree->cubes) &&
           fmmd_reserve(&tree->colleagues, count, sizeof *tree->colleagues) &&
           (!with_totals || fmmd_reserve(&tree->totals, count, sizeof *tree->totals));
}

void fmmd_tree_free(fmmd_tree *tree)
{
    fmmd_free(tree->boxes);
    fmmd_free(tree->cubes);
    fmmd_free(tree->colleagues);
    fmmd_free(tree->totals);
    fmmd_free(tree->sources.xyz);
    fmmd_free(tree->sources.order);
    if (!tree->targets_are_sources) {
        fmmd_free(tree->targets.xyz);
        fmmd_free(tree->targets.order);
    }
    *tree = (fmmd_tree){0};
}

size_t fmmd_tree_bytes(const fmmd_tree *tree)
{
    size_t bytes = fmmd_block_size(tree->boxes) + fmmd_block_size(tree->cubes) +
                   fmmd_block_size(tree->colleagues) + fmmd_block_size(tree->totals) +
                   fmmd_block_size(tree->sources.xyz) + fmmd_block_size(tree->sources.order);
    if (!tree->targets_are_sources)
        bytes += fmmd_block_size(tree->targets.xyz) + fmmd_block_size(tree->targets.order);
    return bytes;
}
