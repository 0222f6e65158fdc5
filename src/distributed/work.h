/* The work of an apply, block by block, from the lists and the engine's model of costs. */
#ifndef FMMD_DISTRIBUTED_WORK_H
#define FMMD_DISTRIBUTED_WORK_H

#include "distributed/blocks.h"
#include "engine/plan.h"

/* Sets each block's weight to its estimated seconds, on every rank, and returns the total of
 * this rank's blocks. Call fmmd_derive_tuning first. */
double fmmd_weigh_blocks(fmmd_coarse_tree *coarse, fmmd_net *net, const fmmd_plan *plan);

#endif
