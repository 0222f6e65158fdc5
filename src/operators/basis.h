/* The basis in which a box keeps both of its expansions.
 *
 * The field of far sources inside a box is, to the accuracy wanted, a combination of k modes phi.
 * As the kernel is symmetric, the same modes describe what the box's own sources look like from
 * afar: a multipole is the sum of q phi(y), and a local expansion l stands for the field l .
 * phi(x).
 *
 * The modes are orthonormal on the inner surface. The first are 1, x, y and z, exactly. That
 * conserves the total charge and dipole on the way up the tree, and on the way down it keeps a
 * large smooth potential from leaking into the derivatives of a small box. A kernel with a length
 * scale adds |x|^2, since its smoothest field is a constant plus a little of that. The others are
 * densities on the outer surface: the leading singular vectors of the M2L operator.
 */
#ifndef FMMD_OPERATORS_BASIS_H
#define FMMD_OPERATORS_BASIS_H

#include "operators/modes.h"

/* Modes are laid out in quads of one class each, the most important quad first. */
enum { FMMD_QUAD = 4 };

typedef struct fmmd_basis {
    fmmd_basis_request request;
    fmmd_surface inner, outer;
    int rank;
    int size;           /* with the zero modes that fill up quads and vectors */
    int *parity;        /* of each quad */
    int *degree;        /* of each mode: 0 or 1 for the linear polynomials, and 2 for all others */
    double floor_error; /* of a far field on the inner surface, with every mode of this order */
    double error;       /* and with those that were kept */

    fmmd_matrix on_inner;             /* the modes' values, [mode][fmmd_packed_surface values] */
    fmmd_matrix on_outer;             /* their densities and polynomial coefficients, likewise */
    fmmd_matrix folded[FMMD_CLASSES]; /* on_inner, class by class */
    int *place[FMMD_CLASSES];         /* the modes that those rows are */
} fmmd_basis;

/* The row stride and the number of values of a fmmd_packed_surface. */
int fmmd_packed_stride(const fmmd_translation_kernel *translation, fmmd_side side, int order);
int fmmd_packed_values(const fmmd_translation_kernel *translation, fmmd_side side, int order);

/* Meaningless if the pool has failed. */
fmmd_basis fmmd_basis_make(fmmd_pool *pool, const fmmd_basis_request *request, int threads);

/* The coefficients of the columns of `a`, which are functions on the inner surface. */
fmmd_matrix fmmd_basis_project(fmmd_pool *pool, const fmmd_basis *basis, fmmd_matrix a);

/* M2L from the box at `offset` box widths from the target, as [local mode][multipole mode]. */
fmmd_matrix fmmd_basis_m2l(fmmd_pool *pool, const fmmd_basis *basis, const int offset[3]);

/* M2M from the child in the positive octant, as [parent mode][child mode]. */
fmmd_matrix fmmd_basis_m2m(fmmd_pool *pool, const fmmd_basis *parent, const fmmd_basis *child);

#endif
