/* The 316 transfer vectors of M2L, in groups of mirror images, and the groups in bundles.
 *
 * Along an axis, a V list reaches from -2 to 3 box widths for a child in the lower half of its
 * parent, and from -3 to 2 for one in the upper half. So the offsets 1 and 2 always come with their
 * mirror images, while 0, 3 and -3 stand alone. These five cases for each axis, less the touching
 * boxes, make 5^3 - 2^3 = 117 groups. One box sees either 3 or -3, and so uses 4^3 - 2^3 = 56.
 *
 * At a low rank, one group is too little work for a product. Groups that serve the same octants are
 * therefore bundled into one product, as many as the L1 cache has room for.
 */
#ifndef FMMD_OPERATORS_TRANSFERS_H
#define FMMD_OPERATORS_TRANSFERS_H

#include "operators/product.h"

enum { FMMD_GROUPS = 117 };

typedef struct fmmd_bundle {
    int far;   /* the axes with offset 3 or -3 */
    int flips; /* those with -3. The bundle serves the octants with octant & far == flips */
    int n_groups, n_images;
    int mirrors[FMMD_MAX_PARTS];     /* each group's axes with offset 1 or 2 */
    int offsets[FMMD_MAX_IMAGES][3]; /* from target to source; a group's first is not mirrored */
} fmmd_bundle;

/* Lists the bundles for expansions of this size, and returns how many there are. The farthest come
 * first, so that sums meet their small terms early. Mirror images of a bundle follow the original.
 */
int fmmd_list_bundles(size_t expansion_bytes, fmmd_bundle bundles[FMMD_GROUPS]);

#endif
