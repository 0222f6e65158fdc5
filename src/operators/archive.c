/* The record has a few arrays. In each, the rows of all products of all levels stand end to end,
 * from the smallest boxes to the largest. */
#include "operators/archive.h"

#include "base/memory.h"

#include <string.h>

enum { SIZES, SHAPES, STRIPS, INPUTS, TILES, SIGNS, SPECTRA, N_ARRAYS };

/* An array with `columns` holds int32. One with 0 holds float64, and a row has as many numbers as a
 * tile has in the set's precision. */
static const struct {
    const char *name;
    size_t columns;
} arrays[N_ARRAYS] = {{"order_rank_size", 3},
                      {"products", sizeof(fmmd_product_shape) / sizeof(int32_t)},
                      {"strips", sizeof(fmmd_strip) / sizeof(int32_t)},
                      {"inputs", 1},
                      {"tiles", 0},
                      {"signs", 0},
                      {"spectra", 0}};

/* A place in each array. A writer without arrays only counts their rows. */
typedef struct cursor {
    fmmd_arithmetic precision;
    char *next[N_ARRAYS];
    size_t rows[N_ARRAYS]; /* written so far, or yet to be read */
} cursor;

static size_t columns_of(const cursor *c, int array)
{
    return arrays[array].columns ? arrays[array].columns
                                 : FMMD_TILE_BYTES / fmmd_real_size(c->precision);
}

static fmmd_element element_of(int array)
{
    return arrays[array].columns ? FMMD_INT32 : FMMD_FLOAT64;
}

static void write_rows(cursor *c, int array, size_t rows, const void *data)
{
    const size_t count = rows * columns_of(c, array);
    c->rows[array] += rows;
    if (!c->next[array] || count == 0)
        return;
    if (element_of(array) == FMMD_INT32)
        memcpy(c->next[array], data, count * sizeof(int32_t));
    for (size_t j = 0; element_of(array) == FMMD_FLOAT64 && j < count; j++)
        ((double *)c->next[array])[j] = fmmd_real_get(data, j, c->precision);
    c->next[array] += count * fmmd_element_size(element_of(array));
}

static void write_levels(cursor *c, const fmmd_operators *operators)
{
    for (int level = operators->spec.n_levels - 1; level >= 0; level--) {
        const fmmd_level_operators *ops = &operators->levels[level];
        write_rows(c, SIZES, 1, (int32_t[]){ops->order, ops->rank, ops->size});
        for (int i = 0; i < FMMD_PRODUCTS; i++) {
            const fmmd_product *p = &ops->products[i];
            if (!fmmd_has_product(ops, i))
                continue;
            write_rows(c, SHAPES, 1, &p->shape);
            write_rows(c, STRIPS, p->shape.n_strips, p->strips);
            write_rows(c, INPUTS, p->shape.n_steps, p->inputs);
            write_rows(c, TILES, p->shape.n_tiles, p->tiles);
            write_rows(c, SIGNS, fmmd_sign_count(&p->shape) / columns_of(c, SIGNS), p->signs);
        }
        write_rows(c, SPECTRA, fmmd_spectra_count(&ops->convolution) / columns_of(c, SPECTRA),
                   ops->convolution.spectra);
    }
}

bool fmmd_operators_export(const fmmd_operators *operators, fmmd_record *record)
{
    cursor c = {.precision = operators->spec.precision};
    write_levels(&c, operators);
    for (int a = 0; a < N_ARRAYS; a++)
        c.next[a] =
            fmmd_record_add(record, arrays[a].name, element_of(a), c.rows[a], columns_of(&c, a));
    if (!record->failed)
        write_levels(&c, operators);
    return !record->failed;
}

static bool read_rows(cursor *c, int array, int64_t rows, void *data)
{
    if (rows < 0 || (size_t)rows > c->rows[array] || (rows > 0 && !data))
        return false;
    const size_t count = rows * columns_of(c, array);
    if (count == 0)
        return true;
    if (element_of(array) == FMMD_INT32)
        memcpy(data, c->next[array], count * sizeof(int32_t));
    for (size_t j = 0; element_of(array) == FMMD_FLOAT64 && j < count; j++)
        fmmd_real_put(data, j, ((const double *)c->next[array])[j], c->precision);
    c->next[array] += count * fmmd_element_size(element_of(array));
    c->rows[array] -= rows;
    return true;
}

