/* How a direct sum over a lattice is split, after Ewald (1921).
 *
 * The kernel is the sum of a short part, which falls like exp(-alpha^2 r^2) and is summed over the
 * images within a cutoff, and a smooth part, which is summed as a Fourier series. A larger alpha
 * moves work from the first to the second, and changes nothing else.
 */
#ifndef FMMD_LATTICE_SPLITTING_H
#define FMMD_LATTICE_SPLITTING_H

#include "lattice/lattice.h"

/* A sum, in any one unit of length. */
typedef struct fmmd_lattice_sum {
    fmmd_lattice lattice;
    double widths[3]; /* of all the points, along the directions of the lattice's brick */
    double decay;
    double exponent; /* terms below exp(-exponent) are left out */
    double n_sources, n_targets;
    int in, out; /* the real numbers at each source and at each target */
    double pair_cycles;
} fmmd_lattice_sum;

typedef struct fmmd_splitting {
    double alpha; /* 0 if the decay alone ends the sum over images, which then has no smooth part */
    double cutoff;
    double cycles; /* that the sum is expected to take */
} fmmd_splitting;

/* The sources are taken in chunks of up to this many, each of which is in range or not as a whole.
 */
enum { FMMD_CHUNK_SOURCES = 512 };

fmmd_splitting fmmd_cheapest_splitting(const fmmd_lattice_sum *sum);

/* The splitting with a given cutoff. */
fmmd_splitting fmmd_splitting_at(const fmmd_lattice_sum *sum, double cutoff);

/* The Fourier series treats a free axis as periodic too. It is exact because the kernel is cut off
 * at a distance from the plane or the line that no two points reach, and the period leaves room for
 * that distance. These return the two. */
double fmmd_truncation_radius(const fmmd_lattice_sum *sum, double cutoff);
double fmmd_free_period(const fmmd_lattice_sum *sum, double cutoff, int axis);

#endif
