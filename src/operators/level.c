/* Packing a basis and its translations into the operators of a level. */
#include "operators/level.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* With `coarse_leaves`, M2L into a leaf drops tiles that are this many times larger. The factor is
 * empirical; tests/bench/calibrate measures the errors that result. */
static const double leaf_tile_factor = 2.5;

/* Tiles below this share of M2L's norm are lost in float64's rounding, and are always dropped. */
static const double rounding_level = 1e-17;

bool fmmd_level_init(fmmd_level_operators *ops, const fmmd_translation_kernel *translation)
{
    fmmd_pool pool = {0};
    if (ops->m2l == FMMD_M2L_SVD)
        ops->n_bundles =
            fmmd_list_bundles(ops->size * fmmd_real_size(ops->precision), ops->bundles);
    for (fmmd_side side = FMMD_INNER; side <= FMMD_OUTER; side++) {
        fmmd_surface surface = fmmd_surface_make(&pool, translation, side, ops->order);
        int stride = fmmd_packed_stride(translation, side, ops->order);
        void *xyz = fmmd_alloc((size_t)4 * stride, fmmd_real_size(ops->precision));
        ops->surfaces[side] =
            (fmmd_packed_surface){xyz,
                                  surface.count,
                                  stride,
                                  fmmd_packed_values(translation, side, ops->order),
                                  side == FMMD_OUTER ? fmmd_monomial_count(translation) : 0,
                                  ops->parameter};
        const int row = (int)fmmd_round_up(surface.n_octant, FMMD_QUAD);
        fmmd_parity_transform *transform = &ops->transforms[side];
        *transform =
            (fmmd_parity_transform){fmmd_alloc_zeroed(row, sizeof *transform->images),
                                    surface.n_octant,
                                    row,
                                    translation->dimension,
                                    stride,
                                    ops->surfaces[side].values - translation->dimension * stride};
        pool.failed |= !xyz || !transform->images;
        if (!pool.failed)
            memcpy(transform->images, surface.images, surface.n_octant * sizeof *surface.images);
        for (int i = 0; i < stride && !pool.failed; i++) {
            double squared = 0;
            for (size_t a = 0; a < 3; a++) {
                fmmd_real_put(xyz, a * stride + i,
                              surface.points[FMMD_MIN(i, surface.count - 1)][a], ops->precision);
                squared += pow(fmmd_real_get(xyz, a * stride + i, ops->precision), 2);
            }
            fmmd_real_put(xyz, (size_t)3 * stride + i, squared, ops->precision);
        }
    }
    return fmmd_pool_close(&pool) &&
           (ops->m2l != FMMD_M2L_FFT ||
            fmmd_convolution_init(&ops->convolution, translation, ops->order, ops->precision));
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
        for (int j = 0; j < folded.columns - transform->polynomials; j++) {
            const int *images = transform->images[j % transform->row];
            int copies = 1;
            for (int m = 1; m < 8 && count_once; m++)
                copies += images[m] == images[0];
            sums[j] *= j % transform->row < transform->count ? 0.125 / copies : 0;
        }
    }
    return folded;
}

/* Packs the products between the modes and one surface, in both directions. */
static bool pack_surface_products(fmmd_level_operators *ops, const fmmd_basis *basis,
                                  fmmd_side side)
{
    const fmmd_parity_transform *transform = &ops->transforms[side];
    const fmmd_matrix modes = side == FMMD_INNER ? basis->on_inner : basis->on_outer;
    const int quads = fmmd_folded_count(transform) / FMMD_QUAD,
              per_class = transform->row / FMMD_QUAD;
    fmmd_pool pool = {0};
    int *parity = fmmd_pool_alloc(&pool, quads, sizeof(int));
    for (int q = 0; parity && q < quads; q++) {
        const int component = q / per_class / 8;
        parity[q] = component < transform->dimension
                        ? q / per_class % 8 ^ basis->request.translation->parity[component]
                        : FMMD_CLASSES;
    }
    const fmmd_product_source from = {
        1, {fold_modes(&pool, transform, modes, true)}, {0}, basis->parity, parity, .scale = 1};
    const fmmd_product_source to = {
        1,
        {fmmd_transpose(&pool, fold_modes(&pool, transform, modes, false))},
        {0},
        parity,
        basis->parity,
        .scale = 1};
    const bool ok =
        !pool.failed &&
        fmmd_product_pack(&ops->products[FMMD_FROM_SURFACE + side], &from, ops->precision) &&
        fmmd_product_pack(&ops->products[FMMD_TO_SURFACE + side], &to, ops->precision);
    return fmmd_pool_close(&pool) && ok;
}

/* Packs M2M and L2L. L2L is the transpose of M2M times 1/2, because a local holds the field times
 * the box's half-width, and the child's is half of the parent's. */
