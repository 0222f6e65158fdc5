/* The cube through which a cell's far images act; see engine/images.h. */
#ifndef FMMD_ENGINE_FAR_CUBE_H
#define FMMD_ENGINE_FAR_CUBE_H

#include "engine/plan.h"

/* A cube around the cell's `region`, and its level. It has no table yet. */
fmmd_far_cube fmmd_far_cube_of(const fmmd_plan *plan);

/* For a plan that has its operators and that cube: the table that the cube needs. */
fmmd_operator_spec fmmd_far_table_spec(const fmmd_plan *plan);

/* Fills in the cube's arrays. False if memory is short. */
bool fmmd_far_cube_fill(fmmd_plan *plan);

#endif
