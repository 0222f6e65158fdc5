/* Packing a dense matrix into strips of tiles. */
#include "operators/product.h"

#include "base/memory.h"
#include "operators/basis.h"

typedef struct packer {
    fmmd_product *product;
    const fmmd_product_source *source;
    fmmd_precision precision;
    int real_size, width; /* of a tile, in columns */
    int *heights;         /* of each step of the strip at hand */
} packer;

FMMD_DECLARE_VARIANTS(fmmd_multiplier, fmmd_multiplier);

const fmmd_multiplier *fmmd_multiplier_for(fmmd_isa isa, fmmd_precision precision)
{
    static const fmmd_multiplier *const variants[FMMD_ISA_COUNT][FMMD_PRECISION_COUNT] =
        FMMD_VARIANTS(fmmd_multiplier);
    return variants[isa][precision];
}

int fmmd_image_axes(int mirrors, int image)
{
    int axes = 0;
    for (; image; image >>= 1, mirrors &= mirrors - 1)
        axes |= image & 1 ? mirrors & -mirrors : 0;
    return axes;
}

static int parity_of(const int *parities, int quad)
{
    return parities ? parities[quad] : 0;
}

static bool is_negligible(const packer *p, int quad, int column)
{
    double sum = 0, limit = p->source->negligible;
    for (int i = 0; i < FMMD_QUAD; i++) {
        const double *row = fmmd_row(p->source->matrix, quad * FMMD_QUAD + i) + column;
        for (int j = 0; j < p->width; j++)
            sum += row[j] * row[j];
    }
    return sum <= limit * limit * FMMD_QUAD * p->width;
}

static void put_tile(packer *p, int quad, int column, double scale)
{
    size_t at = (size_t)p->product->n_tiles++ * FMMD_QUAD * p->width;
    for (int i = 0; i < FMMD_QUAD; i++)
        for (int j = 0; j < p->width; j++, at++) {
            double value = scale * fmmd_row(p->source->matrix, quad * FMMD_QUAD + i)[column + j];
            fmmd_real_put(p->product->tiles, at, value, p->precision);
        }
}

/* The panel holds [64 bytes of columns][Hadamard sum][member of the batch][64 bytes]. */
static void put_step(packer *p, const fmmd_strip *strip, int column, int height)
{
    const fmmd_product_source *source = p->source;
    fmmd_product *product = p->product;
    int parity = parity_of(source->row_parity, strip->quads[0]) ^
                 parity_of(source->column_parity, column / FMMD_QUAD);
    int sum = 0, byte = column * p->real_size;
    while (fmmd_image_axes(source->mirrors, sum) != (parity & source->mirrors))
        sum++;
    product->inputs[product->n_steps++] =
        (byte / FMMD_TILE_BYTES * product->images + sum) * FMMD_BATCH * FMMD_TILE_BYTES +
        byte % FMMD_TILE_BYTES;
    for (int t = 0; t < height; t++)
        put_tile(p, strip->quads[t], column,
                 source->scale * fmmd_mirror_sign(parity, source->flips));
}

/* Counts a strip's steps and tiles, and writes them too once there is room. */
static void put_strip(packer *p, const int *quads, int count)
{
    fmmd_product *product = p->product;
    const int n_columns = p->source->matrix.columns / p->width,
              vector = FMMD_TILE_BYTES / p->real_size;
    fmmd_strip strip = {0};
    for (int t = 0; t < count; t++)
        strip.quads[t] = quads[t];
    for (int s = 0; s < n_columns; s++) {
        int height = count;
        while (height > 0 && is_negligible(p, quads[height - 1], s * p->width))
            height--;
        p->heights[s] = height;
        strip.height = FMMD_MAX(strip.height, height);
    }
    for (int height = 1; height <= strip.height; height++) {
        for (int s = n_columns - 1; s >= 0; s--) {
            if (p->heights[s] != height)
                continue;
            strip.steps[height - 1]++;
            product->columns = FMMD_MAX(product->columns, (s * p->width / vector + 1) * vector);
            if (product->tiles) {
                put_step(p, &strip, s * p->width, height);
            } else {
                product->n_steps++;
                product->n_tiles += height;
            }
        }
    }
    if (strip.height > 0 && product->tiles)
        product->strips[product->n_strips] = strip;
    product->n_strips += strip.height > 0;
}

