/* Packing a dense matrix into strips of tiles. */
#include "operators/product.h"

#include "base/memory.h"
#include "operators/basis.h"

#include <math.h>
#include <string.h>

typedef struct packer {
    fmmd_product *product;
    const fmmd_product_source *source;
    fmmd_tiling tiling;
    int real_size, width; /* of a tile, in columns */
    int n_steps;
    int *heights;       /* of each step of the strip at hand */
    double *tile_norms; /* [quad][step], from measure_tiles */
} packer;

FMMD_DECLARE_VARIANTS(fmmd_multiplier, fmmd_multiplier);

const fmmd_multiplier *fmmd_multiplier_for(fmmd_isa isa, fmmd_arithmetic precision)
{
    static const fmmd_multiplier *const variants[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT] =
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

static int image_count(const fmmd_product_shape *shape, int part)
{
    const int mirrors = shape->parts[part].mirrors;
    return 1 << ((mirrors & 1) + (mirrors >> 1 & 1) + (mirrors >> 2));
}

/* Steps are numbered [column of tiles][part]. */
static const double *entries_of(const packer *p, int row, int step)
{
    const int n_parts = p->source->n_parts;
    return fmmd_row(p->source->matrices[step % n_parts], row) + (size_t)(step / n_parts) * p->width;
}

static double *tile_norm(const packer *p, int quad, int step)
{
    return &p->tile_norms[(size_t)quad * p->n_steps + step];
}

/* Finds the squared norms of a part's tiles in one quad of rows, in units of the largest that may
 * be dropped. */
static void measure_tiles(const packer *p, int part, int quad)
{
    const fmmd_matrix matrix = p->source->matrices[part];
    const double limit = p->source->negligible, *entries = fmmd_row(matrix, quad * FMMD_QUAD);
    const double scale = limit > 0 ? 1 / (limit * limit * FMMD_QUAD * p->width) : INFINITY;
    const ptrdiff_t n = matrix.columns;
    for (int step = part; step < p->n_steps; step += p->source->n_parts) {
        double sum = 0;
        for (const double *end = entries + p->width; entries < end; entries++)
            sum += (entries[0] * entries[0] + entries[n] * entries[n]) +
                   (entries[2 * n] * entries[2 * n] + entries[3 * n] * entries[3 * n]);
        *tile_norm(p, quad, step) = sum > 0 ? sum * scale : 0;
    }
}

static bool is_negligible(const packer *p, int quad, int step)
{
    return *tile_norm(p, quad, step) <= 1;
}

/* Keeping one more line of a part's columns costs its Hadamard transform, about as much as three
 * tiles of 64 bytes for each image. So trailing lines are dropped whole, unless their tiles exceed
 * the threshold, in all, by more than that many. */
static void drop_trailing_lines(const packer *p, int part)
{
    enum { TILES_PER_IMAGE = 3 };
    const int per_line = FMMD_LINE_BYTES / p->tiling.sum_bytes;
    const int n_parts = p->source->n_parts, quads = p->source->matrices[0].rows / FMMD_QUAD;
    const int fold_cost = TILES_PER_IMAGE * per_line / 4 * image_count(&p->product->shape, part);
    for (int end = p->n_steps / n_parts; end > 0; end -= per_line) {
        double excess = 0;
        for (int quad = 0; quad < quads; quad++)
            for (int column = end - per_line; column < end; column++)
                excess += FMMD_MAX(*tile_norm(p, quad, column * n_parts + part) - 1, 0);
        if (excess > fold_cost)
            return;
        for (int quad = 0; quad < quads; quad++)
            for (int column = end - per_line; column < end; column++)
                *tile_norm(p, quad, column * n_parts + part) = 0;
    }
}

static void put_tile(packer *p, int quad, int step, double scale)
{
    size_t at = (size_t)p->product->shape.n_tiles++ * FMMD_QUAD * p->width;
    const double *entries = entries_of(p, quad * FMMD_QUAD, step);
    for (int i = 0; i < FMMD_QUAD; i++, entries += p->source->matrices[0].columns)
        for (int j = 0; j < p->width; j++)
            fmmd_real_put(p->product->tiles, at++, scale * entries[j], p->tiling.precision);
}

/* The numbers that one member of a batch has in the panel, for the parts before `end`. */
static int panel_count(const fmmd_product_shape *shape, int end)
{
    int count = 0;
    for (int i = 0; i < end; i++)
        count += shape->parts[i].columns * image_count(shape, i);
    return count;
}

/* Writes a step's tiles, and the place of its input in the panel. The panel is laid out as
 * [part][64 bytes of columns][Hadamard sum][member of the batch][64 bytes]. */
static void put_step(packer *p, const fmmd_strip *strip, int step, int height)
{
    const fmmd_product_source *source = p->source;
    fmmd_product_shape *shape = &p->product->shape;
    const int part = step % source->n_parts;
    const int column = step / source->n_parts * p->width;
    const int mirrors = source->mirrors[part];
    int sum = 0;
    while (fmmd_image_axes(mirrors, sum) != (source->row_parity[strip->quads[0]] & mirrors))
        sum++;
    const int byte = column * p->real_size;
    const int line = panel_count(shape, part) * p->real_size / FMMD_LINE_BYTES +
                     byte / FMMD_LINE_BYTES * image_count(shape, part) + sum;
    p->product->inputs[shape->n_steps++] =
        line * FMMD_BATCH * FMMD_LINE_BYTES + byte % FMMD_LINE_BYTES;
    for (int t = 0; t < height; t++)
        put_tile(p, strip->quads[t], step, source->scale);
}

static void count_step(packer *p, int step, int height)
{
    fmmd_product_shape *shape = &p->product->shape;
    int32_t *columns = &shape->parts[step % shape->n_parts].columns;
    const int end = (step / shape->n_parts + 1) * p->width;
    *columns = FMMD_MAX(*columns, (int32_t)fmmd_round_up(end, FMMD_LINE_BYTES / p->real_size));
    shape->n_steps++;
    shape->n_tiles += height;
}

/* Counts a strip's steps and tiles, or writes them once there is room. */
static void put_strip(packer *p, const int *quads, int count)
{
    fmmd_product *product = p->product;
    fmmd_strip strip = {.height = count};
    for (int t = 0; t < count; t++)
        strip.quads[t] = quads[t];
    for (int step = 0; step < p->n_steps; step++) {
        int height = count;
        while (height > 0 && is_negligible(p, quads[height - 1], step))
            height--;
        p->heights[step] = height;
    }
    for (int height = 1; height <= count; height++)
        for (int step = p->n_steps - 1; step >= 0; step--) {
            if (p->heights[step] != height)
                continue;
            strip.steps[height - 1]++;
            if (product->tiles)
                put_step(p, &strip, step, height);
            else
                count_step(p, step, height);
        }
    if (product->tiles)
        product->strips[product->shape.n_strips] = strip;
    product->shape.n_strips++;
}

static bool is_needed(const packer *p, int quad)
{
    for (int step = 0; step < p->n_steps; step++)
        if (!is_negligible(p, quad, step))
            return true;
    return false;
}

/* Groups the quads of rows into strips of about equal height. The classes of a strip's quads differ
 * only along `mixed` axes, so they read the same Hadamard sums, and symmetry gives them the same
 * zero tiles. */
static void put_strips(packer *p, int *quads)
{
    const fmmd_product_source *source = p->source;
    const int tallest = p->tiling.sum_bytes / 4;
    p->product->shape.n_strips = p->product->shape.n_steps = p->product->shape.n_tiles = 0;
    for (int parity = 0; parity < 2 * FMMD_CLASSES; parity++) {
        int count = 0;
        for (int quad = 0; quad < source->matrices[0].rows / FMMD_QUAD; quad++)
            if ((source->row_parity[quad] & ~source->mixed) == parity && is_needed(p, quad))
                quads[count++] = quad;
        for (int done = 0, strips = (count + tallest - 1) / tallest; strips > 0; strips--) {
            int height = (count - done + strips - 1) / strips;
            put_strip(p, quads + done, height);
            done += height;
        }
    }
}

static size_t tile_bytes(fmmd_tiling tiling)
{
    return (size_t)FMMD_QUAD * tiling.sum_bytes;
}

/* Makes room for the arrays of a product that has its shape. */
static bool allocate(fmmd_product *product, fmmd_tiling tiling)
{
    product->strips = fmmd_alloc(product->shape.n_strips, sizeof *product->strips);
    product->inputs = fmmd_alloc(product->shape.n_steps, sizeof *product->inputs);
    product->tiles = fmmd_alloc(product->shape.n_tiles, tile_bytes(tiling));
    return product->strips && product->inputs && product->tiles;
}

bool fmmd_product_pack(fmmd_product *product, const fmmd_product_source *source, fmmd_tiling tiling)
{
    *product = (fmmd_product){.shape.n_parts = source->n_parts};
    fmmd_product_shape *shape = &product->shape;
    for (int i = 0; i < source->n_parts; i++)
        shape->parts[i].mirrors = source->mirrors[i];
    const int real_size = (int)fmmd_real_size(tiling.precision),
              width = tiling.sum_bytes / real_size;
    const int rows = source->matrices[0].rows;
    const int n_steps = source->n_parts * source->matrices[0].columns / width;
    int *scratch = fmmd_alloc((size_t)rows + n_steps, sizeof(int));
    double *tile_norms = fmmd_alloc((size_t)rows / FMMD_QUAD * n_steps, sizeof(double));
    if (!scratch || !tile_norms) {
        fmmd_free(scratch);
        fmmd_free(tile_norms);
        return false;
    }
    packer p = {product,   source, tiling, real_size, width, n_steps, .heights = scratch + rows,
                tile_norms};
    for (int part = 0; part < source->n_parts; part++) {
        for (int quad = 0; quad < rows / FMMD_QUAD; quad++)
            measure_tiles(&p, part, quad);
        drop_trailing_lines(&p, part);
    }
    put_strips(&p, scratch);

    const bool ok = allocate(product, tiling);
    if (ok)
        put_strips(&p, scratch);
    fmmd_free(scratch);
    fmmd_free(tile_norms);
    return ok;
}

bool fmmd_product_copy(fmmd_product *copy, const fmmd_product *product, fmmd_tiling tiling)
{
    *copy = (fmmd_product){.shape = product->shape};
    if (!allocate(copy, tiling))
        return false;
    memcpy(copy->strips, product->strips, copy->shape.n_strips * sizeof *copy->strips);
    memcpy(copy->inputs, product->inputs, copy->shape.n_steps * sizeof *copy->inputs);
    memcpy(copy->tiles, product->tiles, copy->shape.n_tiles * tile_bytes(tiling));
    return true;
}

bool fmmd_products_are_equal(const fmmd_product *a, const fmmd_product *b, fmmd_tiling tiling)
{
    return memcmp(&a->shape, &b->shape, sizeof a->shape) == 0 &&
           memcmp(a->strips, b->strips, a->shape.n_strips * sizeof *a->strips) == 0 &&
           memcmp(a->inputs, b->inputs, a->shape.n_steps * sizeof *a->inputs) == 0 &&
           memcmp(a->tiles, b->tiles, a->shape.n_tiles * tile_bytes(tiling)) == 0;
}

void fmmd_product_free(fmmd_product *product)
{
    fmmd_free(product->strips);
    fmmd_free(product->inputs);
    fmmd_free(product->tiles);
    *product = (fmmd_product){0};
}

bool fmmd_product_is_sound(const fmmd_product *product, int images, int rows, int columns,
                           fmmd_tiling tiling)
{
    const fmmd_product_shape *shape = &product->shape;
    const int real_size = (int)fmmd_real_size(tiling.precision);
    if (shape->n_parts < 1 || shape->n_parts > FMMD_MAX_PARTS)
        return false;
    for (int i = 0; i < shape->n_parts; i++) {
        const int mirrors = shape->parts[i].mirrors, used = shape->parts[i].columns;
        if (mirrors < 0 || mirrors > 7 || used < 0 || used > columns ||
            used * real_size % FMMD_LINE_BYTES != 0)
            return false;
        images -= image_count(shape, i);
    }
    int64_t steps = 0, tiles = 0;
    for (int s = 0; s < shape->n_strips; s++) {
        const fmmd_strip *strip = &product->strips[s];
        if (strip->height < 1 || strip->height > tiling.sum_bytes / 4)
            return false;
        for (int t = 0; t < strip->height; t++) {
            if (strip->quads[t] < 0 || strip->quads[t] >= rows / FMMD_QUAD || strip->steps[t] < 0)
                return false;
            steps += strip->steps[t];
            tiles += (int64_t)strip->steps[t] * (t + 1);
        }
    }
    const int32_t line = FMMD_BATCH * FMMD_LINE_BYTES;
    const int32_t panel = panel_count(shape, shape->n_parts) * real_size * FMMD_BATCH;
    for (int s = 0; s < shape->n_steps; s++) {
        int32_t input = product->inputs[s];
        if (input < 0 || input >= panel || input % line >= FMMD_LINE_BYTES ||
            input % tiling.sum_bytes)
            return false;
    }
    return images == 0 && steps == shape->n_steps && tiles == shape->n_tiles;
}
