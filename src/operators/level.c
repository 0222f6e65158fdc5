/* Packing a basis and its translations into the operators of a level. */
#include "operators/level.h"

#include "operators/pairs.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

static bool init_signs(fmmd_signs *signs, const fmmd_level_operators *ops,
                       fmmd_arithmetic precision)
{
    *signs = (fmmd_signs){fmmd_alloc((size_t)8 * ops->size, fmmd_real_size(precision)), ops->size};
    for (int i = 0; signs->rows && i < 8 * ops->size; i++)
        fmmd_real_put(signs->rows, i,
                      fmmd_mirror_sign(ops->parity[i % ops->size / FMMD_QUAD], i / ops->size),
                      precision);
    return signs->rows;
}

static bool init_surface(fmmd_level_operators *ops, const fmmd_translation_kernel *translation)
{
    fmmd_pool pool = {0};
    const fmmd_surface surface = fmmd_surface_make(&pool, translation, 1, FMMD_INNER, ops->order);
    const int stride = fmmd_packed_stride(translation, FMMD_INNER, ops->order);
    const int row = (int)fmmd_round_up(surface.n_octant, FMMD_QUAD);
    void *xyz = fmmd_alloc((size_t)4 * stride, fmmd_real_size(ops->precision));
    ops->surface = (fmmd_packed_surface){xyz, surface.count, stride,
                                         translation->dimension * stride, ops->parameter};
    ops->transform = (fmmd_parity_transform){fmmd_alloc_zeroed(row, sizeof *surface.images),
                                             surface.n_octant, row, translation->dimension, stride};
    pool.failed |= !xyz || !ops->transform.images;
    if (!pool.failed)
        memcpy(ops->transform.images, surface.images, surface.n_octant * sizeof *surface.images);
    for (int i = 0; i < stride && !pool.failed; i++) {
        double squared = 0;
        for (size_t a = 0; a < 3; a++) {
            fmmd_real_put(xyz, a * stride + i, surface.points[FMMD_MIN(i, surface.count - 1)][a],
                          ops->precision);
            squared += pow(fmmd_real_get(xyz, a * stride + i, ops->precision), 2);
        }
        fmmd_real_put(xyz, (size_t)3 * stride + i, squared, ops->precision);
    }
    return fmmd_pool_close(&pool);
}

static bool init_bundles(fmmd_level_operators *ops)
{
    /* At the next size, M2L by siblings gains a few percent of an apply, for several megabytes. */
    enum { LARGEST_FOR_SIBLINGS = 96 };
    ops->n_bundles = fmmd_list_bundles(
        ops->size * fmmd_real_size(ops->is_mixed ? FMMD_SINGLE : ops->precision), ops->bundles);
    if (ops->size > LARGEST_FOR_SIBLINGS || ops->is_mixed)
        return true;
    ops->sibling_bundles = fmmd_alloc(FMMD_SIBLING_BUNDLES, sizeof *ops->sibling_bundles);
    if (ops->sibling_bundles)
        fmmd_list_sibling_bundles(ops->sibling_bundles);
    return ops->sibling_bundles;
}

bool fmmd_level_init(fmmd_level_operators *ops, const fmmd_translation_kernel *translation,
                     const int32_t *parity)
{
    ops->parity = fmmd_alloc(ops->size / FMMD_QUAD, sizeof *parity);
    if (!ops->parity)
        return false;
    memcpy(ops->parity, parity, ops->size / FMMD_QUAD * sizeof *parity);
    return init_signs(&ops->signs, ops, ops->precision) &&
           (!ops->is_mixed || init_signs(&ops->small_signs, ops, FMMD_SINGLE)) &&
           fmmd_polynomials_init(&ops->polynomials, translation, ops->degree) &&
           init_surface(ops, translation) &&
           (ops->m2l == FMMD_M2L_FFT
                ? fmmd_convolution_init(&ops->convolution, translation, ops->order, ops->precision)
                : init_bundles(ops));
}

static bool pack(fmmd_level_operators *ops, int which, const fmmd_pool *pool,
                 fmmd_product_source source)
{
    return !pool->failed &&
           fmmd_product_pack(&ops->products[which], &source, fmmd_tiling_of(ops, which));
}

