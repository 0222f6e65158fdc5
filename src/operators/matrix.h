/* Dense float64 matrices for precomputation, over BLAS and LAPACK.
 *
 * Matrices belong to a pool, and are freed with it. After a failure the pool is marked, and every
 * function returns an empty matrix, so a chain of algebra needs one check at its end.
 */
#ifndef FMMD_OPERATORS_MATRIX_H
#define FMMD_OPERATORS_MATRIX_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* Row-major and contiguous. */
typedef struct fmmd_matrix {
    int rows, columns;
    double *data;
} fmmd_matrix;

/* Starts as {0}, or with only `cancel`. For one thread at a time. */
typedef struct fmmd_pool {
    void **blocks;
    size_t count;
    bool failed;
    const atomic_bool *cancel; /* once this is set, the pool fails; may be NULL */
    int threads;               /* that may share the evaluation of a kernel; 0 means 1 */
} fmmd_pool;

/* An empty pool that is cancelled with `pool`. */
static inline fmmd_pool fmmd_pool_like(const fmmd_pool *pool)
{
    return (fmmd_pool){.cancel = pool->cancel};
}

static inline bool fmmd_pool_goes_on(fmmd_pool *pool)
{
    pool->failed |= pool->cancel && atomic_load_explicit(pool->cancel, memory_order_relaxed);
    return !pool->failed;
}

/* Zeroed memory, or NULL. */
void *fmmd_pool_alloc(fmmd_pool *pool, size_t count, size_t size);

/* Frees everything, and returns whether all went well. */
bool fmmd_pool_close(fmmd_pool *pool);

static inline double *fmmd_row(fmmd_matrix a, int row)
{
    return a.data + (size_t)row * a.columns;
}

/* A view, not a copy. */
static inline fmmd_matrix fmmd_rows(fmmd_matrix a, int first, int count)
{
    return a.data ? (fmmd_matrix){count, a.columns, fmmd_row(a, first)} : a;
}

fmmd_matrix fmmd_zeros(fmmd_pool *pool, int rows, int columns);
fmmd_matrix fmmd_unset(fmmd_pool *pool, int rows, int columns); /* for a caller who fills it */
fmmd_matrix fmmd_transpose(fmmd_pool *pool, fmmd_matrix a);
fmmd_matrix fmmd_times(fmmd_pool *pool, fmmd_matrix a, fmmd_matrix b);
fmmd_matrix fmmd_times_transpose(fmmd_pool *pool, fmmd_matrix a, fmmd_matrix b); /* a b^T */
double fmmd_squared_norm(fmmd_matrix a);

/* a = left^T diag(values) right: the singular vectors are rows, largest value first. */
typedef struct fmmd_svd {
    int count;
    double *values;
    fmmd_matrix left;  /* square */
    fmmd_matrix right; /* `count` rows, if asked for */
} fmmd_svd;

fmmd_svd fmmd_decompose(fmmd_pool *pool, fmmd_matrix a, bool wants_right);

#endif
