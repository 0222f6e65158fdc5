/* M2L by fast Fourier convolution.
 *
 * The inner surface lies on an even grid of `edge`^3 points, so between two boxes the kernel is a
 * convolution of period 2 edge - 1. The transforms are tiny and mostly zero padding, so they are
 * matrix products, one axis at a time. The work goes plane by plane in the frequency along z, which
 * keeps the spectra of a thousand boxes in cache. Densities are real, so `edge` planes suffice.
 */
#ifndef FMMD_OPERATORS_CONVOLUTION_H
#define FMMD_OPERATORS_CONVOLUTION_H

#include "base/control.h"
#include "operators/basis.h"

/* Offsets from -3 to 3 along each axis; those of touching boxes have zero spectra. */
enum { FMMD_OFFSETS = 343, FMMD_CHUNK = 16 };

typedef struct fmmd_convolution {
    int edge, period, dimension;
    int count, stride; /* of the inner surface */
    int row;           /* of `twiddles` and other small matrices, in whole chunks */
    int chunks;        /* of frequencies in a plane, with room for a vector to overshoot */
    int (*cells)[3];   /* each surface point's place in the grid */
    void *twiddles;    /* [forward, backward][real, imaginary][period][row] */
    void *spectra; /* [plane][chunk][target component][source component][offset][2][FMMD_CHUNK] */
} fmmd_convolution;

/* Everything but the values of `spectra`. On failure it must still be freed. */
bool fmmd_convolution_init(fmmd_convolution *c, const fmmd_translation_kernel *translation,
                           int order, fmmd_arithmetic precision);
bool fmmd_convolution_fill(fmmd_convolution *c, const fmmd_basis_request *request,
                           fmmd_arithmetic precision, const fmmd_control *control);
void fmmd_convolution_free(fmmd_convolution *c);

/* Numbers in `spectra`, and in a box's plane, which is [component][real, imaginary][frequency]. */
static inline size_t fmmd_spectra_count(const fmmd_convolution *c)
{
    return (size_t)c->edge * c->chunks * c->dimension * c->dimension * FMMD_OFFSETS * 2 *
           FMMD_CHUNK;
}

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
    } sources[216 - 8];
} fmmd_family;

typedef struct fmmd_convolver {
    void (*forward)(const fmmd_convolution *c, int z, const void *densities, void *plane);
    void (*multiply)(const fmmd_convolution *c, int z, const fmmd_family *families, int count);
    void (*backward)(const fmmd_convolution *c, int z, const void *plane, void *values); /* adds */
} fmmd_convolver;

const fmmd_convolver *fmmd_convolver_for(fmmd_isa isa, fmmd_arithmetic precision);

#endif
