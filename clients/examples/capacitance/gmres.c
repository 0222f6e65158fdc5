/* Arnoldi by modified Gram-Schmidt. Givens rotations keep the Hessenberg matrix triangular, so the
 * residual's norm is known at each step without forming the solution. */
#include "gmres.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX = GMRES_MAX_ITERATIONS };

typedef struct krylov {
    double column[MAX][MAX + 1]; /* of the triangular factor */
    double cosine[MAX], sine[MAX];
    double rhs[MAX + 1]; /* |b| e_1, rotated; after k steps, rhs[k] is the residual */
    double basis[];      /* [MAX + 1][n] */
} krylov;

static double inner(size_t n, const double *x, const double *y)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i] * y[i];
    return sum;
}

static void add_multiple(size_t n, double factor, const double *x, double *y)
{
    for (size_t i = 0; i < n; i++)
        y[i] += factor * x[i];
}

static double normalise(size_t n, double *x)
{
    double norm = sqrt(inner(n, x, x));
    for (size_t i = 0; i < n && norm > 0; i++)
        x[i] /= norm;
    return norm;
}

static void rotate(double cosine, double sine, double pair[2])
{
    double first = cosine * pair[0] + sine * pair[1];
    pair[1] = cosine * pair[1] - sine * pair[0];
    pair[0] = first;
}

/* Takes in basis vector k + 1, which holds A times vector k. */
static void extend(krylov *space, size_t n, int k)
{
    double *w = space->basis + (k + 1) * n, *h = space->column[k];
    for (int j = 0; j <= k; j++) {
        h[j] = inner(n, space->basis + j * n, w);
        add_multiple(n, -h[j], space->basis + j * n, w);
    }
    h[k + 1] = normalise(n, w);

    for (int j = 0; j < k; j++)
        rotate(space->cosine[j], space->sine[j], h + j);
    double radius = hypot(h[k], h[k + 1]);
    space->cosine[k] = h[k] / radius;
    space->sine[k] = h[k + 1] / radius;
    h[k] = radius;
    rotate(space->cosine[k], space->sine[k], space->rhs + k);
}

static void back_substitute(krylov *space, size_t n, int steps, double *x)
{
    memset(x, 0, n * sizeof *x);
    for (int k = steps - 1; k >= 0; k--) {
        double coefficient = space->rhs[k] / space->column[k][k];
        add_multiple(k, -coefficient, space->column[k], space->rhs);
        add_multiple(n, coefficient, space->basis + k * n, x);
    }
}

gmres_outcome gmres(gmres_matvec *matvec, void *context, size_t n, const double *b,
                    double tolerance, double *x, int *iterations)
{
    krylov *space = calloc(1, sizeof *space + (MAX + 1) * n * sizeof(double));
    if (!space)
        return GMRES_NO_MEMORY;
    memcpy(space->basis, b, n * sizeof *b);
    space->rhs[0] = normalise(n, space->basis);
    double goal = tolerance * space->rhs[0];

    int k = 0;
    for (; k < MAX && fabs(space->rhs[k]) > goal; k++) {
        if (matvec(context, space->basis + k * n, space->basis + (k + 1) * n)) {
            free(space);
            return GMRES_MATVEC_FAILED;
        }
        extend(space, n, k);
    }

    gmres_outcome outcome = fabs(space->rhs[k]) <= goal ? GMRES_CONVERGED : GMRES_STALLED;
    back_substitute(space, n, k, x);
    *iterations = k;
    free(space);
    return outcome;
}
