/* GMRES without restarts (Saad and Schultz 1986), for any operator. */
#ifndef CAPACITANCE_GMRES_H
#define CAPACITANCE_GMRES_H

#include <stddef.h>

enum { GMRES_MAX_ITERATIONS = 200 };

/* y = A x. Returns 0 on success. */
typedef int gmres_matvec(void *context, const double *x, double *y);

typedef enum gmres_outcome {
    GMRES_CONVERGED,
    GMRES_STALLED,
    GMRES_MATVEC_FAILED,
    GMRES_NO_MEMORY
} gmres_outcome;

/* Finds x with |b - A x| <= tolerance |b|, starting from zero. Each iteration is one matvec. */
gmres_outcome gmres(gmres_matvec *matvec, void *context, size_t n, const double *b,
                    double tolerance, double *x, int *iterations);

#endif
