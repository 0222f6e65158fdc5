/* M2L at an offset, from M2L at the same offset with its coordinates sorted.
 *
 * The kernels are isotropic, so exchanging two axes changes nothing but names. If R permutes the
 * axes, and P expands each permuted mode R phi_i(R^T x) in the basis, then
 *
 *     K(t) = P K(R t) P^T.
 *
 * So 16 of M2L's 56 matrices need the kernel. P maps each parity class to one other, which makes
 * the product cheap. A permuted mode may have a part outside the basis, but far fields have no more
 * in that part than in the modes that were dropped.
 */
#ifndef FMMD_OPERATORS_PERMUTATIONS_H
#define FMMD_OPERATORS_PERMUTATIONS_H

#include "operators/basis.h"

enum { FMMD_PERMUTATIONS = 6 };

typedef struct fmmd_permutation {
    const int *axes;                  /* coordinate a of R x is x[axes[a]] */
    fmmd_matrix blocks[FMMD_CLASSES]; /* P, as [mode of a class][mode of the permuted class] */
} fmmd_permutation;

/* Permutation number `index`. Meaningless if the pool has failed. */
fmmd_permutation fmmd_permutation_make(fmmd_pool *pool, const fmmd_basis *basis, int index);

/* The number of a permutation that puts the offset's largest coordinate first and its smallest
 * last. Writes that order to `sorted`. */
int fmmd_sort_offset(const int offset[3], int sorted[3]);

/* P K P^T, from the transpose of K. */
fmmd_matrix fmmd_permute(fmmd_pool *pool, const fmmd_basis *basis,
                         const fmmd_permutation *permutation, fmmd_matrix transposed);

#endif
