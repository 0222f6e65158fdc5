/* The coarse tree: the upper levels of the octree, of which every rank has a copy. Its leaves
 * are the blocks, the units of load balancing. Each rank gets a run of whole blocks along the
 * Morton curve (Sundar, Sampath and Biros 2008). There are a few hundred blocks for each rank. */
#ifndef FMMD_DISTRIBUTED_BLOCKS_H
#define FMMD_DISTRIBUTED_BLOCKS_H

#include "distributed/keys.h"
#include "distributed/net.h"

typedef struct fmmd_node {
    fmmd_key key; /* the lowest key in its cube */
    int64_t sources, targets;
    int32_t first_child, children, level; /* as in fmmd_box */
    int32_t home, last;                   /* the first and the last rank with a block in it */
    int32_t first;                        /* the index of its first source on rank `home` */
} fmmd_node;

/* Starts as {0}. */
typedef struct fmmd_coarse_tree {
    fmmd_node *nodes; /* level by level */
    int32_t count;
    double *weights; /* for each node; the partition uses those of the blocks */
} fmmd_coarse_tree;

/* Builds the tree from lists that fmmd_hyksort has sorted, at most `levels` deep. A node is
 * split only if it has more than `split_above` points. The weights start as the numbers of
 * points. Free the tree whatever the outcome. */
bool fmmd_coarse_tree_build(fmmd_coarse_tree *coarse, fmmd_net *net, fmmd_point_list list,
                            bool targets_are_sources, int levels, int split_above);
void fmmd_coarse_tree_free(fmmd_coarse_tree *coarse);

/* Assigns the blocks so that each rank gets about the same weight, and moves the points to their
 * blocks' ranks. */
bool fmmd_partition_blocks(fmmd_coarse_tree *coarse, fmmd_net *net, fmmd_point_list *list);

#endif
