/* Building an operator set: find a basis that is accurate enough, and pack its translations. */
#include "operators/operators.h"

#include "base/memory.h"
#include "operators/basis.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Changes whenever a recipe would give other numbers, so that stored sets are not mistaken. */
enum { REVISION = 1 };

/* OpenBLAS has buffers for only so many callers at once. */
enum { MAX_BUILDERS = 32 };

/* How the error of a grade is shared out. The basis errs at both ends of a translation. */
static const double basis_share = 0.55, tile_share = 0.5, leniency = 2.5;

/* The error of order 3, and what each further order divides it by, as measured for Laplace. */
static const double third_order_error = 9e-4, order_ratio = 8.7;

double fmmd_grade_error(int grade)
{
    return pow(10, -(double)grade / FMMD_GRADES_PER_DECADE);
}

double fmmd_order_error(int order)
{
    return third_order_error * pow(order_ratio, 3 - order);
}

int fmmd_order_for(double error)
{
    int order = FMMD_MIN_ORDER;
    while (order < FMMD_MAX_ORDER && fmmd_order_error(order) > error)
        order++;
    return order;
}

void fmmd_recipe_key(const fmmd_recipe *recipe, char *key, size_t size)
{
    char accuracy[48];
    if (recipe->grade)
        (void)snprintf(accuracy, sizeof accuracy, "grade%d%s", recipe->grade,
                       recipe->lenient ? "-lenient" : "");
    else
        (void)snprintf(accuracy, sizeof accuracy, "p%d-k%d", recipe->order, recipe->rank);
    (void)snprintf(key, size, "%s-%s-%s-float%d-r%d", recipe->kernel->form->name,
                   recipe->m2l == FMMD_M2L_FFT ? "fft" : "svd", accuracy,
                   8 * (int)fmmd_real_size(recipe->precision), REVISION);
}

/* For a grade, the order starts below its usual value, and rises until the basis is good enough. */
fmmd_basis fmmd_basis_for(fmmd_pool *pool, const fmmd_recipe *recipe, int threads)
{
    const fmmd_kernel_form *form = recipe->kernel->form;
    fmmd_basis_request request = {.form = form, .order = recipe->order, .rank = recipe->rank};
    if (!recipe->grade) {
        request.error = 0.01 * fmmd_order_error(recipe->order);
        return fmmd_basis_make(pool, &request, threads);
    }

    request.error = basis_share * fmmd_grade_error(recipe->grade);
    for (request.order = fmmd_order_for(3 * request.error);; request.order++) {
        fmmd_basis basis = fmmd_basis_make(pool, &request, threads);
        if (pool->failed || basis.floor_error <= 0.85 * request.error ||
            request.order == FMMD_MAX_ORDER)
            return basis;
        fmmd_pool_close(pool);
    }
}

bool fmmd_stage_outline(fmmd_stage *stage, const fmmd_recipe *recipe)
{
    const fmmd_kernel_form *form = recipe->kernel->form;
    fmmd_pool pool = {0};
    if (recipe->m2l == FMMD_M2L_SVD)
        stage->n_bundles =
            fmmd_list_bundles(stage->size * fmmd_real_size(recipe->precision), stage->bundles);
    for (fmmd_side side = FMMD_INNER; side <= FMMD_OUTER; side++) {
        fmmd_surface surface = fmmd_surface_make(&pool, form, side, stage->order);
        int stride = fmmd_shell_stride(side, stage->order);
        void *xyz = fmmd_alloc((size_t)4 * stride, fmmd_real_size(recipe->precision));
        stage->shells[side] = (fmmd_shell){xyz, surface.count, stride,
                                           fmmd_shell_values(side, stage->order, form->dimension),
                                           side == FMMD_OUTER};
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
                              surface.points[FMMD_MIN(i, surface.count - 1)][a], recipe->precision);
                squared += pow(fmmd_real_get(xyz, a * stride + i, recipe->precision), 2);
            }
            fmmd_real_put(xyz, (size_t)3 * stride + i, squared, recipe->precision);
        }
    }
    return fmmd_pool_close(&pool) &&
           (recipe->m2l != FMMD_M2L_FFT ||
            fmmd_convolution_init(&stage->convolution, form, stage->order, recipe->precision));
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

static bool pack_fits(fmmd_stage *stage, const fmmd_basis *basis, fmmd_side side,
                      fmmd_precision precision)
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
        fmmd_product_pack(&stage->products[FMMD_FROM_SURFACE + side], &from, precision) &&
        fmmd_product_pack(&stage->products[FMMD_TO_SURFACE + side], &to, precision);
    return fmmd_pool_close(&pool) && ok;
}

