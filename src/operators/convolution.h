/* M2L by Fourier convolution.
 *
 * The inner surface lies on a uniform grid of `edge`^3 points. Between the grids of two boxes the
 * kernel depends only on the difference of indices, so it acts as a cyclic convolution of period 2
 * edge - 1. The transforms are tiny and mostly zero padding, so they are done as matrix products,
 * one axis at a time.
 *
 * The work goes through the frequencies along z one at a time. One such plane of the spectra of a
 * thousand boxes fits in the cache. Densities are real, so the planes of negative frequencies are
 * the conjugates of the others, and `edge` planes suffice.
 */
#ifndef FMMD_OPERATORS_CONVOLUTION_H
#define FMMD_OPERATORS_CONVOLUTION_H

#include "base/control.h"
#include "operators/basis.h"
#include "simd/isa.h"

/* The table has the 7^3 offsets from -3 to 3 along each axis; those of touching boxes have zero
 * spectra. A chunk is a group of frequencies that fills the widest vector. */
enum { FMMD_OFFSETS = 343, FMMD_CHUNK = 16 };

typedef struct fmmd_convolution {
    int edge, period, dimension;
    int count, stride; /* of the inner surface */
    int row;           /* the row length of `twiddles` and other small matrices, in whole chunks */
    int chunks;        /* of frequencies in a plane, with room for a vector to overshoot */
    int (*cells)[3];   /* each surface point's place in the grid */
    void *twiddles;    /* [forward, backward][real, imaginary][period][row] */
    void *spectra; /* [plane][chunk][target component][source component][offset][2][FMMD_CHUNK] */
} fmmd_convolution;

/* The first allocates the tables and fills all but `spectra`, which the second computes. On failure
 * the convolution must still be freed. */
bool fmmd_convolution_init(fmmd_convolution *c, const fmmd_translation_kernel *translation,
                           int order, fmmd_arithmetic precision);
bool fmmd_convolution_fill(fmmd_convolution *c, const fmmd_basis_request *request,
                           fmmd_arithmetic precision, const fmmd_control *control);
void fmmd_convolution_free(fmmd_convolution *c);

/* How many numbers `spectra` has. */
static inline size_t fmmd_spectra_count(const fmmd_convolution *c)
{
    return (size_t)c->edge * c->chunks * c->dimension * c->dimension * FMMD_OFFSETS * 2 *
           FMMD_CHUNK;
}

/* How many one plane of a box's spectrum has, as [component][real, imaginary][frequency]. */
static inline size_t fmmd_plane_count(const fmmd_convolution *c)
{
    return (size_t)c->dimension * 2 * c->chunks * FMMD_CHUNK;
}

static inline int fmmd_offset_index(int x, int y, int z)
{
    return (x + 3) + 7 * (y + 3) + 49 * (z + 3);
}

/* The children of one parent, and the boxes in their V lists. */
typedef struct fmmd_family {
    void *targets[8]; /* planes by octant; NULL where there is no target */
    int n_sources;
    struct {
        const void *plane;
        int offset; /* its index, as seen from the child in octant 0 */
    } sources[216];
} fmmd_family;

/* The three steps for plane z: transform a source's densities; multiply by the kernel's spectra and
 * sum over V lists; and transform a target's sum back to check values. */
typedef struct fmmd_convolver {
    void (*forward)(const fmmd_convolution *c, int z, const void *densities, void *plane);
    void (*multiply)(const fmmd_convolution *c, int z, const fmmd_family *families, int count);
    void (*backward)(const fmmd_convolution *c, int z, const void *plane, void *values); /* adds */
} fmmd_convolver;

const fmmd_convolver *fmmd_convolver_for(fmmd_isa isa, fmmd_arithmetic precision);

#endif
