/* An operator set as a record. The products of a stage stand end to end in a few arrays. */
#include "operators/operators.h"

#include "base/memory.h"
#include "operators/basis.h"

#include <string.h>

enum {
    STRIP_COLUMNS = sizeof(fmmd_strip) / sizeof(int32_t),
    SHAPE_COLUMNS = sizeof(fmmd_product_shape) / sizeof(int32_t)
};

static size_t tile_columns(const fmmd_recipe *recipe)
{
    return FMMD_TILE_BYTES / fmmd_real_size(recipe->precision);
}

static double *widen(double *to, const void *from, size_t count, fmmd_precision precision)
{
    for (size_t j = 0; j < count; j++)
        *to++ = fmmd_real_get(from, j, precision);
    return to;
}

bool fmmd_operators_export(const fmmd_operators *operators, fmmd_record *record)
{
    const fmmd_stage *stage = &operators->stage;
    const fmmd_precision precision = operators->recipe.precision;
    const fmmd_product *products[FMMD_PRODUCTS];
    size_t count = 0;
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        if (fmmd_has_product(operators, stage, i))
            products[count++] = &stage->products[i];
    const size_t columns = tile_columns(&operators->recipe);
    const size_t n_spectra = fmmd_spectra_count(&stage->convolution);
    size_t n_strips = 0, n_steps = 0, n_tiles = 0, n_signs = 0;
    for (size_t i = 0; i < count; i++) {
        const fmmd_product *p = products[i];
        n_strips += p->shape.n_strips;
        n_steps += p->shape.n_steps;
        n_tiles += p->shape.n_tiles;
        n_signs += fmmd_sign_count(&p->shape);
    }
    int32_t *sizes = fmmd_record_add(record, "order_rank_size", FMMD_INT32, 1, 3);
    fmmd_product_shape *shapes =
        fmmd_record_add(record, "products", FMMD_INT32, count, SHAPE_COLUMNS);
    fmmd_strip *strips = fmmd_record_add(record, "strips", FMMD_INT32, n_strips, STRIP_COLUMNS);
    int32_t *inputs = fmmd_record_add(record, "inputs", FMMD_INT32, n_steps, 1);
    double *tiles = fmmd_record_add(record, "tiles", FMMD_FLOAT64, n_tiles, columns);
    double *signs = fmmd_record_add(record, "signs", FMMD_FLOAT64, n_signs / columns, columns);
    double *spectra =
        fmmd_record_add(record, "spectra", FMMD_FLOAT64, n_spectra / columns, columns);
    if (record->failed)
        return false;

    memcpy(sizes, (int32_t[]){stage->order, stage->rank, stage->size}, 3 * sizeof *sizes);
    for (size_t i = 0; i < count; i++) {
        const fmmd_product *p = products[i];
        *shapes++ = p->shape;
        strips = mempcpy(strips, p->strips, p->shape.n_strips * sizeof *strips);
        inputs = mempcpy(inputs, p->inputs, p->shape.n_steps * sizeof *inputs);
        tiles = widen(tiles, p->tiles, p->shape.n_tiles * columns, precision);
        signs = widen(signs, p->signs, fmmd_sign_count(&p->shape), precision);
    }
    widen(spectra, stage->convolution.spectra, n_spectra, precision);
    return true;
}

/* The rows of an entry that are yet to be read. */
typedef struct reader {
    const char *next;
    size_t rows, row_bytes;
} reader;

static reader open_entry(const fmmd_record *record, const char *name, fmmd_element element,
                         size_t columns)
{
    const fmmd_entry *entry = fmmd_record_find(record, name, element);
    if (!entry || entry->columns != columns)
        return (reader){0};
    return (reader){entry->data, entry->rows, columns * fmmd_element_size(element)};
}

static const void *read_rows(reader *r, int32_t count)
{
    if (!r->next || count < 0 || (size_t)count > r->rows)
        return NULL;
    r->rows -= count;
    r->next += count * r->row_bytes;
    return r->next - count * r->row_bytes;
}

