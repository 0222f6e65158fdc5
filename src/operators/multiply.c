/* The fmmd_multiplier of one variant. */
#include "operators/product.h"

#include "simd/vector.h"

#include <string.h>

enum {
    LINE = FMMD_LINE_BYTES / sizeof(real),
    PARTIAL_SUMS = REPEATED_BYTES / sizeof(real), /* for each row */
    TILE = 4 * PARTIAL_SUMS,
    TILE_VECTORS = TILE / LANES,
    TALLEST = REPEATED_BYTES / 4,
    /* The tiles of a strip whose sums, for a whole batch, fit in the registers. */
    AT_ONCE = TALLEST * TILE_VECTORS * FMMD_BATCH < REGISTERS ? TALLEST : 1
};

/* Writes the Hadamard transform of each member's images, from `first` on, to the panel. Each image
 * is first multiplied by the signs of its own mirror and of the member's orientation. */
INLINE void fold(const int axes, int mirrors, const fmmd_batch *batch, int first, ptrdiff_t columns,
                 real *panel)
{
    const real *signs = batch->signs->rows;
    const ptrdiff_t size = batch->signs->size;
    const real *axis_signs[3];
    EACH (axis, axes) {
        axis_signs[axis] = signs + (mirrors & -mirrors) * size;
        mirrors &= mirrors - 1;
    }
    for (ptrdiff_t b = 0, count = batch->count; b < count; b++) {
        const real *inputs[8], *own_signs = signs + batch->orientations[b] * size;
        EACH (m, 1 << axes)
            inputs[m] = batch->inputs[b][first + m];
        real *line = panel + b * LINE;
        for (ptrdiff_t start = 0; start < columns;
             start += LINE, line += (FMMD_BATCH * LINE) << axes)
            EACH (v, LINE / LANES) {
                const ptrdiff_t j = start + (ptrdiff_t)v * LANES;
                const vec own = v_load(own_signs + j);
                vec x[8];
                EACH (m, 1 << axes)
                    x[m] = v_load(inputs[m] + j);
                EACH (axis, axes) {
                    vec sign = v_load(axis_signs[axis] + j);
                    if (axis == 0)
                        sign *= own;
                    EACH (m, 1 << axes)
                        if (m >> axis & 1) {
                            vec plain = x[m - (1 << axis)];
                            if (axis == 0)
                                plain = plain * own;
                            x[m - (1 << axis)] = v_fma(sign, x[m], plain);
                            x[m] = v_fnma(sign, x[m], plain);
                        }
                }
                if (axes == 0)
                    x[0] *= own;
                EACH (m, 1 << axes)
                    v_store(line + (ptrdiff_t)m * FMMD_BATCH * LINE + (ptrdiff_t)v * LANES, x[m]);
            }
    }
}

/* The same for inputs with no images and no orientation. */
INLINE void copy(const fmmd_batch *batch, ptrdiff_t columns, real *panel)
{
    for (ptrdiff_t b = 0; b < batch->count; b++)
        for (ptrdiff_t j = 0; j < columns; j += LINE)
            memcpy(panel + j * FMMD_BATCH + b * LINE, (const real *)batch->inputs[b][0] + j,
                   FMMD_LINE_BYTES);
}

typedef struct cursor {
    const int32_t *input;
    const real *tile;
} cursor;

/* Applies the tiles of a strip from `first` on, as many as fit, to `members` of the batch. */
INLINE cursor apply_tiles(const int members, const int height, const int first,
                          const fmmd_strip *strip, cursor at, const fmmd_batch *batch,
                          const char *panel)
{
    const int count = height - first < AT_ONCE ? height - first : AT_ONCE;
    vec sums[AT_ONCE * TILE_VECTORS][FMMD_BATCH];
    EACH (v, count * TILE_VECTORS)
        EACH (b, members)
            sums[v][b] = v_set(0);

    EACH (t, first) { /* Shorter steps have none of these tiles. */
        at.input += strip->steps[t];
        at.tile += (ptrdiff_t)strip->steps[t] * (t + 1) * TILE;
    }
    EACH (t, height - first) {
        const int tall = first + t + 1, used = t < count ? t + 1 : count;
        for (int left = strip->steps[tall - 1]; left > 0;
             left--, at.tile += (ptrdiff_t)tall * TILE) {
            const real *input = (const real *)(panel + *at.input++);
            vec tiles[AT_ONCE * TILE_VECTORS];
            EACH (v, used * TILE_VECTORS)
                tiles[v] = v_load(at.tile + (ptrdiff_t)first * TILE + (ptrdiff_t)v * LANES);
            EACH (b, members) {
                vec x = v_load_repeated(input + (ptrdiff_t)b * LINE);
                EACH (v, used * TILE_VECTORS)
                    sums[v][b] = v_fma(tiles[v], x, sums[v][b]);
            }
        }
    }

    const int filled = batch->count;
    ptrdiff_t rows[AT_ONCE];
    EACH (t, count)
        rows[t] = (ptrdiff_t)strip->quads[first + t] * TILE;
    EACH (b, members) {
        /* Up to two of the last members may be unused, and their sums are discarded. */
        if (b > members - FMMD_BATCH / 2 && b >= filled)
            break;
        real *own = batch->sums[b];
        EACH (v, count * TILE_VECTORS) {
            real *to = own + rows[v / TILE_VECTORS] + (ptrdiff_t)(v % TILE_VECTORS) * LANES;
            v_store(to, v_load(to) + sums[v][b]);
        }
    }
    return at;
}

