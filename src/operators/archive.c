/* An operator set as a record. The products of a stage stand end to end in three arrays. */
#include "operators/operators.h"

#include "base/memory.h"
#include "operators/basis.h"

#include <string.h>

enum { STRIP_COLUMNS = sizeof(fmmd_strip) / sizeof(int32_t) };
enum { IMAGES, COLUMNS, STRIPS, STEPS, TILES, HEADER_COLUMNS };

static size_t tile_columns(const fmmd_recipe *recipe)
{
    return FMMD_TILE_BYTES / fmmd_real_size(recipe->precision);
}

static int product_count(const fmmd_recipe *recipe)
{
    return recipe->m2l == FMMD_M2L_FFT ? FMMD_TRANSFER : FMMD_PRODUCTS;
}

bool fmmd_operators_export(const fmmd_operators *operators, fmmd_record *record)
{
    const fmmd_stage *stage = &operators->stage;
    const size_t columns = tile_columns(&operators->recipe);
    size_t n_strips = 0, n_steps = 0, n_tiles = 0;
    for (int i = 0; i < FMMD_PRODUCTS; i++) {
        n_strips += stage->products[i].n_strips;
        n_steps += stage->products[i].n_steps;
        n_tiles += stage->products[i].n_tiles;
    }
    int32_t *shape = fmmd_record_add(record, "order_rank_size", FMMD_INT32, 1, 3);
    int32_t *header = fmmd_record_add(record, "products", FMMD_INT32,
                                      product_count(&operators->recipe), HEADER_COLUMNS);
    fmmd_strip *strips = fmmd_record_add(record, "strips", FMMD_INT32, n_strips, STRIP_COLUMNS);
    int32_t *inputs = fmmd_record_add(record, "inputs", FMMD_INT32, n_steps, 1);
    double *tiles = fmmd_record_add(record, "tiles", FMMD_FLOAT64, n_tiles, columns);
    const size_t n_spectra = fmmd_spectra_count(&stage->convolution);
    double *spectra =
        fmmd_record_add(record, "spectra", FMMD_FLOAT64, n_spectra / FMMD_CHUNK, FMMD_CHUNK);
    if (record->failed)
        return false;

    for (size_t j = 0; j < n_spectra; j++)
        spectra[j] = fmmd_real_get(stage->convolution.spectra, j, operators->recipe.precision);

    memcpy(shape, (int32_t[]){stage->order, stage->rank, stage->size}, 3 * sizeof *shape);
    for (int i = 0; i < product_count(&operators->recipe); i++, header += HEADER_COLUMNS) {
        const fmmd_product *p = &stage->products[i];
        memcpy(header, (int32_t[]){p->images, p->columns, p->n_strips, p->n_steps, p->n_tiles},
               HEADER_COLUMNS * sizeof *header);
        strips = mempcpy(strips, p->strips, p->n_strips * sizeof *strips);
        inputs = mempcpy(inputs, p->inputs, p->n_steps * sizeof *inputs);
        for (size_t j = 0; j < p->n_tiles * columns; j++)
            *tiles++ = fmmd_real_get(p->tiles, j, operators->recipe.precision);
    }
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

static void *copy_tiles(reader *r, int32_t count, const fmmd_recipe *recipe)
{
    const double *wide = read_rows(r, count);
    void *tiles = wide ? fmmd_alloc(count, FMMD_TILE_BYTES) : NULL;
    for (size_t j = 0; tiles && j < count * tile_columns(recipe); j++)
        fmmd_real_put(tiles, j, wide[j], recipe->precision);
    return tiles;
}

static bool fits(const fmmd_stage *stage, int i, fmmd_precision precision)
{
    int rows = stage->size, columns = stage->size, mirrors = 0;
    if (i < FMMD_TO_SURFACE)
        columns = stage->shells[i - FMMD_FROM_SURFACE].values;
    else if (i < FMMD_FROM_CHILDREN)
        rows = stage->shells[i - FMMD_TO_SURFACE].values;
    else
        mirrors = i < FMMD_TRANSFER ? 7 : fmmd_groups()[i - FMMD_TRANSFER].mirrors;
    return stage->products[i].images == 1 << __builtin_popcount((unsigned)mirrors) &&
           fmmd_product_is_sound(&stage->products[i], rows, columns, precision);
}

bool fmmd_operators_import(fmmd_operators *operators, const fmmd_recipe *recipe,
                           const fmmd_record *record)
{
    *operators = (fmmd_operators){.recipe = *recipe};
    fmmd_stage *stage = &operators->stage;
    reader shapes = open_entry(record, "order_rank_size", FMMD_INT32, 3);
    reader headers = open_entry(record, "products", FMMD_INT32, HEADER_COLUMNS);
    reader strips = open_entry(record, "strips", FMMD_INT32, STRIP_COLUMNS);
    reader inputs = open_entry(record, "inputs", FMMD_INT32, 1);
    reader tiles = open_entry(record, "tiles", FMMD_FLOAT64, tile_columns(recipe));

    const int32_t *shape = read_rows(&shapes, 1);
    if (!shape || shape[0] < FMMD_MIN_ORDER || shape[0] > FMMD_MAX_ORDER)
        return false;
    *stage = (fmmd_stage){.order = shape[0], .rank = shape[1], .size = shape[2]};
    if (!fmmd_stage_make_shells(stage, recipe) || stage->size <= 0 || stage->size % 16 != 0 ||
        stage->size > 2 * stage->shells[FMMD_INNER].values)
        return false;

    reader spectra = open_entry(record, "spectra", FMMD_FLOAT64, FMMD_CHUNK);
    const size_t n_spectra = fmmd_spectra_count(&stage->convolution);
    const double *wide = read_rows(&spectra, (int32_t)(n_spectra / FMMD_CHUNK));
    if (n_spectra > 0 && !wide)
        return false;
    for (size_t j = 0; j < n_spectra; j++)
        fmmd_real_put(stage->convolution.spectra, j, wide[j], recipe->precision);

    for (int i = 0; i < product_count(recipe); i++) {
        const int32_t *h = read_rows(&headers, 1);
        if (!h)
            return false;
        fmmd_product *p = &stage->products[i];
        *p = (fmmd_product){h[IMAGES],
                            h[COLUMNS],
                            h[STRIPS],
                            h[STEPS],
                            h[TILES],
                            copy_rows(&strips, h[STRIPS]),
                            copy_rows(&inputs, h[STEPS]),
                            copy_tiles(&tiles, h[TILES], recipe)};
        if (!p->strips || !p->inputs || !p->tiles || !fits(stage, i, recipe->precision))
            return false;
    }
    return true;
}