static void *copy_rows(reader *r, int32_t count)
{
    const void *rows = read_rows(r, count);
    void *copy = rows ? fmmd_alloc(count, r->row_bytes) : NULL;
    return copy ? memcpy(copy, rows, count * r->row_bytes) : NULL;
}

/* Reads rows of 64 bytes in the recipe's precision. */
static bool narrow_rows(reader *r, int32_t count, const fmmd_recipe *recipe, void *to)
{
    const double *wide = read_rows(r, count);
    for (size_t j = 0; wide && to && j < count * tile_columns(recipe); j++)
        fmmd_real_put(to, j, wide[j], recipe->precision);
    return wide && to;
}

static bool copy_tiles(reader *r, int32_t count, const fmmd_recipe *recipe, void **tiles)
{
    *tiles = (size_t)count <= r->rows ? fmmd_alloc(count, FMMD_TILE_BYTES) : NULL;
    return narrow_rows(r, count, recipe, *tiles);
}

static bool fits(const fmmd_stage *stage, int i, fmmd_precision precision)
{
    int rows = stage->size, columns = stage->size, images = 1;
    if (i < FMMD_TO_SURFACE)
        columns = fmmd_folded_count(&stage->foldings[i - FMMD_FROM_SURFACE]);
    else if (i < FMMD_FROM_CHILDREN)
        rows = fmmd_folded_count(&stage->foldings[i - FMMD_TO_SURFACE]);
    else
        images = i < FMMD_TRANSFER ? 8 : stage->bundles[(i - FMMD_TRANSFER) % FMMD_GROUPS].n_images;
    return fmmd_product_is_sound(&stage->products[i], images, rows, columns, precision);
}

bool fmmd_operators_import(fmmd_operators *operators, const fmmd_recipe *recipe,
                           const fmmd_record *record)
{
    *operators = (fmmd_operators){.recipe = *recipe};
    fmmd_stage *stage = &operators->stage;
    const int columns = (int)tile_columns(recipe);
    reader sizes = open_entry(record, "order_rank_size", FMMD_INT32, 3);
    reader shapes = open_entry(record, "products", FMMD_INT32, SHAPE_COLUMNS);
    reader strips = open_entry(record, "strips", FMMD_INT32, STRIP_COLUMNS);
    reader inputs = open_entry(record, "inputs", FMMD_INT32, 1);
    reader tiles = open_entry(record, "tiles", FMMD_FLOAT64, columns);
    reader signs = open_entry(record, "signs", FMMD_FLOAT64, columns);
    reader spectra = open_entry(record, "spectra", FMMD_FLOAT64, columns);

    const int32_t *size = read_rows(&sizes, 1);
    if (!size || size[0] < FMMD_MIN_ORDER || size[0] > FMMD_MAX_ORDER || size[2] <= 0 ||
        size[2] % 16 != 0)
        return false;
    *stage = (fmmd_stage){.order = size[0], .rank = size[1], .size = size[2]};
    if (!fmmd_stage_outline(stage, recipe) || stage->size > 2 * stage->shells[FMMD_INNER].values)
        return false;

    for (int i = 0; i < FMMD_PRODUCTS; i++) {
        if (!fmmd_has_product(operators, stage, i))
            continue;
        const fmmd_product_shape *shape = read_rows(&shapes, 1);
        if (!shape)
            return false;
        fmmd_product *p = &stage->products[i];
        *p = (fmmd_product){*shape, .strips = copy_rows(&strips, shape->n_strips),
                            .inputs = copy_rows(&inputs, shape->n_steps)};
        if (!p->strips || !p->inputs || !fits(stage, i, recipe->precision) ||
            !copy_tiles(&tiles, shape->n_tiles, recipe, &p->tiles) ||
            !copy_tiles(&signs, fmmd_sign_count(shape) / columns, recipe, &p->signs))
            return false;
    }
    const fmmd_convolution *c = &stage->convolution;
    return !c->spectra ||
           narrow_rows(&spectra, (int32_t)(fmmd_spectra_count(c) / columns), recipe, c->spectra);
}
