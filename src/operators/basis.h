/* The basis in which a box keeps both of its expansions. docs/method.md derives it.
 *
 * Inside a box, the field of far sources is, to the accuracy wanted, a combination of k functions
 * phi_i, the modes. A local expansion l stands for the field sum_i l_i phi_i(x). As the kernel is
 * symmetric, the same modes describe how the box's own sources act far away: their multipole
 * expansion is m_i = sum_j q_j phi_i(y_j).
 *
 * The modes are orthonormal on the inner surface. The first are 1, x, y and z, exactly. That
 * conserves the total charge and dipole on the way up the tree, and on the way down it keeps a
 * large smooth potential from leaking into the derivatives of a small box. A kernel with a length
 * scale adds |x|^2, since its smoothest field is a constant plus a little of that. The other modes
 * are fields of densities on the outer surface: the leading singular vectors of M2L. Those
 * densities serve only to build operators; P2M and L2P use the series of operators/chebyshev.h.
 */
#ifndef FMMD_OPERATORS_BASIS_H
#define FMMD_OPERATORS_BASIS_H

#include "operators/modes.h"

/* Modes are stored in quads: four of the same parity class, which make one row of tiles in
 * operators/product.h. The most important quad comes first. */
enum { FMMD_QUAD = 4 };

/* Rows of numbers are padded to whole vectors of this many, the most of any instruction set. */
enum { FMMD_WIDEST_VECTOR = 16 };

typedef struct fmmd_basis {
    fmmd_basis_request request;
    fmmd_surface inner, outer;
    int rank;
    int size;           /* with the zero modes that fill up quads and vectors */
    int *parity;        /* of each quad */
    int *degree;        /* of each mode: 0 or 1 for the linear polynomials, and 2 for all others */
    double *energy;     /* the squared norm of the far fields that each mode carries */
    double floor_error; /* the relative error of a far field, with all the modes of this order */
    double error;       /* the same, with only the modes that were kept */

    fmmd_matrix on_inner; /* the modes' values, [mode][fmmd_packed_surface values] */
    fmmd_matrix on_outer; /* likewise their densities, and then [component][FMMD_MONOMIALS] */
    fmmd_matrix folded[FMMD_CLASSES];    /* each class's rows of on_inner, as [mode][orbit] */
    fmmd_matrix densities[FMMD_CLASSES]; /* likewise of on_outer, without the polynomials */
    int *place[FMMD_CLASSES];            /* the number in the basis of each of those rows */
} fmmd_basis;

/* How many numbers of an expansion each mode has. */
static inline int fmmd_mode_parts(const fmmd_basis *basis)
{
    return basis->request.is_paired ? 2 : 1;
}

/* The stride between components, and the length, of a row of `on_inner` or `on_outer`. For the
 * inner surface, they are also those of a fmmd_packed_surface. */
int fmmd_packed_stride(const fmmd_translation_kernel *translation, fmmd_side side, int order);
int fmmd_packed_values(const fmmd_translation_kernel *translation, fmmd_side side, int order);

/* Finds the modes of all classes, and keeps the most important. The result lives in the pool, and
 * is meaningless if that has failed. */
fmmd_basis fmmd_basis_make(fmmd_pool *pool, const fmmd_basis_request *request, int threads);

/* Expands each column of `a`, a function on the inner surface, in the modes. */
fmmd_matrix fmmd_basis_project(fmmd_pool *pool, const fmmd_basis *basis, fmmd_matrix a);

/* M2L from the box at `offset` box widths from the target, as [local mode][multipole mode]. A
 * paired basis gets two matrices: the real part and the imaginary part. */
void fmmd_basis_m2l(fmmd_pool *pool, const fmmd_basis *basis, const int offset[3],
                    fmmd_matrix m2l[2]);

/* M2M from the child in the positive octant, as [parent mode][child mode]. */
fmmd_matrix fmmd_basis_m2m(fmmd_pool *pool, const fmmd_basis *parent, const fmmd_basis *child);

#endif
