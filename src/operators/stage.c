/* Packing a basis and its translations into a stage. */
#include "operators/stage.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* How much more M2L into a leaf may drop, in a lenient stage. */
static const double leniency = 2.5;

bool fmmd_stage_outline(fmmd_stage *stage, const fmmd_kernel_form *form)
{
    fmmd_pool pool = {0};
    if (stage->m2l == FMMD_M2L_SVD)
        stage->n_bundles =
            fmmd_list_bundles(stage->size * fmmd_real_size(stage->precision), stage->bundles);
    for (fmmd_side side = FMMD_INNER; side <= FMMD_OUTER; side++) {
        fmmd_surface surface = fmmd_surface_make(&pool, form, side, stage->order);
        int stride = fmmd_shell_stride(form, side, stage->order);
        void *xyz = fmmd_alloc((size_t)4 * stride, fmmd_real_size(stage->precision));
        stage->shells[side] = (fmmd_shell){xyz,
                                           surface.count,
                                           stride,
                                           fmmd_shell_values(form, side, stage->order),
                                           side == FMMD_OUTER ? fmmd_monomial_count(form) : 0,
                                           stage->parameter};
        const int row = (int)fmmd_round_up(surface.n_octant, FMMD_QUAD);
        fmmd_folding *folding = &stage->foldings[side];
        *folding = (fmmd_folding){fmmd_alloc_zeroed(row, sizeof *folding->images),
                                  surface.n_octant,
                                  row,
                                  form->dimension,
                                  stride,
                                  stage->shells[side].values - form->dimension * stride};
        pool.failed |= !xyz || !folding->images;
        if (!pool.failed)
            memcpy(folding->images, surface.images, surface.n_octant * sizeof *surface.images);
        for (int i = 0; i < stride && !pool.failed; i++) {
            double squared = 0;
            for (size_t a = 0; a < 3; a++) {
                fmmd_real_put(xyz, a * stride + i,
                              surface.points[FMMD_MIN(i, surface.count - 1)][a], stage->precision);
                squared += pow(fmmd_real_get(xyz, a * stride + i, stage->precision), 2);
            }
            fmmd_real_put(xyz, (size_t)3 * stride + i, squared, stage->precision);
        }
    }
    return fmmd_pool_close(&pool) &&
           (stage->m2l != FMMD_M2L_FFT ||
            fmmd_convolution_init(&stage->convolution, form, stage->order, stage->precision));
}

/* The modes on a surface, folded, so that unfolding them gives them back. To be applied to folded
 * values instead, they must `count_once` the points that are their own mirror images. */
static fmmd_matrix fold_modes(fmmd_pool *pool, const fmmd_folding *folding, fmmd_matrix modes,
                              bool count_once)
{
    fmmd_matrix folded = fmmd_zeros(pool, modes.rows, fmmd_folded_count(folding));
    for (int k = 0; k < folded.rows; k++) {
        double *sums = fmmd_row(folded, k);
        fmmd_multiplier_for(FMMD_GENERIC, FMMD_DOUBLE)
            ->fold_surface(folding, fmmd_row(modes, k), sums, false);
        for (int j = 0; j < folded.columns - folding->polynomials; j++) {
            const int *images = folding->images[j % folding->row];
            int copies = 1;
            for (int m = 1; m < 8 && count_once; m++)
                copies += images[m] == images[0];
            sums[j] *= j % folding->row < folding->count ? 0.125 / copies : 0;
        }
    }
    return folded;
}

static bool pack_fits(fmmd_stage *stage, const fmmd_basis *basis, fmmd_side side)
{
    const fmmd_folding *folding = &stage->foldings[side];
    const fmmd_matrix modes = side == FMMD_INNER ? basis->on_inner : basis->on_outer;
    const int quads = fmmd_folded_count(folding) / FMMD_QUAD, per_class = folding->row / FMMD_QUAD;
    fmmd_pool pool = {0};
    int *parity = fmmd_pool_alloc(&pool, quads, sizeof(int));
    for (int q = 0; parity && q < quads; q++) {
        const int component = q / per_class / 8;
        parity[q] = component < folding->dimension
                        ? q / per_class % 8 ^ basis->request.form->parity[component]
                        : FMMD_CLASSES;
    }
    const fmmd_product_source from = {
        1, {fold_modes(&pool, folding, modes, true)}, {0}, basis->parity, parity, .scale = 1};
    const fmmd_product_source to = {
        1,
        {fmmd_transpose(&pool, fold_modes(&pool, folding, modes, false))},
        {0},
        parity,
        basis->parity,
        .scale = 1};
    const bool ok =
        !pool.failed &&
        fmmd_product_pack(&stage->products[FMMD_FROM_SURFACE + side], &from, stage->precision) &&
        fmmd_product_pack(&stage->products[FMMD_TO_SURFACE + side], &to, stage->precision);
    return fmmd_pool_close(&pool) && ok;
}

