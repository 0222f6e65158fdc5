/* The field of a source's far images, as a table.
 *
 * Take a block of equal cubes that holds all the points, with lengths in half-widths of a cube. It
 * is one cube, unless the points fill a long column. The block's image at a lattice vector v is
 * "near" if the gap between the two is less than a cube's width. The other images act through the
 * smooth kernel
 *
 *     K(r) = (the periodic Green's function at r) - (the sum of G(r + v) over the near v).
 *
 * docs/method.md derives the formulas. They share no code with the sum that checks an answer.
 */
#ifndef FMMD_LATTICE_FAR_IMAGES_H
#define FMMD_LATTICE_FAR_IMAGES_H

#include "base/control.h"
#include "lattice/lattice.h"

#include <stddef.h>

/* `cubes` is their number along x, y and z. The walk includes every near vector. */
fmmd_shifts fmmd_near_shifts(const fmmd_lattice *lattice, const int cubes[3]);
bool fmmd_is_near(const double v[3], const int cubes[3]);

/* Two cubes are an offset apart, of whole widths along each axis. Offsets are numbered with x
 * changing fastest, so the offset 0 is in the middle. */
static inline int fmmd_offset_count(const int cubes[3])
{
    return (2 * cubes[0] - 1) * (2 * cubes[1] - 1) * (2 * cubes[2] - 1);
}

typedef struct fmmd_far_request {
    fmmd_lattice lattice; /* in a cube's frame */
    double decay;         /* likewise */
    int dimension;        /* 1 for exp(-decay r) / r, and 3 for the Stokeslet */
    int cubes[3];
    int reach; /* r = 2 offset + spacing (i, j, k), with i, j and k from -reach to reach */
    double spacing;
} fmmd_far_request;

/* A table starts with two numbers. For a scalar kernel, K may hold a constant that is huge beside
 * the rest, and a "bowl" about r = 0 that no equivalent density can make: */
enum {
    FMMD_FAR_CONSTANT, /* c, which is left out of the values */
    FMMD_FAR_BOWL,     /* the Laplacian of K - c, less decay^2 (K - c) */
    FMMD_FAR_VALUES    /* K - c, as [offset][k][j][i][target component][source component] */
};

size_t fmmd_far_table_count(const fmmd_far_request *request);

/* Fills a table of zeros. Returns false if memory is short. */
bool fmmd_far_table_fill(const fmmd_far_request *request, double *table,
                         const fmmd_control *control);

#endif