INLINE cursor apply_strip(const int members, const int height, const fmmd_strip *strip, cursor at,
                          const fmmd_batch *batch, const char *panel)
{
    cursor end = apply_tiles(members, height, 0, strip, at, batch, panel);
    EACH (first, height)
        if (first > 0 && first % AT_ONCE == 0)
            apply_tiles(members, height, first, strip, at, batch, panel);
    return end;
}

INLINE void apply_strips(const int members, const fmmd_product *product, const fmmd_batch *batch,
                         const char *panel)
{
    cursor at = {product->inputs, product->tiles};
    for (const fmmd_strip *strip = product->strips, *end = strip + product->shape.n_strips;
         strip < end; strip++)
        EACH (t, TALLEST)
            if (strip->height == t + 1)
                at = apply_strip(members, t + 1, strip, at, batch, panel);
}

HOT static void multiply(const fmmd_product *product, const fmmd_batch *batch, void *panel)
{
    real *slices = panel;
    if (!batch->signs)
        copy(batch, product->shape.parts[0].columns, slices);
    for (int part = 0, image = 0; part < product->shape.n_parts && batch->signs; part++) {
        const int mirrors = product->shape.parts[part].mirrors;
        const int mirrored = (mirrors & 1) + (mirrors >> 1 & 1) + (mirrors >> 2);
        const ptrdiff_t columns = product->shape.parts[part].columns;
        EACH (axes, 4)
            if (mirrored == axes)
                fold(axes, mirrors, batch, image, columns, slices);
        image += 1 << mirrored;
        slices += FMMD_BATCH * columns << mirrored;
    }
    if (batch->count <= FMMD_BATCH / 2)
        apply_strips(FMMD_BATCH / 2, product, batch, panel);
    else
        apply_strips(FMMD_BATCH, product, batch, panel);
}

/* The sums of the LANES rows from `first` on, times their signs. It zeroes their partial sums. */
INLINE vec take_totals(real *sums, ptrdiff_t first, const real *signs)
{
    vec x[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};
    EACH (p, PARTIAL_SUMS) {
        real *partial = sums + first * PARTIAL_SUMS + (ptrdiff_t)p * LANES;
        x[p] = v_load(partial);
        v_store(partial, v_set(0));
    }
    vec total = PARTIAL_SUMS > 1 ? v_pair_sums(x[0], x[1]) : x[0];
    if (PARTIAL_SUMS > 2)
        total = v_pair_sums(total, v_pair_sums(x[2], x[3]));
    if (signs)
        total *= v_load(signs + first);
    return total;
}

HOT static void settle(void *sums, int rows, const void *signs, void *out, bool add)
{
    real *to = out;
    for (int i = 0; i < rows; i += LANES) {
        vec total = take_totals(sums, i, signs);
        if (add)
            total += v_load(to + i);
        v_store(to + i, total);
    }
}

HOT static void settle_wide(void *sums, int rows, const void *signs, double *out)
{
    for (int i = 0; i < rows; i += LANES)
        v_accumulate(out + i, take_totals(sums, i, signs), 1, LANES);
}

HOT static void spread(const void *parts, const fmmd_signs *signs, void *const images[8])
{
    const ptrdiff_t size = signs->size;
    for (ptrdiff_t i = 0; i < size; i += LANES) {
        vec x[8];
        EACH (c, 8)
            x[c] = v_load((const real *)parts + c * size + i);
        EACH (axis, 3)
            EACH (m, 8)
                if (m >> axis & 1) {
                    const vec plain = x[m - (1 << axis)];
                    x[m - (1 << axis)] = plain + x[m];
                    x[m] = plain - x[m];
                }
        EACH (m, 8) {
            real *to = images[m];
            if (to)
                v_store(to + i, v_fma(v_load((const real *)signs->rows + m * size + i), x[m],
                                      v_load(to + i)));
        }
    }
}

INLINE void hadamard(real x[8])
{
    EACH (axis, 3)
        EACH (m, 8)
            if (m >> axis & 1) {
                const real plain = x[m - (1 << axis)];
                x[m - (1 << axis)] = plain + x[m];
                x[m] = plain - x[m];
            }
}

HOT static void fold_surface(const fmmd_parity_transform *transform, void *values, void *folded,
                             bool unfold)
{
    const ptrdiff_t row = transform->row, stride = transform->stride;
    real *on_surface = values, *sums = folded, x[8];
    for (int c = 0; c < transform->dimension; c++, on_surface += stride, sums += 8 * row) {
        if (unfold) /* Densities are zero in the padding. */
            memset(on_surface + stride - 16, 0, 16 * sizeof(real));
        for (ptrdiff_t i = 0; unfold && i < transform->count; i++) {
            EACH (m, 8)
                x[m] = sums[m * row + i];
            hadamard(x);
            EACH (m, 8)
                on_surface[transform->images[i][m]] = x[m];
        }
        for (ptrdiff_t i = 0; !unfold && i < row; i++) {
            EACH (m, 8)
                x[m] = on_surface[transform->images[i][m]];
            hadamard(x);
            EACH (m, 8)
                sums[m * row + i] = x[m];
        }
    }
}

const fmmd_multiplier VARIANT(fmmd_multiplier) = {multiply, settle, settle_wide, spread,
                                                  fold_surface};