/* A new block with the next rows, or NULL. */
static void *copy_rows(cursor *c, int array, int64_t rows)
{
    const size_t row_bytes =
        arrays[array].columns ? arrays[array].columns * sizeof(int32_t) : FMMD_TILE_BYTES;
    void *copy = (size_t)rows <= c->rows[array] ? fmmd_alloc(rows, row_bytes) : NULL;
    if (copy)
        read_rows(c, array, rows, copy);
    return copy;
}

/* Whether product i, as it was read, suits the sizes of what it will be applied to. */
static bool product_is_sound(const fmmd_level_operators *ops, const fmmd_level_operators *child,
                             int i)
{
    int rows = i == FMMD_TO_CHILD ? child->size : ops->size, images = 1;
    int columns = i == FMMD_FROM_CHILDREN ? child->size : ops->size;
    if (i < FMMD_TO_SURFACE)
        columns = fmmd_folded_count(&ops->transforms[i - FMMD_FROM_SURFACE]);
    else if (i < FMMD_FROM_CHILDREN)
        rows = fmmd_folded_count(&ops->transforms[i - FMMD_TO_SURFACE]);
    else
        images = i < FMMD_TRANSFER ? 8 : ops->bundles[(i - FMMD_TRANSFER) % FMMD_GROUPS].n_images;
    return fmmd_product_is_sound(&ops->products[i], images, rows, columns, ops->precision);
}

static bool read_product(cursor *c, fmmd_level_operators *ops, const fmmd_level_operators *child,
                         int i)
{
    fmmd_product *p = &ops->products[i];
    if (!read_rows(c, SHAPES, 1, &p->shape))
        return false;
    p->strips = copy_rows(c, STRIPS, p->shape.n_strips);
    p->inputs = copy_rows(c, INPUTS, p->shape.n_steps);
    if (!p->strips || !p->inputs || !product_is_sound(ops, child, i))
        return false;
    p->tiles = copy_rows(c, TILES, p->shape.n_tiles);
    p->signs = copy_rows(c, SIGNS, fmmd_sign_count(&p->shape) / (int64_t)columns_of(c, SIGNS));
    return p->tiles && p->signs;
}

static bool read_level(cursor *c, fmmd_operators *operators, int level)
{
    fmmd_level_operators *ops = &operators->levels[level];
    int32_t size[3];
    if (!read_rows(c, SIZES, 1, size) || size[0] < FMMD_MIN_ORDER || size[0] > FMMD_MAX_ORDER ||
        size[2] <= 0 || size[2] % 16 != 0 ||
        size[2] > 2 * fmmd_packed_values(operators->spec.translation, FMMD_INNER, size[0]) ||
        !fmmd_operators_init_level(operators, level, size[0], size[1], size[2]))
        return false;
    const fmmd_level_operators *child = level + 1 < operators->spec.n_levels ? ops + 1 : ops;
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        if (fmmd_has_product(ops, i) && !read_product(c, ops, child, i))
            return false;
    return read_rows(c, SPECTRA,
                     (int64_t)(fmmd_spectra_count(&ops->convolution) / columns_of(c, SPECTRA)),
                     ops->convolution.spectra);
}

bool fmmd_operators_import(fmmd_operators *operators, const fmmd_operator_spec *spec,
                           const fmmd_record *record)
{
    *operators =
        (fmmd_operators){*spec, fmmd_alloc_zeroed(spec->n_levels, sizeof(fmmd_level_operators))};
    cursor c = {.precision = spec->precision};
    for (int a = 0; a < N_ARRAYS; a++) {
        const fmmd_entry *entry = fmmd_record_find(record, arrays[a].name, element_of(a));
        if (!entry || entry->columns != columns_of(&c, a))
            return false;
        c.next[a] = entry->data;
        c.rows[a] = entry->rows;
    }
    bool ok = operators->levels;
    for (int level = spec->n_levels - 1; ok && level >= 0; level--)
        ok = read_level(&c, operators, level);
    return ok;
}
