/* Strengths like those of a boundary-integral code, for points whose normals are not known. */
#ifndef FMMD_ENGINE_CHECK_LAYERS_H
#define FMMD_ENGINE_CHECK_LAYERS_H

#include "tree/tree.h"

/* Finds whether the sources of a leaf lie on a surface. If they do, it sets `layer` to a n n', with
 * n the surface's normal and a the area for each source, in units of the root's half-width squared.
 * So for a fixed direction e, the vectors a n (n . e) are a double layer with the smooth density
 * n . e, whichever way each normal points. */
bool fmmd_leaf_layer(const fmmd_tree *tree, int32_t leaf, double layer[3][3]);

#endif
