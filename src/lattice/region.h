/* A bound on where some points lie: their range along x, y and z, and along the three directions of
 * a lattice's brick. It fits a slanted cell far better than a box alone would. */
#ifndef FMMD_LATTICE_REGION_H
#define FMMD_LATTICE_REGION_H

#include "lattice/lattice.h"

#include <stddef.h>

enum { FMMD_BRICK = 3, FMMD_DIRECTIONS = 6 }; /* the first of the brick's directions, and all */

/* reach[0] holds the negatives of the lower ends, and reach[1] the upper ends. So a union of
 * regions takes the largest of each number. Without points, all are -infinity. */
typedef struct fmmd_region {
    double reach[2][FMMD_DIRECTIONS];
} fmmd_region;

enum { FMMD_REGION_NUMBERS = 2 * FMMD_DIRECTIONS };

/* Coordinate x of point i is xyz[i step + x stride]. */
fmmd_region fmmd_region_of(const fmmd_lattice *lattice, const double *xyz, size_t count,
                           size_t step, size_t stride);

void fmmd_region_join(fmmd_region *region, const fmmd_region *other);

/* Both are 0 if the region is empty. */
double fmmd_region_width(const fmmd_region *region, int direction);
double fmmd_region_middle(const fmmd_region *region, int direction);

/* Whether a cube is sure to hold none of the region's points. */
bool fmmd_region_misses(const fmmd_region *region, const fmmd_lattice *lattice,
                        const double centre[3], double half_width);

#endif
