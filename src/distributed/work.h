/* The work of an apply, block by block, from the lists and the engine's model of costs. */
#ifndef FMMD_DISTRIBUTED_WORK_H
#define FMMD_DISTRIBUTED_WORK_H

#include "distributed/blocks.h"
#include "engine/plan.h"

/* Sets the weights of the blocks to their seconds, and returns those of this rank. The plan has
 * been measured. */
double fmmd_weigh_blocks(fmmd_outline *outline, fmmd_net *net, const fmmd_plan *plan);

#endif