static bool pack_vertical(fmmd_level_operators *ops, const fmmd_basis *basis,
                          const fmmd_basis *child, const fmmd_control *control)
{
    fmmd_pool pool = {.cancel = control->cancel};
    const fmmd_matrix m2m = fmmd_basis_m2m(&pool, basis, child);
    const fmmd_product_source up = {1, {m2m}, {7}, basis->parity, child->parity, .scale = 1};
    const fmmd_product_source down = {
        1, {fmmd_transpose(&pool, m2m)}, {7}, child->parity, basis->parity, .scale = 0.5};
    const bool ok = !pool.failed &&
                    fmmd_product_pack(&ops->products[FMMD_FROM_CHILDREN], &up, ops->precision) &&
                    fmmd_product_pack(&ops->products[FMMD_TO_CHILD], &down, ops->precision);
    return fmmd_pool_close(&pool) && ok;
}

/* Packs M2L for a bundle whose far offsets are all +3, and for the bundles after it, which are its
 * mirror images with -3. They all come from the same dense matrices. */
static bool pack_bundle(fmmd_level_operators *ops, const fmmd_basis *basis, int index,
                        double negligible, const fmmd_control *control)
{
    const fmmd_bundle *bundle = &ops->bundles[index];
    fmmd_pool pool = {.cancel = control->cancel};
    fmmd_product_source source = {bundle->n_groups,
                                  .row_parity = basis->parity,
                                  .column_parity = basis->parity,
                                  .mixed = bundle->far,
                                  .scale = 1,
                                  .negligible = negligible};
    for (int g = 0, image = 0; g < bundle->n_groups; g++) {
        const int *offset = bundle->offsets[image];
        source.matrices[g] = fmmd_basis_m2l(&pool, basis, offset);
        source.mirrors[g] = bundle->mirrors[g];
        image += 1 << __builtin_popcount((unsigned)bundle->mirrors[g]);
    }
    for (int i = 0; i < 1 << __builtin_popcount((unsigned)bundle->far) && !pool.failed; i++) {
        source.flips = bundle[i].flips;
        fmmd_product_source for_leaves = source;
        for_leaves.negligible *= leaf_tile_factor;
        pool.failed = !fmmd_product_pack(&ops->products[FMMD_TRANSFER + index + i], &source,
                                         ops->precision) ||
                      (ops->coarse_leaves &&
                       !fmmd_product_pack(&ops->products[FMMD_LEAF_TRANSFER + index + i],
                                          &for_leaves, ops->precision));
    }
    return fmmd_pool_close(&pool);
}

/* Packs M2L. Let |K| be the Frobenius norm of the nearest transfer, at offset (2, 0, 0), and k the
 * size of an expansion. Dropping the tiles whose root mean square is below t |K| gives a relative
 * error near t sqrt(k), so t = error / sqrt(k). */
static bool pack_transfers(fmmd_level_operators *ops, const fmmd_basis *basis, double error,
                           const fmmd_control *control)
{
    fmmd_pool pool = {.cancel = control->cancel};
    double norm = sqrt(fmmd_squared_norm(fmmd_basis_m2l(&pool, basis, (const int[]){2, 0, 0})));
    double negligible = norm * fmax(error / sqrt(basis->size), rounding_level);
    bool ok = fmmd_pool_close(&pool);
#pragma omp parallel for num_threads(control->threads) schedule(dynamic) reduction(&& : ok)
    for (int i = 0; i < ops->n_bundles; i++)
        if (!ops->bundles[i].flips && !fmmd_cancelled(control))
            ok = ok && pack_bundle(ops, basis, i, negligible, control);
    return ok;
}

bool fmmd_level_fill(fmmd_level_operators *ops, const fmmd_basis *basis, const fmmd_basis *child,
                     double tile_error, const fmmd_control *control)
{
    return pack_surface_products(ops, basis, FMMD_INNER) &&
           pack_surface_products(ops, basis, FMMD_OUTER) &&
           (!ops->has_children || pack_vertical(ops, basis, child, control)) &&
           (ops->m2l == FMMD_M2L_FFT
                ? fmmd_convolution_fill(&ops->convolution, &basis->request, ops->precision, control)
                : pack_transfers(ops, basis, tile_error, control));
}

void fmmd_level_free(fmmd_level_operators *ops)
{
    for (int side = 0; side < 2; side++) {
        fmmd_free((void *)ops->surfaces[side].xyz);
        fmmd_free(ops->transforms[side].images);
    }
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        fmmd_product_free(&ops->products[i]);
    fmmd_convolution_free(&ops->convolution);
}

size_t fmmd_level_bytes(const fmmd_level_operators *ops)
{
    size_t bytes = sizeof *ops + fmmd_block_size(ops->convolution.spectra);
    for (const fmmd_product *p = ops->products; p < ops->products + FMMD_PRODUCTS; p++)
        bytes +=
            fmmd_block_size(p->strips) + fmmd_block_size(p->inputs) + fmmd_block_size(p->tiles);
    return bytes;
}
