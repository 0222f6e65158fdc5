#include "operators/matrix.h"

#include "base/memory.h"
#include "operators/blas.h"

#include <cblas.h>
#include <limits.h>
#include <string.h>

/* OpenBLAS holds LAPACK, but installs no header for it. */
void dgesvd_(const char *job_u, const char *job_vt, const blasint *m, const blasint *n, double *a,
             const blasint *lda, double *s, double *u, const blasint *ldu, double *vt,
             const blasint *ldvt, double *work, const blasint *lwork, blasint *info,
             size_t job_u_length, size_t job_vt_length);

static void *take(fmmd_pool *pool, size_t count, size_t size, bool zeroed)
{
    void *block = NULL;
    if (fmmd_pool_goes_on(pool) && fmmd_reserve(&pool->blocks, pool->count + 1, sizeof block))
        block = zeroed ? fmmd_alloc_zeroed(count, size) : fmmd_alloc(count, size);
    if (block)
        pool->blocks[pool->count++] = block;
    pool->failed = !block;
    return block;
}

void *fmmd_pool_alloc(fmmd_pool *pool, size_t count, size_t size)
{
    return take(pool, count, size, true);
}

bool fmmd_pool_close(fmmd_pool *pool)
{
    bool ok = !pool->failed;
    while (pool->count > 0)
        fmmd_free(pool->blocks[--pool->count]);
    fmmd_free(pool->blocks);
    *pool = fmmd_pool_like(pool);
    return ok;
}

fmmd_matrix fmmd_zeros(fmmd_pool *pool, int rows, int columns)
{
    double *data = fmmd_pool_alloc(pool, (size_t)rows * columns, sizeof(double));
    return data ? (fmmd_matrix){rows, columns, data} : (fmmd_matrix){0};
}

fmmd_matrix fmmd_unset(fmmd_pool *pool, int rows, int columns)
{
    double *data = take(pool, (size_t)rows * columns, sizeof(double), false);
    return data ? (fmmd_matrix){rows, columns, data} : (fmmd_matrix){0};
}

fmmd_matrix fmmd_transpose(fmmd_pool *pool, fmmd_matrix a)
{
    fmmd_matrix t = fmmd_unset(pool, a.columns, a.rows);
    if (t.rows > 0 && t.columns > 0)
        cblas_domatcopy(CblasRowMajor, CblasTrans, a.rows, a.columns, 1, a.data, a.columns, t.data,
                        t.columns);
    return t;
}

/* OpenBLAS does a product of blocks of this side on the calling thread. Larger ones would queue for
 * its own threads, while ours already fill the cores. */
enum { UNTHREADED_SIDE = 64 };

static fmmd_matrix multiply(fmmd_pool *pool, fmmd_matrix a, fmmd_matrix b, bool transposed)
{
    fmmd_matrix c =
        (a.columns > 0 ? fmmd_unset : fmmd_zeros)(pool, a.rows, transposed ? b.rows : b.columns);
    if (c.rows == 0 || c.columns == 0 || a.columns == 0)
        return c;
    const fmmd_blas_turn turn = fmmd_blas_take_turn();
    const int side = turn.may_thread ? UNTHREADED_SIDE : INT_MAX / 2;
    for (int i = 0; i < c.rows; i += side)
        for (int k = 0; k < a.columns; k += side)
            for (int j = 0; j < c.columns; j += side)
                cblas_dgemm(CblasRowMajor, CblasNoTrans, transposed ? CblasTrans : CblasNoTrans,
                            FMMD_MIN(side, c.rows - i), FMMD_MIN(side, c.columns - j),
                            FMMD_MIN(side, a.columns - k), 1, fmmd_row(a, i) + k, a.columns,
                            transposed ? fmmd_row(b, j) + k : fmmd_row(b, k) + j, b.columns, k > 0,
                            fmmd_row(c, i) + j, c.columns);
    fmmd_blas_end_turn(turn);
    return c;
}

fmmd_matrix fmmd_times(fmmd_pool *pool, fmmd_matrix a, fmmd_matrix b)
{
    return multiply(pool, a, b, false);
}

fmmd_matrix fmmd_times_transpose(fmmd_pool *pool, fmmd_matrix a, fmmd_matrix b)
{
    return multiply(pool, a, b, true);
}

double fmmd_squared_norm(fmmd_matrix a)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < (size_t)a.rows * a.columns; i++)
        sum += a.data[i] * a.data[i];
    return sum;
}

/* LAPACK reads `a` as its transpose, so its U is our `right`, and its V^T is the transpose of our
 * `left`. */
fmmd_svd fmmd_decompose(fmmd_pool *pool, fmmd_matrix a, bool wants_right)
{
    const blasint m = a.columns, n = a.rows, count = FMMD_MIN(m, n), size = 64 * (m + n) + n * n;
    fmmd_matrix copy = fmmd_zeros(pool, n, m), vt = fmmd_zeros(pool, n, n);
    fmmd_svd svd = {count,
                    fmmd_pool_alloc(pool, count, sizeof(double)),
                    {0},
                    fmmd_zeros(pool, wants_right ? count : 0, m)};
    double *work = fmmd_pool_alloc(pool, size, sizeof(double));
    if (!work || !copy.data)
        return (fmmd_svd){0};

    blasint info = 0;
    if (count > 0) {
        memcpy(copy.data, a.data, (size_t)m * n * sizeof(double));
        const fmmd_blas_turn turn = fmmd_blas_take_turn();
        dgesvd_(wants_right ? "S" : "N", "A", &m, &n, copy.data, &m, svd.values, svd.right.data, &m,
                vt.data, &n, work, &size, &info, 1, 1);
        fmmd_blas_end_turn(turn);
    }
    for (int i = 0; i < n && count == 0; i++)
        fmmd_row(vt, i)[i] = 1;
    pool->failed |= info != 0;
    svd.left = fmmd_transpose(pool, vt);
    return pool->failed ? (fmmd_svd){0} : svd;
}
