/* The block of cubes through which a cell's far images act; see engine/images.h. */
#ifndef FMMD_ENGINE_FAR_BLOCK_H
#define FMMD_ENGINE_FAR_BLOCK_H

#include "engine/plan.h"

/* The cheapest block around the cell's `region`, and its level. It has no table or arrays yet. */
fmmd_far_block fmmd_far_block_of(const fmmd_plan *plan);

/* For a plan that has its operators and that block: the table that the block needs. */
fmmd_operator_spec fmmd_far_table_spec(const fmmd_plan *plan);

/* Fills in the block's arrays. False if memory is short. */
bool fmmd_far_block_fill(fmmd_plan *plan);

#endif
