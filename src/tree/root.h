/* Placing the root box. */
#ifndef FMMD_TREE_ROOT_H
#define FMMD_TREE_ROOT_H

#include "tree/tree.h"

/* The root's half-width is m 2^e, with a whole m from 16 to 31: a ladder of sizes with 16 steps to
 * an octave. Since m has only five bits, the centres of boxes stay exact in float64 far down the
 * tree. */
enum { FMMD_LADDER_STEPS = 16 };

typedef struct fmmd_bounds {
    double low[3], high[3];
    double median[3]; /* of a sample */
} fmmd_bounds;

/* Refuses coordinates that are not finite. `targets` may be NULL. */
fmmd_status fmmd_bounds_of(const fmmd_points *sources, const fmmd_points *targets, int threads,
                           fmmd_bounds *bounds, fmmd_error *error);

/* Half the longest side; it cannot overflow. */
double fmmd_bounds_radius(const fmmd_bounds *bounds);

/* The root that is `steps` up the ladder from the smallest that holds the bounds.
 *
 * The median is put a third of the way along each axis, and so a third of the way along a box on
 * every level. Planes, wires and dense cores then stay off the faces and corners of boxes, where
 * expansions are least accurate. */
fmmd_cube fmmd_root_around(const fmmd_bounds *bounds, int steps);

/* The smallest root on the ladder, wherever that leaves the median. */
fmmd_cube fmmd_root_snug(const fmmd_bounds *bounds);

#endif
