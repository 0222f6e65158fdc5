/* The candidate modes of one parity class, from which operators/basis.h picks. */
#ifndef FMMD_OPERATORS_MODES_H
#define FMMD_OPERATORS_MODES_H

#include "operators/surface.h"

typedef struct fmmd_basis_request {
    const fmmd_translation_kernel *translation;
    fmmd_parameter parameter; /* in the box's frame */
    int order;
    double error;   /* the relative error to aim for */
    int rank;       /* the number of modes, or 0 for as few as meet `error` */
    bool is_paired; /* whether a complex kernel gets real modes; see operators/pairs.h */
} fmmd_basis_request;

/* 1, x, y, z and |x|^2 */
enum { FMMD_MONOMIALS = 5 };

/* A basis has the first four, and also |x|^2 if the kernel has a length scale. */
static inline int fmmd_monomial_count(const fmmd_translation_kernel *translation)
{
    return translation->has_scale ? FMMD_MONOMIALS : FMMD_MONOMIALS - 1;
}

void fmmd_monomials(const double x[3], double values[FMMD_MONOMIALS]);

/* Functions on the inner surface, as columns, which all classes start from. */
typedef struct fmmd_samples {
    const fmmd_basis_request *request;
    const fmmd_surface *inner_surface, *outer_surface;
    fmmd_matrix polynomials; /* column FMMD_MONOMIALS c + n is monomial n in component c */
    fmmd_matrix outer;       /* the fields of the outer surface's points */
    fmmd_matrix far;         /* the fields of random sources in the V list */
} fmmd_samples;

typedef struct fmmd_modes {
    int count, n_polynomials; /* the polynomials come first */
    int degree[FMMD_MONOMIALS * FMMD_MAX_DIMENSION];
    double *energy;         /* the squared norm of the sampled far fields' part in each mode */
    double missed;          /* the squared norm of their part that is in no mode */
    fmmd_matrix values;     /* [mode][orbit of the inner surface] */
    fmmd_matrix densities;  /* [mode][orbit of the outer surface] */
    fmmd_matrix polynomial; /* [mode][column of `polynomials`] */
} fmmd_modes;

/* The samples point to `request` and to the surfaces, which must outlive them. */
fmmd_samples fmmd_samples_make(fmmd_pool *pool, const fmmd_basis_request *request,
                               const fmmd_surface *inner, const fmmd_surface *outer);

/* All the modes of class `parity`, the most important first. Empty if the pool has failed. */
fmmd_modes fmmd_modes_make(fmmd_pool *pool, const fmmd_samples *samples, int parity);

#endif
