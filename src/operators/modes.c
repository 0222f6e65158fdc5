/* Finding the modes of one class. Let F be the kernel from the outer surface to the inner one, and
 * Q the polynomials on the inner surface.
 *
 *   1. Remove from F its part in Q, and take the SVD U S V^T of the rest. The rows of U^T are the
 *      fields that the outer surface can make, and the rows of S^-1 V^T are the densities that
 *      make them.
 *   2. Order those fields by their importance to M2L. Sample the fields of random sources in the V
 *      list, express them in the coordinates U^T, and take their left singular vectors Z.
 *   3. The modes have the values Z^T U^T, and the densities Z^T S^-1 V^T.
 *
 * The pseudo-inverse V S^-1 U^T is never formed (Malhotra and Biros 2015). Its two factors stay on
 * either side of the coefficients, so a rounding error that S^-1 amplifies lands in a mode that M2L
 * damps as much.
 */
#include "operators/modes.h"

#include "base/random.h"

#include <math.h>
#include <string.h>

static const double origin[3] = {0, 0, 0};

/* Directions of F are left out if their singular value, relative to F's norm, is below this share
 * of the requested error, or below float64's rounding. They would add little to the fit, but need
 * huge densities, which magnify every later rounding. The share is empirical; tests/bench/calibrate
 * measures the errors that result. */
static const double cutoff_share = 0.1, lowest_cutoff = 2e-16;

/* The far sources in the sample. There are several for each point of the outer surface, which
 * bounds the number of modes, so that the sample's singular vectors are near those of all
 * sources. */
enum { SAMPLES_PER_POINT = 2, EXTRA_SAMPLES = 500 };

void fmmd_monomials(const double x[3], double values[FMMD_MONOMIALS])
{
    memcpy(values, (const double[]){1, x[0], x[1], x[2], x[0] * x[0] + x[1] * x[1] + x[2] * x[2]},
           FMMD_MONOMIALS * sizeof *values);
}

static double cutoff(const fmmd_basis_request *request)
{
    return fmax(cutoff_share * request->error, lowest_cutoff);
}

/* Random sources in the region of the V list, between the cubes of half-width 3 and 7. One octant
 * serves, by symmetry. A source lies on the cube of half-width r = 3 + 4 u^2, with u uniform, so
 * most are near the box, where the fine detail comes from. Its squared weight, r^2 u, is in
 * proportion to the volume r^2 dr that it stands for. */
static fmmd_surface random_far_sources(fmmd_pool *pool, int count, int dimension, double **weights)
{
    fmmd_surface far = {.count = count,
                        .dimension = dimension,
                        .points = fmmd_pool_alloc(pool, count, sizeof(double[3]))};
    *weights = fmmd_pool_alloc(pool, count, sizeof(double));
    for (int j = 0; j < count && *weights; j++) {
        double u = (j + 0.5) / count, radius = 3 + 4 * u * u;
        for (int a = 0; a < 3; a++)
            far.points[j][a] = radius * (a == j % 3 ? 1 : fmmd_uniform((uint64_t)3 * j + a));
        (*weights)[j] = radius * sqrt(u);
    }
    return far;
}

fmmd_samples fmmd_samples_make(fmmd_pool *pool, const fmmd_basis_request *request,
                               const fmmd_surface *inner, const fmmd_surface *outer)
{
    double *weights;
    fmmd_surface far = random_far_sources(pool, SAMPLES_PER_POINT * outer->count + EXTRA_SAMPLES,
                                          outer->dimension, &weights);
    fmmd_samples samples = {
        request,
        inner,
        outer,
        fmmd_zeros(pool, inner->dimension * inner->count, FMMD_MONOMIALS * inner->dimension),
        fmmd_green_matrix(pool, request->translation, request->parameter, inner, 1, origin, outer),
        fmmd_green_matrix(pool, request->translation, request->parameter, inner, 1, origin, &far)};

    for (int i = 0; i < samples.far.rows && fmmd_pool_goes_on(pool); i++) {
        fmmd_monomials(inner->points[i % inner->count],
                       fmmd_row(samples.polynomials, i) +
                           (size_t)FMMD_MONOMIALS * (i / inner->count));
        for (int j = 0; j < samples.far.columns; j++)
            fmmd_row(samples.far, i)[j] *= weights[j % far.count];
    }
    return samples;
}