/* L2L is the transpose of M2M. The half is the child's size, which its local is multiplied by. */
static bool pack_vertical(fmmd_stage *stage, const fmmd_basis *basis, const fmmd_basis *child,
                          fmmd_precision precision)
{
    fmmd_pool pool = {0};
    const fmmd_matrix m2m = fmmd_basis_m2m(&pool, basis, child);
    const fmmd_product_source up = {1, {m2m}, {7}, basis->parity, child->parity, .scale = 1};
    const fmmd_product_source down = {
        1, {fmmd_transpose(&pool, m2m)}, {7}, child->parity, basis->parity, .scale = 0.5};
    const bool ok = !pool.failed &&
                    fmmd_product_pack(&stage->products[FMMD_FROM_CHILDREN], &up, precision) &&
                    fmmd_product_pack(&stage->products[FMMD_TO_CHILD], &down, precision);
    return fmmd_pool_close(&pool) && ok;
}

/* Packs M2L for a bundle with no flips, and for its mirror images. */
static bool pack_bundle(fmmd_stage *stage, const fmmd_basis *basis, int index, double negligible,
                        const fmmd_recipe *recipe)
{
    const fmmd_bundle *bundle = &stage->bundles[index];
    fmmd_pool pool = {0};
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
                               recipe->precision) ||
            (recipe->lenient && !fmmd_product_pack(&stage->products[FMMD_LEAF_TRANSFER + index + i],
                                                   &for_leaves, recipe->precision));
    }
    return fmmd_pool_close(&pool);
}

/* Dropping the tiles below t |K| gives an error near t sqrt(k), where K is the nearest transfer. */
static bool pack_transfers(fmmd_stage *stage, const fmmd_basis *basis, const fmmd_recipe *recipe,
                           const fmmd_control *control)
{
    fmmd_pool pool = {0};
    double error =
        recipe->grade ? tile_share * fmmd_grade_error(recipe->grade) : 0.1 * basis->error;
    double norm = sqrt(fmmd_squared_norm(fmmd_basis_m2l(&pool, basis, (const int[]){2, 0, 0})));
    double negligible = norm * fmax(error / sqrt(basis->size), 1e-17);
    bool ok = fmmd_pool_close(&pool);
#pragma omp parallel for num_threads(control->threads) schedule(dynamic) reduction(&& : ok)
    for (int i = 0; i < stage->n_bundles; i++)
        if (!stage->bundles[i].flips && !fmmd_cancelled(control))
            ok = ok && pack_bundle(stage, basis, i, negligible, recipe);
    return ok;
}

fmmd_status fmmd_operators_build(fmmd_operators *operators, const fmmd_recipe *recipe,
                                 const fmmd_control *control, fmmd_error *error)
{
    *operators = (fmmd_operators){.recipe = *recipe};
    fmmd_stage *stage = &operators->stage;
    const fmmd_control team = {FMMD_MIN(control->threads, MAX_BUILDERS), control->cancel};
    fmmd_pool pool = {0};
    fmmd_blas_enter();
    fmmd_basis basis = fmmd_basis_for(&pool, recipe, control->threads);
    *stage = (fmmd_stage){.order = basis.request.order, .rank = basis.rank, .size = basis.size};
    bool ok =
        !pool.failed && fmmd_stage_outline(stage, recipe) &&
        pack_fits(stage, &basis, FMMD_INNER, recipe->precision) &&
        pack_fits(stage, &basis, FMMD_OUTER, recipe->precision) &&
        pack_vertical(stage, &basis, &basis, recipe->precision) &&
        (recipe->m2l == FMMD_M2L_FFT
             ? fmmd_convolution_fill(&stage->convolution, &basis.request, recipe->precision, &team)
             : pack_transfers(stage, &basis, recipe, &team));
    fmmd_blas_leave();
    fmmd_pool_close(&pool);
    return ok ? fmmd_check_cancelled(control, error) : FMMD_FAIL_MEMORY(error, "the operators");
}

void fmmd_operators_free(fmmd_operators *operators)
{
    fmmd_stage *stage = &operators->stage;
    for (int side = 0; side < 2; side++) {
        fmmd_free((void *)stage->shells[side].xyz);
        fmmd_free(stage->foldings[side].images);
    }
    for (int i = 0; i < FMMD_PRODUCTS; i++)
        fmmd_product_free(&stage->products[i]);
    fmmd_convolution_free(&stage->convolution);
    *stage = (fmmd_stage){0};
}

size_t fmmd_operators_bytes(const fmmd_operators *operators)
{
    size_t bytes = sizeof *operators + fmmd_block_size(operators->stage.convolution.spectra);
    for (int i = 0; i < FMMD_PRODUCTS; i++) {
        const fmmd_product *product = &operators->stage.products[i];
        bytes += fmmd_block_size(product->strips) + fmmd_block_size(product->inputs) +
                 fmmd_block_size(product->tiles);
    }
    return bytes;
}
