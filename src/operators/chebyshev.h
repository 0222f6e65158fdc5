/* The modes of a basis as polynomials, for the P2M and L2P of kernels/moments.h.
 *
 * Each mode is interpolated at a grid of Chebyshev points, and its series is cut at the lowest
 * total degree that keeps a far field accurate. A mode's parity class fixes whether i, j and k are
 * even or odd in each of its terms, so seven eighths of the coefficients are zero.
 */
#ifndef FMMD_OPERATORS_CHEBYSHEV_H
#define FMMD_OPERATORS_CHEBYSHEV_H

#include "kernels/moments.h"
#include "operators/basis.h"

enum { FMMD_MAX_DEGREE = 48 };

/* Lays out the terms. Free the polynomials' `places` whatever the outcome. */
bool fmmd_polynomials_init(fmmd_polynomials *polynomials,
                           const fmmd_translation_kernel *translation, int degree);

/* The class of each quad of that layout. The few quads with two classes get one of them. */
int *fmmd_polynomial_classes(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                             const fmmd_polynomials *polynomials);

typedef struct fmmd_series {
    int points;               /* of the grid along an axis, on one side of the centre */
    fmmd_matrix coefficients; /* [mode][component][k / 2][j / 2][i / 2] */
    int degree;
} fmmd_series;

/* Cutting the series may cause a relative error of `error`. Meaningless if the pool has failed. */
fmmd_series fmmd_series_of(fmmd_pool *pool, const fmmd_basis *basis, double error, int threads);

/* The series as [place in an expansion][place in the layout]. */
fmmd_matrix fmmd_series_matrix(fmmd_pool *pool, const fmmd_basis *basis, const fmmd_series *series,
                               const fmmd_polynomials *polynomials);

#endif
