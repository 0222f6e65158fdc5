/* The fmmd_convolver of one variant. */
#include "operators/convolution.h"

#include "simd/vector.h"

#include <string.h>

/* The longest row of a small matrix, and the most numbers in each part of one. */
enum { LONGEST_ROW = 48, LARGEST_PART = LONGEST_ROW / 2 * LONGEST_ROW };

/* A complex matrix. Its imaginary part starts `part` numbers after its real one. */
typedef struct grid {
    real *data;
    ptrdiff_t row, part;
} grid;

static grid twiddles(const fmmd_convolution *c, bool backward)
{
    const ptrdiff_t part = (ptrdiff_t)c->period * c->row;
    return (grid){(real *)c->twiddles + (backward ? 2 * part : 0), c->row, part};
}

static grid plane_of(const fmmd_convolution *c, const void *plane, int component)
{
    const ptrdiff_t part = (ptrdiff_t)c->chunks * FMMD_CHUNK;
    return (grid){(real *)plane + 2 * part * component, c->period, part};
}

/* c = a b. A row is written in whole vectors, and so may spill into the next. The rows are written
 * in order, so each overwrites what the last one spilt. */
HOT static void product(int rows, int inner, int columns, grid a, grid b, grid c)
{
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < columns; j += LANES) {
            vec sums[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};
            for (ptrdiff_t k = 0; k < inner; k++)
                EACH (p, 4)
                    sums[p] = v_fma(v_set(a.data[p / 2 * a.part + i * a.row + k]),
                                    v_load(b.data + p % 2 * b.part + k * b.row + j), sums[p]);
            v_store(c.data + i * c.row + j, sums[0] - sums[3]);
            v_store(c.data + c.part + i * c.row + j, sums[1] + sums[2]);
        }
}

static void forward(const fmmd_convolution *c, int z, const void *densities, void *plane)
{
    _Alignas(64) real space[2][2 * LARGEST_PART];
    const ptrdiff_t part = (ptrdiff_t)c->edge * c->row;
    const grid w = twiddles(c, false);
    const grid summed = {space[0], c->row, part};
    const grid half = {space[1], c->row, part};
    for (int component = 0; component < c->dimension; component++) {
        const real *density = (const real *)densities + (ptrdiff_t)component * c->stride;
        memset(summed.data, 0, 2 * part * sizeof(real));
        for (int i = 0; i < c->count; i++)
            EACH (p, 2)
                summed.data[p * part + c->cells[i][1] * summed.row + c->cells[i][0]] +=
                    density[i] * w.data[p * w.part + z * w.row + c->cells[i][2]];
        product(c->edge, c->edge, c->period, summed, w, half);
        product(c->period, c->edge, c->period, w, half, plane_of(c, plane, component));
    }
}

static void backward(const fmmd_convolution *c, int z, const void *plane, void *values)
{
    _Alignas(64) real space[2][2 * LARGEST_PART];
    const ptrdiff_t part = (ptrdiff_t)c->edge * c->row;
    const grid w = twiddles(c, true);
    const grid half = {space[0], c->row, part};
    const grid summed = {space[1], c->row, part};
    for (int component = 0; component < c->dimension; component++) {
        real *value = (real *)values + (ptrdiff_t)component * c->stride;
        product(c->edge, c->period, c->period, w, plane_of(c, plane, component), half);
        product(c->edge, c->period, c->edge, half, w, summed);
        for (int i = 0; i < c->count; i++) {
            const real *sum = summed.data + c->cells[i][1] * summed.row + c->cells[i][0];
            const real *turn = w.data + z * w.row + c->cells[i][2];
            value[i] += sum[0] * turn[0] - sum[part] * turn[w.part];
        }
    }
}

/* Sums kernel times source over a family's sources, for one vector of frequencies and one
 * component. It serves the children from octant `first` on, as many as fit in the registers. */
INLINE void multiply_family(const fmmd_convolution *c, const fmmd_family *family,
                            const real *spectra, ptrdiff_t frequency, int component,
                            const int first)
{
    enum { CHILDREN = REGISTERS / 4, STEP = 2 * FMMD_CHUNK };
    const ptrdiff_t part = (ptrdiff_t)c->chunks * FMMD_CHUNK;
    vec sums[CHILDREN][2];
    EACH (o, CHILDREN)
        sums[o][0] = sums[o][1] = v_set(0);
    for (ptrdiff_t b = 0; b < c->dimension; b++, spectra += (ptrdiff_t)FMMD_OFFSETS * STEP)
        for (int s = 0; s < family->n_sources; s++) {
            const real *source = (const real *)family->sources[s].plane + 2 * b * part + frequency;
            const vec x = v_load(source), y = v_load(source + part);
            EACH (o, CHILDREN) {
                const int child = first + o;
                const int shift = (child & 1) + 7 * (child >> 1 & 1) + 49 * (child >> 2);
                const real *kernel =
                    spectra + (ptrdiff_t)(family->sources[s].offset - shift) * STEP;
                const vec u = v_load(kernel), v = v_load(kernel + FMMD_CHUNK);
                sums[o][0] = v_fnma(v, y, v_fma(u, x, sums[o][0]));
                sums[o][1] = v_fma(v, x, v_fma(u, y, sums[o][1]));
            }
        }
    EACH (o, CHILDREN)
        EACH (p, 2)
            if (family->targets[first + o])
                v_store((real *)family->targets[first + o] + (2 * component + p) * part + frequency,
                        sums[o][p]);
}

HOT static void multiply(const fmmd_convolution *c, int z, const fmmd_family *families, int count)
{
    const ptrdiff_t per_component = (ptrdiff_t)c->dimension * FMMD_OFFSETS * 2 * FMMD_CHUNK;
    for (ptrdiff_t f = 0; f < (ptrdiff_t)c->period * c->period; f += LANES)
        for (int component = 0; component < c->dimension; component++) {
            const ptrdiff_t chunk = (ptrdiff_t)z * c->chunks + f / FMMD_CHUNK;
            const real *spectra = (const real *)c->spectra +
                                  (chunk * c->dimension + component) * per_component +
                                  f % FMMD_CHUNK;
            for (int i = 0; i < count; i++)
                EACH (half, 32 / REGISTERS)
                    multiply_family(c, &families[i], spectra, f, component, 4 * half);
        }
}

const fmmd_convolver VARIANT(fmmd_convolver) = {forward, multiply, backward};
