/* Building the tree of a cell's near images; see engine/images.h. */
#ifndef FMMD_ENGINE_IMAGE_TREE_H
#define FMMD_ENGINE_IMAGE_TREE_H

#include "base/control.h"
#include "engine/image_points.h"

/* Fills in the `graph`, `colleagues` and `twins` of the plan's images. False if memory is short. */
bool fmmd_build_image_tree(fmmd_plan *plan, const fmmd_image_points *points,
                           const fmmd_control *control);

/* The number of distances between the plan's targets and the image points around their leaves. */
double fmmd_image_pairs(const fmmd_plan *plan);

#endif
