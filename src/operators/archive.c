/* The levels of a set, the smallest boxes' first, stand end to end in a few arrays. */
#include "operators/archive.h"

#include "base/memory.h"

#include <string.h>

enum { SIZES, PARITY, SHAPES, STRIPS, INPUTS, FLOATS, DOUBLES, N_ARRAYS };

/* Tiles and spectra go to the array of their precision. */
static const struct {
    const char *name;
    fmmd_element element;
    size_t columns;
} arrays[N_ARRAYS] = {
    {"order_rank_degree_size", FMMD_INT32, sizeof(fmmd_level_sizes) / sizeof(int32_t)},
    {"parity", FMMD_INT32, 1},
    {"products", FMMD_INT32, sizeof(fmmd_product_shape) / sizeof(int32_t)},
    {"strips", FMMD_INT32, sizeof(fmmd_strip) / sizeof(int32_t)},
    {"inputs", FMMD_INT32, 1},
    {"float32", FMMD_FLOAT32, 1},
    {"float64", FMMD_FLOAT64, 1}};

/* A place in each array. A writer without arrays only counts their rows. */
typedef struct cursor {
    char *next[N_ARRAYS];
    size_t rows[N_ARRAYS]; /* written so far, or yet to be read */
} cursor;

static size_t row_bytes(int array)
{
    return arrays[array].columns * fmmd_element_size(arrays[array].element);
}

static int reals_of(fmmd_arithmetic precision)
{
    return fmmd_is_float64(precision) ? DOUBLES : FLOATS;
}

static int64_t tile_numbers(const fmmd_product *product, fmmd_tiling tiling)
{
    return (int64_t)product->shape.n_tiles * FMMD_QUAD * tiling.sum_bytes /
           (int64_t)fmmd_real_size(tiling.precision);
}

static void write_rows(cursor *c, int array, size_t rows, const void *data)
{
    c->rows[array] += rows;
    if (c->next[array] && rows > 0)
        c->next[array] = mempcpy(c->next[array], data, rows * row_bytes(array));
}

static int64_t far_numbers(const fmmd_operator_spec *spec)
{
    const fmmd_far_request request = fmmd_far_request_of(spec);
    return spec->lattice.axes > 0 ? (int64_t)fmmd_far_table_count(&request) : 0;
}

static void write_levels(cursor *c, const fmmd_operators *operators)
{
    write_rows(c, DOUBLES, far_numbers(&operators->spec), operators->far_table);
    for (int level = operators->spec.n_levels - 1; level >= 0; level--) {
        const fmmd_level_operators *ops = &operators->levels[level];
        write_rows(c, SIZES, 1, &(fmmd_level_sizes){ops->order, ops->rank, ops->degree, ops->size});
        write_rows(c, PARITY, ops->size / FMMD_QUAD, ops->parity);
        for (int i = 0; i < FMMD_PRODUCTS; i++) {
            const fmmd_product *p = &ops->products[i];
            const fmmd_tiling tiling = fmmd_tiling_of(ops, i);
            if (!fmmd_has_product(ops, i))
                continue;
            write_rows(c, SHAPES, 1, &p->shape);
            write_rows(c, STRIPS, p->shape.n_strips, p->strips);
            write_rows(c, INPUTS, p->shape.n_steps, p->inputs);
            write_rows(c, reals_of(tiling.precision), tile_numbers(p, tiling), p->tiles);
        }
        write_rows(c, reals_of(ops->precision), fmmd_spectra_count(&ops->convolution),
                   ops->convolution.spectra);
    }
}

bool fmmd_operators_export(const fmmd_operators *operators, fmmd_record *record)
{
    cursor c = {0};
    write_levels(&c, operators);
    for (int a = 0; a < N_ARRAYS; a++)
        c.next[a] = fmmd_record_add(record, arrays[a].name, arrays[a].element, c.rows[a],
                                    arrays[a].columns);
    if (!record->failed)
        write_levels(&c, operators);
    return !record->failed;
}

static bool has_rows(const cursor *c, int array, int64_t rows)
{
    return rows >= 0 && (size_t)rows <= c->rows[array];
}

static bool read_rows(cursor *c, int array, int64_t rows, void *data)
{
    if (rows == 0)
        return true;
    if (!has_rows(c, array, rows) || !data)
        return false;
    memcpy(data, c->next[array], rows * row_bytes(array));
    c->next[array] += rows * row_bytes(array);
    c->rows[array] -= rows;
    return true;
}

