/* The 189 transfer vectors of M2L, in groups of mirror images, and the groups in bundles.
 *
 * Along an axis, a V list reaches from -2 to 3 box widths for a child in the lower half of its
 * parent. A child in the upper half is taken in the mirror, where it sees the same. So the offsets
 * 1 and 2 always come with their mirror images, while 0 and 3 stand alone. These four cases for
 * each axis, less the touching boxes, make 4^3 - 2^3 = 56 groups.
 *
 * At a low rank, one group is too little work for a product. Groups with the offset 3 along the
 * same axes are therefore bundled into one product, as many as the L1 cache has room for.
 */
#ifndef FMMD_OPERATORS_TRANSFERS_H
#define FMMD_OPERATORS_TRANSFERS_H

#include "operators/product.h"

enum { FMMD_GROUPS = 56, FMMD_SIBLING_BUNDLES = 9 };

typedef struct fmmd_bundle {
    int far; /* the axes with offset 3 */
    int n_groups, n_images;
    int mirrors[FMMD_MAX_PARTS];     /* each group's axes with offset 1 or 2 */
    int offsets[FMMD_MAX_IMAGES][3]; /* from target to source; a group's first is not mirrored */
    /* The same for a target in each octant, as steps in the table of cells of tree/lists.h. */
    int16_t steps[8][FMMD_MAX_IMAGES];
} fmmd_bundle;

/* Lists the bundles for expansions of this size, and returns how many there are. The farthest come
 * first, so that sums meet their small terms early. */
int fmmd_list_bundles(size_t expansion_bytes, fmmd_bundle bundles[FMMD_GROUPS]);

/* Lists the bundles of operators/siblings.h. Each group has eight images about the parent's centre.
 * There are offsets and steps only for the child in octant 0. */
void fmmd_list_sibling_bundles(fmmd_bundle bundles[FMMD_SIBLING_BUNDLES]);

#endif
