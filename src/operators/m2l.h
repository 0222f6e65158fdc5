/* Computing and packing the matrices of the SVD M2L. */
#ifndef FMMD_OPERATORS_M2L_H
#define FMMD_OPERATORS_M2L_H

#include "operators/level.h"

/* Packs the level's products for every bundle. Dropping tiles may cause a relative error of
 * `error`. */
bool fmmd_pack_m2l(fmmd_level_operators *ops, const fmmd_basis *basis, double error,
                   const fmmd_control *control);

#endif