static double dot(const double *a, const double *b, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Starts the modes with the polynomials of this class. They are orthogonal by symmetry, once |x|^2
 * has lost its mean. */
static void add_polynomials(fmmd_modes *modes, const fmmd_translation_kernel *translation,
                            fmmd_matrix folded, int parity)
{
    static const int mirrors[FMMD_MONOMIALS] = {0, 1, 2, 4, 0};
    static const int degrees[FMMD_MONOMIALS] = {0, 1, 1, 1, 2};
    for (int column = 0; column < folded.rows; column++) {
        const int n = column % FMMD_MONOMIALS, row = modes->n_polynomials, count = folded.columns;
        if (n >= fmmd_monomial_count(translation) ||
            (translation->parity[column / FMMD_MONOMIALS] ^ mirrors[n]) != parity)
            continue;
        const double *monomial = fmmd_row(folded, column), *one = fmmd_row(folded, column - n);
        const double mean = degrees[n] == 2 ? dot(monomial, one, count) / dot(one, one, count) : 0;
        double *values = fmmd_row(modes->values, row);
        for (int i = 0; i < count; i++)
            values[i] = monomial[i] - mean * one[i];

        /* Round the normalising factor to float32, and give the values its exact inverse. A factor
         * that was rounded later would bias every sum of charges of one sign in the same
         * direction. */
        const double squared = dot(values, values, count), scale = (float)(1 / sqrt(squared));
        for (int i = 0; i < count; i++)
            values[i] /= scale * squared;
        fmmd_row(modes->polynomial, row)[column - n] = -mean * scale;
        fmmd_row(modes->polynomial, row)[column] = scale;
        modes->degree[modes->n_polynomials++] = degrees[n];
    }
}

static void copy_rows(fmmd_matrix to, int first, fmmd_matrix from, double scale)
{
    for (size_t i = 0; i < (size_t)from.rows * from.columns; i++)
        fmmd_row(to, first)[i] = scale * from.data[i];
}

fmmd_modes fmmd_modes_make(fmmd_pool *pool, const fmmd_samples *samples, int parity)
{
    const fmmd_surface *inner = samples->inner_surface, *outer = samples->outer_surface;
    const int n = inner->class_size[parity];
    fmmd_modes modes = {.energy = fmmd_pool_alloc(pool, n, sizeof(double)),
                        .values = fmmd_zeros(pool, n, n),
                        .densities = fmmd_zeros(pool, n, outer->class_size[parity]),
                        .polynomial = fmmd_zeros(pool, n, samples->polynomials.columns)};
    fmmd_matrix polynomials = fmmd_surface_fold(pool, inner, parity, samples->polynomials);
    add_polynomials(&modes, samples->request->translation, fmmd_transpose(pool, polynomials),
                    parity);
    const int known = modes.n_polynomials;
    fmmd_matrix q = fmmd_rows(modes.values, 0, known);

    /* Step 1. The rows of `rest` are an orthonormal basis of the complement of Q. */
    fmmd_matrix rest =
        fmmd_rows(fmmd_decompose(pool, fmmd_transpose(pool, q), false).left, known, n - known);
    fmmd_matrix f_transposed = fmmd_surface_fold(
        pool, outer, parity,
        fmmd_transpose(pool, fmmd_surface_fold(pool, inner, parity, samples->outer)));
    fmmd_svd fit = fmmd_decompose(pool, fmmd_times_transpose(pool, rest, f_transposed), true);
    int usable = 0;
    for (double least = cutoff(samples->request) * sqrt(fmmd_squared_norm(samples->outer));
         usable < fit.count && fit.values[usable] > least; usable++)
        copy_rows(fit.right, usable, fmmd_rows(fit.right, usable, 1), 1 / fit.values[usable]);
    fmmd_matrix u = fmmd_times(pool, fit.left, rest);

    /* Step 2. */
    fmmd_matrix far = fmmd_surface_fold(pool, inner, parity, samples->far);
    fmmd_matrix far_in_q = fmmd_times(pool, q, far), far_in_u = fmmd_times(pool, u, far);
    fmmd_svd m2l = fmmd_decompose(pool, fmmd_rows(far_in_u, 0, usable), false);

    /* Step 3. The field of a density also has a part in Q, which step 1 removed. Each mode gets a
     * polynomial that cancels that part. */
    fmmd_matrix values = fmmd_times(pool, m2l.left, fmmd_rows(u, 0, usable));
    fmmd_matrix densities = fmmd_times(pool, m2l.left, fmmd_rows(fit.right, 0, usable));
    fmmd_matrix in_q = fmmd_times(pool, densities, fmmd_times_transpose(pool, f_transposed, q));
    fmmd_matrix excess = fmmd_times(pool, in_q, fmmd_rows(modes.polynomial, 0, known));
    if (pool->failed)
        return (fmmd_modes){0};
    copy_rows(modes.values, known, values, 1);
    copy_rows(modes.densities, known, densities, 1);
    copy_rows(modes.polynomial, known, excess, -1);

    modes.count = known + usable;
    for (int i = 0; i < known; i++)
        modes.energy[i] = fmmd_squared_norm(fmmd_rows(far_in_q, i, 1));
    for (int i = 0; i < m2l.count; i++)
        modes.energy[known + i] = m2l.values[i] * m2l.values[i];
    modes.missed = fmmd_squared_norm(fmmd_rows(far_in_u, usable, far_in_u.rows - usable));
    return modes;
}