static bool is_needed(const packer *p, int quad)
{
    for (int column = 0; column < p->source->matrix.columns; column += p->width)
        if (!is_negligible(p, quad, column))
            return true;
    return false;
}

/* The rows of a strip read the same Hadamard sums, so they are of one class. */
static void put_strips(packer *p, int *quads)
{
    const fmmd_product_source *source = p->source;
    p->product->n_strips = p->product->n_steps = p->product->n_tiles = 0;
    for (int parity = 0; parity < FMMD_CLASSES; parity++) {
        int count = 0;
        for (int quad = 0; quad < source->matrix.rows / FMMD_QUAD; quad++)
            if (parity_of(source->row_parity, quad) == parity && is_needed(p, quad))
                quads[count++] = quad;
        for (int done = 0, strips = (count + FMMD_STRIP_TILES - 1) / FMMD_STRIP_TILES; strips > 0;
             strips--) {
            int height = (count - done + strips - 1) / strips;
            put_strip(p, quads + done, height);
            done += height;
        }
    }
}

bool fmmd_product_pack(fmmd_product *product, const fmmd_product_source *source,
                       fmmd_precision precision)
{
    *product = (fmmd_product){.images = 1 << __builtin_popcount((unsigned)source->mirrors)};
    int real_size = (int)fmmd_real_size(precision);
    int *scratch = fmmd_alloc((size_t)source->matrix.rows + source->matrix.columns, sizeof(int));
    if (!scratch)
        return false;
    packer p = {product,
                source,
                precision,
                real_size,
                FMMD_SUM_BYTES / real_size,
                scratch + source->matrix.rows};
    put_strips(&p, scratch);

    product->strips = fmmd_alloc(product->n_strips, sizeof(fmmd_strip));
    product->inputs = fmmd_alloc(product->n_steps, sizeof(int32_t));
    product->tiles = fmmd_alloc(product->n_tiles, FMMD_TILE_BYTES);
    bool ok = product->strips && product->inputs && product->tiles;
    if (ok)
        put_strips(&p, scratch);
    fmmd_free(scratch);
    return ok;
}

void fmmd_product_free(fmmd_product *product)
{
    fmmd_free(product->strips);
    fmmd_free(product->inputs);
    fmmd_free(product->tiles);
    *product = (fmmd_product){0};
}

bool fmmd_product_is_sound(const fmmd_product *product, int rows, int columns,
                           fmmd_precision precision)
{
    const int real_size = (int)fmmd_real_size(precision), images = product->images;
    if ((images != 1 && images != 2 && images != 4 && images != 8) || product->columns < 0 ||
        product->columns > columns || product->columns * real_size % FMMD_TILE_BYTES != 0)
        return false;
    int64_t steps = 0, tiles = 0;
    for (int s = 0; s < product->n_strips; s++) {
        const fmmd_strip *strip = &product->strips[s];
        if (strip->height < 1 || strip->height > FMMD_STRIP_TILES)
            return false;
        for (int t = 0; t < strip->height; t++) {
            if (strip->quads[t] < 0 || strip->quads[t] >= rows / FMMD_QUAD || strip->steps[t] < 0)
                return false;
            steps += strip->steps[t];
            tiles += (int64_t)strip->steps[t] * (t + 1);
        }
    }
    const int32_t line = FMMD_BATCH * FMMD_TILE_BYTES,
                  panel = product->columns * real_size * images * FMMD_BATCH;
    for (int s = 0; s < product->n_steps; s++) {
        int32_t input = product->inputs[s];
        if (input < 0 || input >= panel || input % line >= FMMD_TILE_BYTES ||
            input % FMMD_SUM_BYTES)
            return false;
    }
    return steps == product->n_steps && tiles == product->n_tiles;
}
