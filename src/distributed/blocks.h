/* The coarse octree that every rank knows. Its leaves are the blocks, which are dealt out whole and
 * in the order of the curve (Sundar, Sampath and Biros 2008). There are a few hundred for each
 * rank. */
#ifndef FMMD_DISTRIBUTED_BLOCKS_H
#define FMMD_DISTRIBUTED_BLOCKS_H

#include "distributed/keys.h"
#include "distributed/net.h"

typedef struct fmmd_node {
    fmmd_key key; /* where it starts */
    int64_t sources, targets;
    int32_t first_child, children, level; /* as in a box */
    int32_t home, last;                   /* the first and the last rank with a block in it */
    int32_t first;                        /* the place of its sources on the first */
} fmmd_node;

/* Starts as {0}. */
typedef struct fmmd_outline {
    fmmd_node *nodes; /* level by level */
    int32_t count;
    double *weights; /* for each node; those of blocks decide the deal */
} fmmd_outline;

/* From sorted parties, down to `levels`. A node is split only if it has more than `least` points.
 * The weights start as the numbers of points. Free the outline whatever the outcome. */
bool fmmd_outline_build(fmmd_outline *outline, fmmd_net *net, fmmd_party party,
                        bool targets_are_sources, int levels, int least);
void fmmd_outline_free(fmmd_outline *outline);

/* Gives each rank about the same weight, and moves the travellers to their blocks' ranks. */
bool fmmd_outline_deal(fmmd_outline *outline, fmmd_net *net, fmmd_party *party);

#endif