/* L2L is the transpose of M2M. The half is the child's size, which its local is multiplied by. */
static bool pack_vertical(fmmd_stage *stage, const fmmd_basis *basis, const fmmd_basis *child,
                          const fmmd_control *control)
{
    fmmd_pool pool = {.cancel = control->cancel};
    const fmmd_matrix m2m = fmmd_basis_m2m(&pool, basis, child);
    const fmmd_product_source up = {1, {m2m}, {7}, basis->parity, child->parity, .scale = 1};
    const fmmd_product_source down = {
        1, {fmmd_transpose(&pool, m2m)}, {7}, child->parity, basis->parity, .scale = 0.5};
    const bool ok =
        !pool.failed &&
        fmmd_product_pack(&stage->products[FMMD_FROM_CHILDREN], &up, stage->precision) &&
        fmmd_product_pack(&stage->products[FMMD_TO_CHILD], &down, stage->precision);
    return fmmd_pool_close(&pool) && ok;
}

/* Packs M2L for a bundle with no flips, and for its mirror images. */
static bool pack_bundle(fmmd_stage *stage, const fmmd_basis *basis, int index, double negligible,
                        const fmmd_control *control)
{
    const fmmd_bundle *bundle = &stage->bundles[index];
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
        for_leaves.negligible *= leniency;
        pool.failed =
            !fmmd_product_pack(&stage->products[FMMD_TRANSFER + index + i], &source,
                               stage->precision) ||
            (stage->lenient && !fmmd_product_pack(&stage->products[FMMD_LEAF_TRANSFER + index + i],
                                                  &for_leaves, stage->precision));
    }
    return fmmd_pool_close(&pool);
}

/* Dropping the tiles below t |K| gives an error near t sqrt(k), where K is the nearest transfer. */
static bool pack_transfers(fmmd_stage *stage, const fmmd_basis *basis, double error,
                           const fmmd_control *control)
{
    fmmd_pool pool = {.cancel = control->cancel};
    double norm = sqrt(fmmd_squared_norm(fmmd_basis_m2l(&pool, basis, (const int[]){2, 0, 0})));
    double negligible = norm * fmax(error / sqrt(basis->size), 1e-17);
    bool ok = fmmd_pool_close(&pool);
#pragma omp parallel for num_threads(control->threads) schedule(dynamic) reduction(&& : ok)
    for (int i = 0; i < stage->n_bundles; i++)
        if (!stage->bundles[i].flips && !fmmd_cancelled(control))
            ok = ok && pack_bundle(stage, basis, i, negligible, control);
    return ok;
}

bool fmmd_stage_fill(fmmd_stage *stage, const fmmd_basis *basis, const fmmd_basis *child,
                     double tile_error, const fmmd_control *control)
{
    return pack_fits(stage, basis, FMMD_INNER) && pack_fits(stage, basis, FMMD_OUTER) &&
           (!stage->has_children || pack_vertical(stage, basis, child, control)) &&
           (stage->m2l == FMMD_M2L_FFT ? fmmd_convolution_fill(&stage->convolution, &basis->request,
                                                               stage->precision, control)
                                       : pack_transfers(stage, basis, tile_error, control));
}

void fmmd_stage_free(fmmd_stage *stage)
{
    for (int side = 0; side < 2; side++) {
        fmmd_free((void *)stage->shells[side].xyz);
        fmmd_free(stage->foldings[side].images);
    }
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        fmmd_product_free(&stage->products[i]);
    fmmd_convolution_free(&stage->convolution);
}

size_t fmmd_stage_bytes(const fmmd_stage *stage)
{
    size_t bytes = sizeof *stage + fmmd_block_size(stage->convolution.spectra);
    for (const fmmd_product *p = stage->products; p < stage->products + FMMD_PRODUCTS; p++)
        bytes +=
            fmmd_block_size(p->strips) + fmmd_block_size(p->inputs) + fmmd_block_size(p->tiles);
    return bytes;
}
