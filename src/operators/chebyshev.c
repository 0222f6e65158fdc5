#include "operators/chebyshev.h"

#include "operators/pairs.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* The degree that a series is expected to need at most: for each digit of accuracy, for each radian
 * of phase over a half-width, and times the root of the decay over one. */
static const double degrees_per_digit = 2.2, degrees_per_radian = 1.6, degrees_per_root_decay = 2;

/* A term T_i(x) T_j(y) T_k(z) in one component. Terms are visited in the order of fmmd_polynomials.
 */
typedef struct term {
    int index, component, i, j, k;
} term;

static bool next_term(term *t, int degree, int dimension)
{
    t->index++;
    if (t->i + t->j + ++t->k <= degree)
        return true;
    t->k = 0;
    if (t->i + ++t->j <= degree)
        return true;
    t->j = 0;
    if (++t->i <= degree)
        return true;
    t->i = 0;
    return ++t->component < dimension;
}

#define EACH_TERM(t, degree, dimension)                                                            \
    for (term t = {0}, *more = &(t); more; more = next_term(&(t), degree, dimension) ? more : NULL)

static int parity_of(term t)
{
    return t.i % 2 | t.j % 2 << 1 | t.k % 2 << 2;
}

static int class_of(const fmmd_translation_kernel *translation, term t)
{
    return parity_of(t) ^ translation->parity[t.component];
}

bool fmmd_polynomials_init(fmmd_polynomials *polynomials,
                           const fmmd_translation_kernel *translation, int degree)
{
    const int n_terms = (degree + 1) * (degree + 2) * (degree + 3) / 6;
    *polynomials = (fmmd_polynomials){
        degree, n_terms,
        .places = fmmd_alloc((size_t)translation->dimension * n_terms, sizeof(int32_t))};
    if (!polynomials->places)
        return false;
    int next[FMMD_MAX_DIMENSION][FMMD_CLASSES] = {{0}}, count = 0;
    EACH_TERM (t, degree, translation->dimension)
        next[t.component][parity_of(t)]++;
    for (int component = 0; component < translation->dimension; component++)
        for (int parity = 0; parity < FMMD_CLASSES; parity++) {
            count += next[component][parity];
            next[component][parity] = count - next[component][parity];
        }
    EACH_TERM (t, degree, translation->dimension)
        polynomials->places[t.index] = next[t.component][parity_of(t)]++;
    polynomials->count = (int)fmmd_round_up(count, FMMD_WIDEST_VECTOR);
    return true;
}

int *fmmd_polynomial_classes(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                             const fmmd_polynomials *polynomials)
{
    int *classes = fmmd_pool_alloc(pool, polynomials->count / FMMD_QUAD, sizeof *classes);
    if (classes)
        EACH_TERM (t, polynomials->degree, translation->dimension)
            classes[polynomials->places[t.index] / FMMD_QUAD] = class_of(translation, t);
    return classes;
}

/* ---- Interpolation ---- */

/* The grid has 2 n points along an axis, at cos(angle). By symmetry the positive n are enough. */
static double angle_of(int point, int n)
{
    return M_PI * (point + 0.5) / (2 * n);
}

/* Writes the field of each mode's density at one plane of the grid. */
static bool sample_plane(fmmd_pool pool, const fmmd_basis *basis, const fmmd_series *series, int z)
{
    const int n = series->points, plane = n * n;
    fmmd_surface grid = {.count = plane,
                         .dimension = basis->inner.dimension,
                         .points = fmmd_pool_alloc(&pool, plane, sizeof(double[3]))};
    for (int p = 0; p < plane && grid.points; p++)
        for (int a = 0; a < 3; a++)
            grid.points[p][a] = cos(angle_of(a == 0 ? p % n : a == 1 ? p / n : z, n));
    fmmd_matrix parts[FMMD_CLASSES];
    fmmd_surface_split_all(&pool, &basis->outer,
                           fmmd_green_matrix(&pool, basis->request.translation,
                                             basis->request.parameter, &basis->outer, 1,
                                             (const double[3]){0}, &grid),
                           parts);
    for (int c = 0; c < FMMD_CLASSES; c++) {
        const fmmd_matrix fields = fmmd_times(&pool, basis->densities[c], parts[c]);
        for (int mode = 0; mode < fields.rows; mode++)
            for (size_t component = 0; component < (size_t)grid.dimension; component++)
                memcpy(fmmd_row(series->coefficients, basis->place[c][mode]) +
                           (component * n + z) * plane,
                       fmmd_row(fields, mode) + component * plane, plane * sizeof(double));
    }
    return fmmd_pool_close(&pool);
}

/* Turns values into coefficients along the axis whose points are `step` apart. `cosines` is the
 * discrete cosine transform for that axis's parity, as [point][coefficient]. */
static void transform_axis(double *values, int n, int step, const double *cosines)
{
    for (int line = 0; line < n * n; line++) {
        double *first = values + (ptrdiff_t)(line / step) * step * n + line % step;
        double sums[FMMD_MAX_DEGREE / 2 + 2] = {0};
        for (ptrdiff_t p = 0; p < n; p++)
#pragma omp simd
            for (int m = 0; m < n; m++)
                sums[m] += first[p * step] * cosines[p * n + m];
        for (ptrdiff_t m = 0; m < n; m++)
            first[m * step] = sums[m];
    }
}

/* Turns a mode's values into coefficients, and adds its own polynomial. That is done exactly, with
 * x = T_1(x) and x^2 = (T_0 + T_2(x)) / 2, so that the modes 1, x, y and z have no other terms. */