/* A product of one matrix and no images. */
static fmmd_product_source plain(fmmd_matrix matrix, const int *row_parity, double scale)
{
    return (fmmd_product_source){1, {matrix}, .row_parity = row_parity, .scale = scale};
}

/* P2M's matrix is the transpose of L2P's. */
static bool pack_polynomial_products(fmmd_level_operators *ops, const fmmd_basis *basis,
                                     const fmmd_series *series)
{
    fmmd_pool pool = {0};
    const fmmd_matrix modes = fmmd_series_matrix(&pool, basis, series, &ops->polynomials);
    const int *classes =
        fmmd_polynomial_classes(&pool, basis->request.translation, &ops->polynomials);
    const bool ok =
        pack(ops, FMMD_FROM_MOMENTS, &pool, plain(modes, ops->parity, 1)) &&
        pack(ops, FMMD_TO_COEFFICIENTS, &pool, plain(fmmd_transpose(&pool, modes), classes, 1));
    return fmmd_pool_close(&pool) && ok;
}

/* The parity transform of each mode, divided by 8, so that the inverse transform gives the mode
 * back. For inner products with folded values, set `count_once`. A point on a mirror plane is its
 * own image, and appears 2 or 4 times in the transform, so it is divided by that number too. */
static fmmd_matrix fold_modes(fmmd_pool *pool, const fmmd_parity_transform *transform,
                              fmmd_matrix modes, bool count_once)
{
    fmmd_matrix folded = fmmd_zeros(pool, modes.rows, fmmd_folded_count(transform));
    for (int k = 0; k < folded.rows; k++) {
        double *sums = fmmd_row(folded, k);
        fmmd_multiplier_for(FMMD_GENERIC, FMMD_DOUBLE)
            ->fold_surface(transform, fmmd_row(modes, k), sums, false);
        for (int j = 0; j < folded.columns; j++) {
            const int *images = transform->images[j % transform->row];
            int copies = 1;
            for (int m = 1; m < 8 && count_once; m++)
                copies += images[m] == images[0];
            sums[j] *= j % transform->row < transform->count ? 0.125 / copies : 0;
        }
    }
    return folded;
}

static fmmd_product_source from_surface(fmmd_pool *pool, const fmmd_level_operators *ops,
                                        fmmd_matrix modes)
{
    return plain(fold_modes(pool, &ops->transform, modes, true), ops->parity, 1);
}

/* Packs the products between the modes and the inner surface, in both directions. */
static bool pack_surface_products(fmmd_level_operators *ops, const fmmd_basis *basis)
{
    const fmmd_parity_transform *transform = &ops->transform;
    const int quads = fmmd_folded_count(transform) / FMMD_QUAD,
              per_class = transform->row / FMMD_QUAD;
    fmmd_pool pool = {0};
    int *parity = fmmd_pool_alloc(&pool, quads, sizeof(int));
    for (int q = 0; parity && q < quads; q++)
        parity[q] = q / per_class % 8 ^ basis->request.translation->parity[q / per_class / 8];
    const fmmd_matrix modes = fmmd_paired_values(&pool, basis);
    const fmmd_matrix to = fmmd_transpose(&pool, fold_modes(&pool, transform, modes, false));
    const bool ok = pack(ops, FMMD_FROM_SURFACE, &pool, from_surface(&pool, ops, modes)) &&
                    pack(ops, FMMD_TO_SURFACE, &pool, plain(to, parity, 1));
    return fmmd_pool_close(&pool) && ok;
}

/* L2L is the transpose of M2M times 1/2, because a local holds the field times
 * the box's half-width, and the child's is half of the parent's. Its matrix has eight blocks of
 * rows, each with the columns of one class of the parent's modes. */