/* A new block with the next rows, or NULL. */
static void *copy_rows(cursor *c, int array, int64_t rows)
{
    void *copy = has_rows(c, array, rows) ? fmmd_alloc(rows, row_bytes(array)) : NULL;
    if (copy)
        read_rows(c, array, rows, copy);
    return copy;
}

/* Whether product i has the dimensions that its use in the passes assumes. */
static bool fits(const fmmd_level_operators *ops, const fmmd_level_operators *child, int i)
{
    const int size = ops->size, terms = ops->polynomials.count,
              folded = fmmd_folded_count(&ops->transform);
    const struct {
        int images, rows, columns;
    } uses[FMMD_TRANSFER] = {[FMMD_FROM_MOMENTS] = {1, size, terms},
                             [FMMD_TO_COEFFICIENTS] = {1, terms, size},
                             [FMMD_FROM_SURFACE] = {1, size, folded},
                             [FMMD_TO_SURFACE] = {1, folded, size},
                             [FMMD_FROM_CHILDREN] = {8, size, child->size},
                             [FMMD_TO_CHILDREN] = {1, FMMD_CLASSES * child->size, size}};
    const fmmd_tiling tiling = fmmd_tiling_of(ops, i);
    if (i < FMMD_TRANSFER)
        return fmmd_product_is_sound(&ops->products[i], uses[i].images, uses[i].rows,
                                     uses[i].columns, tiling);
    return fmmd_product_is_sound(&ops->products[i], fmmd_bundle_of(ops, i)->n_images,
                                 fmmd_transfer_rows(ops, fmmd_transfer_kind(i)), size, tiling);
}

static bool read_product(cursor *c, fmmd_level_operators *ops, const fmmd_level_operators *child,
                         int i)
{
    fmmd_product *p = &ops->products[i];
    const fmmd_tiling tiling = fmmd_tiling_of(ops, i);
    if (!read_rows(c, SHAPES, 1, &p->shape))
        return false;
    p->strips = copy_rows(c, STRIPS, p->shape.n_strips);
    p->inputs = copy_rows(c, INPUTS, p->shape.n_steps);
    if (!p->strips || !p->inputs || !fits(ops, child, i))
        return false;
    p->tiles = copy_rows(c, reals_of(tiling.precision), tile_numbers(p, tiling));
    return p->tiles;
}

static bool are_sound(const fmmd_translation_kernel *translation, fmmd_level_sizes sizes)
{
    return sizes.order >= FMMD_MIN_ORDER && sizes.order <= FMMD_MAX_ORDER && sizes.degree >= 2 &&
           sizes.degree <= FMMD_MAX_DEGREE && sizes.size > 0 &&
           sizes.size % FMMD_WIDEST_VECTOR == 0 &&
           sizes.size <= 2 * fmmd_packed_values(translation, FMMD_INNER, sizes.order);
}

static bool read_level(cursor *c, fmmd_operators *operators, int level)
{
    fmmd_level_operators *ops = &operators->levels[level];
    fmmd_level_sizes sizes;
    if (!read_rows(c, SIZES, 1, &sizes) || !are_sound(operators->spec.translation, sizes))
        return false;
    int32_t *parity = copy_rows(c, PARITY, sizes.size / FMMD_QUAD);
    bool ok = parity && fmmd_operators_init_level(operators, level, sizes, parity);
    fmmd_free(parity);

    const fmmd_level_operators *child = level + 1 < operators->spec.n_levels ? ops + 1 : ops;
    for (int i = 0; ok && i < FMMD_PRODUCTS; i++)
        ok = !fmmd_has_product(ops, i) || read_product(c, ops, child, i);
    return ok &&
           read_rows(c, reals_of(ops->precision), (int64_t)fmmd_spectra_count(&ops->convolution),
                     ops->convolution.spectra);
}

bool fmmd_operators_import(fmmd_operators *operators, const fmmd_operator_spec *spec,
                           const fmmd_record *record)
{
    *operators = (fmmd_operators){
        *spec, fmmd_alloc_zeroed(spec->n_levels, sizeof(fmmd_level_operators)), NULL};
    cursor c = {0};
    for (int a = 0; a < N_ARRAYS; a++) {
        const fmmd_entry *entry = fmmd_record_find(record, arrays[a].name, arrays[a].element);
        if (!entry || entry->columns != arrays[a].columns)
            return false;
        c.next[a] = entry->data;
        c.rows[a] = entry->rows;
    }
    operators->far_table = copy_rows(&c, DOUBLES, far_numbers(spec));
    bool ok = operators->levels && operators->far_table;
    for (int level = spec->n_levels - 1; ok && level >= 0; level--)
        ok = read_level(&c, operators, level);
    return ok;
}
