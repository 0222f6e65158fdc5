/* Estimating the normals of sources that lie on a surface, so that a plan can test itself on a
 * double layer like that of a boundary-integral code. */
#ifndef FMMD_ENGINE_CHECK_LAYERS_H
#define FMMD_ENGINE_CHECK_LAYERS_H

#include "tree/tree.h"

/* Returns whether the sources of a leaf lie on a surface. If they do, it sets `layer` to the matrix
 * A n n^T. Here n is the unit normal, and A the area per source, in units of the root's half-width
 * squared. For a fixed direction e, the vectors A n (n . e) are then a double layer with the smooth
 * density n . e, whichever way each normal points. */
bool fmmd_leaf_layer(const fmmd_tree *tree, int32_t leaf, double layer[3][3]);

#endif
