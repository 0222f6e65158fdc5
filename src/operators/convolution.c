/* The tables of the FFT M2L. */
#include "operators/convolution.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

FMMD_DECLARE_VARIANTS(fmmd_convolver, fmmd_convolver);

const fmmd_convolver *fmmd_convolver_for(fmmd_isa isa, fmmd_arithmetic precision)
{
    static const fmmd_convolver *const variants[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT] =
        FMMD_VARIANTS(fmmd_convolver);
    return variants[isa][precision];
}

static double angle(const fmmd_convolution *c, int i, int j)
{
    return 2 * M_PI * (i * j % c->period) / c->period;
}

bool fmmd_convolution_init(fmmd_convolution *c, const fmmd_translation_kernel *translation,
                           int order, fmmd_arithmetic precision)
{
    const int edge = fmmd_surface_edge(FMMD_INNER, order), n = 2 * edge - 1;
    *c = (fmmd_convolution){edge,
                            n,
                            translation->dimension,
                            fmmd_surface_count(translation, FMMD_INNER, order),
                            fmmd_packed_stride(translation, FMMD_INNER, order),
                            (int)fmmd_round_up(n, FMMD_CHUNK),
                            .chunks = (n * n + FMMD_CHUNK - 1) / FMMD_CHUNK + 1};
    const size_t table = (size_t)n * c->row;
    c->cells = fmmd_alloc(c->count, sizeof *c->cells);
    c->twiddles = fmmd_alloc_zeroed(4 * table, fmmd_real_size(precision));
    c->spectra = fmmd_alloc_zeroed(fmmd_spectra_count(c), fmmd_real_size(precision));
    if (!c->cells || !c->twiddles || !c->spectra)
        return false;
    fmmd_pool pool = {0};
    const fmmd_surface surface = fmmd_surface_make(&pool, translation, 1, FMMD_INNER, order);
    if (!pool.failed)
        memcpy(c->cells, surface.cells, c->count * sizeof *c->cells);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            const double x = angle(c, i, j), parts[4] = {cos(x), -sin(x), cos(x), sin(x)};
            for (size_t part = 0; part < 4; part++)
                fmmd_real_put(c->twiddles, part * table + (size_t)i * c->row + j, parts[part],
                              precision);
        }
    return fmmd_pool_close(&pool);
}

typedef struct complex_matrix {
    fmmd_matrix real, imaginary;
} complex_matrix;

/* Transforms the fastest axis of `a`, keeps `count` frequencies, and makes that axis the slowest.
 */
static complex_matrix transform_axis(fmmd_pool *pool, const fmmd_convolution *c, complex_matrix a,
                                     int count)
{
    const int n = c->period;
    fmmd_matrix cosines = fmmd_zeros(pool, count, n), sines = fmmd_zeros(pool, count, n);
    for (int i = 0; i < sines.rows * n; i++) {
        cosines.data[i] = cos(angle(c, i / n, i % n));
        sines.data[i] = sin(angle(c, i / n, i % n));
    }
    const int rest = a.real.rows * a.real.columns / n;
    const fmmd_matrix x = {rest, n, a.real.data}, y = {rest, n, a.imaginary.data};
    complex_matrix b = {fmmd_times_transpose(pool, cosines, x),
                        fmmd_times_transpose(pool, cosines, y)};
    const fmmd_matrix sx = fmmd_times_transpose(pool, sines, x);
    const fmmd_matrix sy = fmmd_times_transpose(pool, sines, y);
    for (int i = 0; i < sy.rows * sy.columns; i++) {
        b.real.data[i] += sy.data[i];
        b.imaginary.data[i] -= sx.data[i];
    }
    return b;
}

static bool fill_offset(fmmd_convolution *c, const fmmd_basis_request *request, const int offset[3],
                        fmmd_arithmetic precision)
{
    const int n = c->period, cube = n * n * n, dimension = c->dimension;
    fmmd_pool pool = {0};
    const fmmd_matrix green =
        fmmd_green_grid(&pool, request->translation, request->parameter, request->order, offset, 0);
    for (int pair = 0; pair < dimension * dimension && !pool.failed; pair++) {
        complex_matrix a = {{1, cube, green.data + (size_t)pair * cube},
                            fmmd_zeros(&pool, 1, cube)};
        for (int axis = 0; axis < 3; axis++)
            a = transform_axis(&pool, c, a, axis < 2 ? n : c->edge);
        for (int z = 0; z < a.imaginary.rows && !pool.failed; z++)
            for (int f = 0; f < n * n; f++) {
                /* A plane other than the first also stands for its complex conjugate. */
                const double weight = (z ? 2.0 : 1.0) / cube;
                size_t at = ((size_t)z * c->chunks + f / FMMD_CHUNK) * dimension * dimension + pair;
                at = (at * FMMD_OFFSETS + fmmd_offset_index(offset[0], offset[1], offset[2])) * 2 *
                         FMMD_CHUNK +
                     f % FMMD_CHUNK;
                fmmd_real_put(c->spectra, at, weight * fmmd_row(a.real, z)[f], precision);
                fmmd_real_put(c->spectra, at + FMMD_CHUNK, weight * fmmd_row(a.imaginary, z)[f],
                              precision);
            }
    }
    return fmmd_pool_close(&pool);
}

bool fmmd_convolution_fill(fmmd_convolution *c, const fmmd_basis_request *request,
                           fmmd_arithmetic precision, const fmmd_control *control)
{
    bool ok = true;
#pragma omp parallel for num_threads(control->threads) schedule(dynamic) reduction(&& : ok)
    for (int i = 0; i < FMMD_OFFSETS; i++) {
        const int offset[3] = {i % 7 - 3, i / 7 % 7 - 3, i / 49 - 3};
        if ((abs(offset[0]) > 1 || abs(offset[1]) > 1 || abs(offset[2]) > 1) &&
            !fmmd_cancelled(control))
            ok = ok && fill_offset(c, request, offset, precision);
    }
    return ok;
}

void fmmd_convolution_free(fmmd_convolution *c)
{
    fmmd_free(c->cells);
    fmmd_free(c->twiddles);
    fmmd_free(c->spectra);
    *c = (fmmd_convolution){0};
}
