/* The modes of one parity class, from which operators/basis.h picks. */
#ifndef FMMD_OPERATORS_MODES_H
#define FMMD_OPERATORS_MODES_H

#include "operators/basis.h"

/* Functions on the inner surface, as columns, which all classes start from. */
typedef struct fmmd_samples {
    fmmd_matrix polynomials; /* column FMMD_MONOMIALS c + n is monomial n in component c */
    fmmd_matrix outer;       /* the fields of the outer surface's points */
    fmmd_matrix far;         /* the fields of random sources in the V list */
} fmmd_samples;

typedef struct fmmd_modes {
    int count, n_polynomials; /* the polynomials come first */
    int degree[FMMD_MONOMIALS * FMMD_MAX_DIMENSION];
    double *energy;         /* the squared norm of the far fields that each mode carries */
    double missed;          /* and that none does */
    fmmd_matrix values;     /* [mode][orbit of the inner surface] */
    fmmd_matrix densities;  /* [mode][orbit of the outer surface] */
    fmmd_matrix polynomial; /* [mode][column of `polynomials`] */
} fmmd_modes;

fmmd_samples fmmd_samples_make(fmmd_pool *pool, const fmmd_basis *basis);
fmmd_modes fmmd_modes_make(fmmd_pool *pool, const fmmd_basis *basis, const fmmd_samples *samples,
                           int parity);

#endif
