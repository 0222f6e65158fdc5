/* The 316 transfer vectors of M2L, in groups of mirror images.
 *
 * Along an axis, a V list reaches from -2 to 3 box widths for a child in the lower half of its
 * parent, and from -3 to 2 for one in the upper half. So offsets 1 and 2 come with their mirror
 * images, while 0, 3 and -3 stand alone. That makes 5^3 - 2^3 groups, of which a box uses 56.
 */
#ifndef FMMD_OPERATORS_TRANSFERS_H
#define FMMD_OPERATORS_TRANSFERS_H

enum { FMMD_GROUPS = 117 };

typedef struct fmmd_group {
    int images[8][3]; /* offsets from the target to the sources; the first is not mirrored */
    int mirrors;      /* the axes with offset 1 or 2 */
    int far;          /* those with offset 3 or -3 */
    int flips; /* those with offset -3. The group serves octants with octant & far == flips */
} fmmd_group;

/* All FMMD_GROUPS of them. The farthest come first, so that sums meet their small terms early. */
const fmmd_group *fmmd_groups(void);

#endif