static void transform_mode(const fmmd_basis *basis, const fmmd_series *series, int mode,
                           const fmmd_matrix cosines)
{
    const fmmd_translation_kernel *translation = basis->request.translation;
    const int n = series->points, steps[3] = {1, n, n * n};
    const double *polynomial =
        fmmd_row(basis->on_outer, mode) +
        (size_t)translation->dimension *
            fmmd_packed_stride(translation, FMMD_OUTER, basis->request.order);
    for (int component = 0; component < basis->inner.dimension;
         component++, polynomial += FMMD_MONOMIALS) {
        double *c = fmmd_row(series->coefficients, mode) + (ptrdiff_t)component * n * n * n;
        const int odd = basis->parity[mode / FMMD_QUAD] ^ translation->parity[component];
        for (int a = 0; a < 3; a++)
            transform_axis(c, n, steps[a], fmmd_row(cosines, odd >> a & 1));
        for (int a = 0; a < 3; a++) {
            c[0] += odd == 1 << a ? polynomial[1 + a] : 0;
            c[steps[a]] += odd == 0 ? polynomial[4] / 2 : 0;
        }
        c[0] += odd == 0 ? polynomial[0] + 1.5 * polynomial[4] : 0;
    }
}

/* A mode's coefficient of a term. */
static double coefficient(const fmmd_basis *basis, const fmmd_series *series, int mode, term t)
{
    const int n = series->points;
    if (class_of(basis->request.translation, t) != basis->parity[mode / FMMD_QUAD])
        return 0;
    return fmmd_row(series->coefficients,
                    mode)[((t.component * n + t.k / 2) * n + t.j / 2) * n + t.i / 2];
}

/* The lowest degree at which the terms left out have at most `error` of a far field's root mean
 * square. Each mode counts by the energy that it carries. It has the mean square 1 / count on the
 * inner surface, and T_n has the mean square 1/2 for n > 0. */
static int lowest_degree(const fmmd_basis *basis, const fmmd_series *series, double error)
{
    const int highest = FMMD_MIN(2 * series->points - 1, FMMD_MAX_DEGREE);
    double by_degree[FMMD_MAX_DEGREE + 1] = {0}, allowed = 0, lost = 0;
    for (int mode = 0; mode < basis->size; mode++)
        allowed += basis->energy[mode] * error * error / basis->inner.count;
    EACH_TERM (t, highest, basis->inner.dimension) {
        const int parity = class_of(basis->request.translation, t);
        const double mean_square = 1.0 / (1 << ((t.i > 0) + (t.j > 0) + (t.k > 0)));
        for (int row = 0; row < basis->folded[parity].rows; row++) {
            const int mode = basis->place[parity][row];
            const double c = coefficient(basis, series, mode, t);
            by_degree[t.i + t.j + t.k] += basis->energy[mode] * c * c * mean_square;
        }
    }
    int degree = highest;
    for (; degree > 2 && lost + by_degree[degree] <= allowed; degree--)
        lost += by_degree[degree];
    return degree;
}

fmmd_series fmmd_series_of(fmmd_pool *pool, const fmmd_basis *basis, double error, int threads)
{
    const fmmd_parameter p = basis->request.parameter;
    const double expected = degrees_per_digit * -log10(error) +
                            degrees_per_radian * fabs(p.wavenumber) +
                            degrees_per_root_decay * sqrt(p.decay);
    const int n = (int)fmin(fmax(expected, 4), FMMD_MAX_DEGREE) / 2 + 1;
    fmmd_series series = {n, .coefficients =
                                 fmmd_zeros(pool, basis->size, basis->inner.dimension * n * n * n)};
    const fmmd_matrix cosines = fmmd_zeros(pool, 2, n * n); /* for even and for odd functions */
    if (pool->failed)
        return series;
    for (int odd = 0; odd < 2; odd++)
        for (int i = 0; i < n * n; i++) {
            const int degree = 2 * (i % n) + odd;
            fmmd_row(cosines, odd)[i] =
                (degree > 0 ? 2.0 : 1.0) / n * cos(degree * angle_of(i / n, n));
        }

    bool ok = true;
#pragma omp parallel num_threads(threads)
    {
#pragma omp for schedule(dynamic) reduction(&& : ok)
        for (int z = 0; z < n; z++)
            ok = ok && sample_plane(fmmd_pool_like(pool), basis, &series, z);
#pragma omp for
        for (int mode = 0; mode < basis->size; mode++)
            transform_mode(basis, &series, mode, cosines);
    }
    pool->failed |= !ok;
    series.degree = lowest_degree(basis, &series, error);
    return series;
}

fmmd_matrix fmmd_series_matrix(fmmd_pool *pool, const fmmd_basis *basis, const fmmd_series *series,
                               const fmmd_polynomials *polynomials)
{
    const int parts = fmmd_mode_parts(basis);
    const fmmd_matrix matrix = fmmd_zeros(pool, parts * basis->size, polynomials->count);
    for (int mode = 0; mode < matrix.rows / parts; mode++)
        EACH_TERM (t, polynomials->degree, basis->inner.dimension)
            for (int part = 0; part < parts; part++)
                fmmd_row(matrix,
                         fmmd_paired_place(
                             basis, mode,
                             part))[polynomials->places[t.index + part * polynomials->n_terms]] =
                    coefficient(basis, series, mode, t);
    return matrix;
}