bool fmmd_level_link(fmmd_level_operators *ops, const fmmd_basis *basis, const fmmd_basis *child,
                     const fmmd_control *control)
{
    fmmd_pool pool = {.cancel = control->cancel};
    const fmmd_matrix m2m = fmmd_paired_real(&pool, basis, fmmd_basis_m2m(&pool, basis, child));
    const fmmd_matrix l2l = fmmd_zeros(&pool, FMMD_CLASSES * m2m.columns, m2m.rows);
    int *blocks = fmmd_pool_alloc(&pool, l2l.rows / FMMD_QUAD, sizeof *blocks);
    for (int row = 0; row < l2l.rows && !pool.failed; row++) {
        const int block = row / m2m.columns, part = row / FMMD_QUAD % fmmd_mode_parts(child);
        blocks[row / FMMD_QUAD] = block + FMMD_CLASSES * part;
        for (int j = 0; j < l2l.columns; j++)
            if (ops->parity[j / FMMD_QUAD] % FMMD_CLASSES == block)
                fmmd_row(l2l, row)[j] = fmmd_row(m2m, j)[row % m2m.columns];
    }
    const fmmd_product_source up = {1, {m2m}, {7}, ops->parity, .scale = 1};
    const bool ok = pack(ops, FMMD_FROM_CHILDREN, &pool, up) &&
                    pack(ops, FMMD_TO_CHILDREN, &pool, plain(l2l, blocks, 0.5));
    return fmmd_pool_close(&pool) && ok;
}

bool fmmd_level_fill(fmmd_level_operators *ops, const fmmd_basis *basis, const fmmd_series *series,
                     const fmmd_basis *child, const fmmd_control *control)
{
    bool has_vertical = true, has_others = true;
#pragma omp parallel sections num_threads(FMMD_MIN(control->threads, 2))
    {
#pragma omp section
        has_vertical = !ops->has_children || fmmd_level_link(ops, basis, child, control);
#pragma omp section
        has_others =
            pack_polynomial_products(ops, basis, series) && pack_surface_products(ops, basis);
    }
    return has_vertical && has_others;
}

bool fmmd_level_copy(fmmd_level_operators *ops, const fmmd_level_operators *twin, bool linked)
{
    if (ops->m2l == FMMD_M2L_FFT)
        memcpy(ops->convolution.spectra, twin->convolution.spectra,
               fmmd_spectra_count(&ops->convolution) * fmmd_real_size(ops->precision));
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        if (fmmd_has_product(ops, i) &&
            (linked || (i != FMMD_FROM_CHILDREN && i != FMMD_TO_CHILDREN)) &&
            !fmmd_product_copy(&ops->products[i], &twin->products[i], fmmd_tiling_of(ops, i)))
            return false;
    return true;
}

bool fmmd_level_has_modes(const fmmd_level_operators *ops, const fmmd_basis *basis)
{
    if (basis->request.order != ops->order || fmmd_mode_parts(basis) * basis->size != ops->size)
        return false;
    fmmd_pool pool = {0};
    fmmd_product product = {0};
    const fmmd_tiling tiling = fmmd_tiling_of(ops, FMMD_FROM_SURFACE);
    const fmmd_product_source source = from_surface(&pool, ops, fmmd_paired_values(&pool, basis));
    const bool are_same =
        !pool.failed && fmmd_product_pack(&product, &source, tiling) &&
        fmmd_products_are_equal(&product, &ops->products[FMMD_FROM_SURFACE], tiling);
    fmmd_product_free(&product);
    fmmd_pool_close(&pool);
    return are_same;
}

void fmmd_level_free(fmmd_level_operators *ops)
{
    fmmd_free(ops->parity);
    fmmd_free(ops->sibling_bundles);
    fmmd_free(ops->signs.rows);
    fmmd_free(ops->small_signs.rows);
    fmmd_free(ops->polynomials.places);
    fmmd_free((void *)ops->surface.xyz);
    fmmd_free(ops->transform.images);
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        fmmd_product_free(&ops->products[i]);
    fmmd_convolution_free(&ops->convolution);
}

size_t fmmd_level_bytes(const fmmd_level_operators *ops)
{
    size_t bytes = sizeof *ops + fmmd_block_size(ops->sibling_bundles) +
                   fmmd_block_size(ops->convolution.spectra);
    for (const fmmd_product *p = ops->products; p < ops->products + FMMD_PRODUCTS; p++)
        bytes +=
            fmmd_block_size(p->strips) + fmmd_block_size(p->inputs) + fmmd_block_size(p->tiles);
    return bytes;
}
