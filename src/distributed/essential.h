/* The locally essential tree: the boxes that hold this rank's points, and the foreign boxes that
 * their interaction lists reach. It is an ordinary tree, 2:1 balanced across ranks, whose
 * `totals` give each box's owner and its counts over all ranks.
 *
 * The top boxes are those that several ranks share, and their children. The address of a top box
 * is ~n, where n is its node in the coarse tree. Any other box lies on one rank, and its address
 * is the index that it was created with there. */
#ifndef FMMD_DISTRIBUTED_ESSENTIAL_H
#define FMMD_DISTRIBUTED_ESSENTIAL_H

#include "distributed/blocks.h"

/* The points are those of the rank's blocks, and `targets` may be NULL. The tree gets the depth of
 * the deepest rank's. Free it whatever the outcome. */
bool fmmd_essential_tree(fmmd_tree *tree, fmmd_net *net, const fmmd_coarse_tree *coarse,
                         const fmmd_points *sources, const fmmd_points *targets,
                         const fmmd_tree_params *params);

static inline bool fmmd_is_top(const fmmd_box_totals *totals)
{
    return totals->address < 0;
}

#endif
