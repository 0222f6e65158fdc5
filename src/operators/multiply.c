/* The fmmd_multiplier of one variant. */
#include "operators/product.h"

#include "simd/vector.h"

#include <string.h>

enum {
    TILE = FMMD_TILE_BYTES / sizeof(real),
    TILE_VECTORS = TILE / LANES,
    /* The tiles of a strip whose sums, for a whole batch, fit in the registers. */
    AT_ONCE = FMMD_STRIP_TILES * TILE_VECTORS * FMMD_BATCH < REGISTERS ? FMMD_STRIP_TILES : 1
};

/* For each member of the batch, takes the 2^axes inputs from image `first` on, gives them the
 * columns' mirror signs, and writes their Hadamard transform to the panel. */
INLINE void fold(const int axes, const fmmd_batch *batch, int first, ptrdiff_t columns,
                 const real *signs, real *panel)
{
    for (ptrdiff_t b = 0, count = batch->count; b < count; b++) {
        const real *inputs[8];
        EACH (m, 1 << axes)
            inputs[m] = batch->inputs[b][first + m];
        for (size_t j = 0; j < (size_t)columns; j += LANES) {
            vec x[8];
            EACH (m, 1 << axes)
                x[m] = v_load(inputs[m] + j);
            EACH (axis, axes) {
                const vec sign = v_load(signs + axis * columns + j);
                EACH (m, 1 << axes)
                    if (m >> axis & 1) {
                        const vec plain = x[m - (1 << axis)];
                        x[m - (1 << axis)] = v_fma(sign, x[m], plain);
                        x[m] = v_fnma(sign, x[m], plain);
                    }
            }
            real *to = panel + ((j - j % TILE) << axes) * FMMD_BATCH + b * TILE + j % TILE;
            EACH (m, 1 << axes)
                v_store(to + (ptrdiff_t)m * FMMD_BATCH * TILE, x[m]);
        }
    }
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
                vec x = v_load_quarter(input + (ptrdiff_t)b * TILE);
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
        EACH (t, FMMD_STRIP_TILES)
            if (strip->height == t + 1)
                at = apply_strip(members, t + 1, strip, at, batch, panel);
}

HOT static void multiply(const fmmd_product *product, const fmmd_batch *batch, void *panel)
{
    const real *signs = product->signs;
    real *slices = panel;
    for (int part = 0, image = 0; part < product->shape.n_parts; part++) {
        const ptrdiff_t mirrored = product->shape.parts[part].axes;
        const ptrdiff_t columns = product->shape.parts[part].columns;
        EACH (axes, 4)
            if (mirrored == axes)
                fold(axes, batch, image, columns, signs, slices);
        image += 1 << mirrored;
        signs += mirrored * columns;
        slices += FMMD_BATCH * columns << mirrored;
    }
    if (batch->count <= FMMD_BATCH / 2)
        apply_strips(FMMD_BATCH / 2, product, batch, panel);
    else
        apply_strips(FMMD_BATCH, product, batch, panel);
}

static void settle(void *sums, int rows, void *out, bool add)
{
    enum { PARTS = FMMD_SUM_BYTES / sizeof(real) };
    real *from = sums, *to = out;
    for (int i = 0; i < rows; i += LANES, from += (ptrdiff_t)PARTS * LANES) {
        vec x[4] = {v_set(0), v_set(0), v_set(0), v_set(0)};
        EACH (p, PARTS) {
            x[p] = v_load(from + (ptrdiff_t)p * LANES);
            v_store(from + (ptrdiff_t)p * LANES, v_set(0));
        }
        vec total = v_pair_sums(x[0], x[1]);
        if (PARTS == 4)
            total = v_pair_sums(total, v_pair_sums(x[2], x[3]));
        if (add)
            total += v_load(to + i);
        v_store(to + i, total);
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
    for (int i = 0; i < transform->polynomials; i += LANES)
        v_store((unfold ? on_surface : sums) + i, v_load((unfold ? sums : on_surface) + i));
}

const fmmd_multiplier VARIANT(fmmd_multiplier) = {multiply, settle, fold_surface};
