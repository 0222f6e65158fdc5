/* One rank's part of the tree: the boxes with its points, and as many of the others as its lists
 * reach. It is an ordinary tree with tallies, and 2:1 balanced across ranks.
 *
 * The top of the tree is the boxes that several ranks share, and their children. The address of
 * such a box is the complement of its node's number in the outline. Any other box has a single
 * home, and its address is the number that it was made under there.
 */
#ifndef FMMD_DISTRIBUTED_ESSENTIAL_H
#define FMMD_DISTRIBUTED_ESSENTIAL_H

#include "distributed/blocks.h"

/* The points are those of the rank's blocks, and `targets` may be NULL. The tree gets the depth of
 * the deepest rank's. Free it whatever the outcome. */
bool fmmd_essential_tree(fmmd_tree *tree, fmmd_net *net, const fmmd_outline *outline,
                         const fmmd_points *sources, const fmmd_points *targets,
                         const fmmd_tree_params *params);

static inline bool fmmd_is_top(const fmmd_box_totals *totals)
{
    return totals->address < 0;
}

#endif
