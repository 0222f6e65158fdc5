#include "operators/m2l.h"

#include "operators/pairs.h"
#include "operators/permutations.h"
#include "operators/siblings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* With `coarse_leaves`, M2L into a leaf drops tiles that are this many times larger. The factor is
 * empirical; tests/bench/calibrate measures the errors that result. */
static const double leaf_tile_factor = 2.5;

/* A matrix for siblings is a sum of up to eight of the others, and may drop tiles that are this
 * many times larger. The factor is empirical, and gives about the same error. */
static const double sibling_tile_factor = 2.5;

/* Tiles below this share of M2L's norm are lost in float64's rounding, and are always dropped. */
static const double rounding_level = 1e-17;

/* float32 leaves an error of about 1e-7 of a tile's size. So a tile may be in float32 up to this
 * many times the size at which it would be dropped, but not beyond this share of M2L's norm, since
 * smooth strengths whose far fields cancel are far more sensitive to the leading tiles. */
static const double small_tile_factor = 1e7, largest_small_tile = 1e-3;

/* Each coordinate of a group's offset is from 0 to 3. */
enum { OFFSET_KEYS = 4 * 4 * 4 };

/* What the bundles are packed from. */
typedef struct m2l_source {
    const fmmd_basis *basis;
    const fmmd_control *control;
    double negligible, small; /* the root mean squares of the tiles to drop, and to narrow */
    fmmd_permutation permutations[FMMD_PERMUTATIONS];
    fmmd_matrix transposed[OFFSET_KEYS][2]; /* the parts of K^T, for some of the sorted offsets */
    fmmd_pool pools[OFFSET_KEYS];
} m2l_source;

static int key_of(const int offset[3])
{
    return offset[0] << 4 | offset[1] << 2 | offset[2];
}

/* Moves the blocks of 4 x 4 entries whose root mean square is below `limit` to a new matrix. */
static fmmd_matrix take_small_tiles(fmmd_pool *pool, fmmd_matrix matrix, double limit)
{
    enum { ENTRIES = FMMD_QUAD * FMMD_QUAD };
    const fmmd_matrix small = fmmd_zeros(pool, matrix.rows, matrix.columns);
    for (int row = 0; row < small.rows; row += FMMD_QUAD)
        for (int column = 0; column < small.columns; column += FMMD_QUAD) {
            double squares = 0;
            for (int i = 0; i < FMMD_QUAD; i++)
                squares += fmmd_squared_norm(
                    (fmmd_matrix){1, FMMD_QUAD, fmmd_row(matrix, row + i) + column});
            for (int i = 0; i < FMMD_QUAD && squares < ENTRIES * limit * limit; i++) {
                memcpy(fmmd_row(small, row + i) + column, fmmd_row(matrix, row + i) + column,
                       sizeof(double[FMMD_QUAD]));
                memset(fmmd_row(matrix, row + i) + column, 0, sizeof(double[FMMD_QUAD]));
            }
        }
    return small;
}

static void pack_kind(fmmd_pool *pool, fmmd_level_operators *ops, int bundle, int kind,
                      fmmd_product_source source)
{
    const int which = fmmd_transfer_product(kind, bundle);
    source.negligible *= kind & FMMD_INTO_LEAF && ops->coarse_leaves ? leaf_tile_factor : 1;
    if (!pool->failed && fmmd_has_product(ops, which))
        pool->failed =
            !fmmd_product_pack(&ops->products[which], &source, fmmd_tiling_of(ops, which));
}

/* K at an offset with no negative coordinate. */
static fmmd_matrix transfer_at(fmmd_pool *pool, const m2l_source *from, const int offset[3])
{
    int sorted[3];
    const int permutation = fmmd_sort_offset(offset, sorted);
    fmmd_matrix parts[2];
    for (int part = 0; part < fmmd_mode_parts(from->basis); part++)
        parts[part] = fmmd_permute(pool, from->basis, &from->permutations[permutation],
                                   from->transposed[key_of(sorted)][part]);
    return fmmd_paired_complex(pool, from->basis, parts);
}

static bool pack_sibling_bundle(fmmd_level_operators *ops, const m2l_source *from, int index)
{
    const fmmd_bundle *bundle = &ops->sibling_bundles[index];
    fmmd_pool pool = {.cancel = from->control->cancel};
    fmmd_product_source source = {
        bundle->n_groups, .row_parity = fmmd_sibling_classes(&pool, ops->parity, ops->size),
        .scale = 0.125, .negligible = sibling_tile_factor * from->negligible};
    for (int g = 0; g < bundle->n_groups; g++) {
        source.matrices[g] = fmmd_zeros(&pool, FMMD_CLASSES * ops->size, ops->size);
        source.mirrors[g] = bundle->mirrors[g];
        for (int mirror = 0; mirror < 8; mirror++) {
            const int *t = bundle->offsets[8 * g + mirror];
            const int lengths[3] = {abs(t[0]), abs(t[1]), abs(t[2])};
            fmmd_pool scratch = fmmd_pool_like(&pool);
            if (lengths[0] > 1 || lengths[1] > 1 || lengths[2] > 1)
                fmmd_add_sibling_image(source.matrices[g], ops->parity, mirror, t,
                                       transfer_at(&scratch, from, lengths));
            pool.failed |= !fmmd_pool_close(&scratch);
        }
    }
    pack_kind(&pool, ops, index, FMMD_FOR_SIBLINGS, source);
    pack_kind(&pool, ops, index, FMMD_FOR_SIBLINGS | FMMD_INTO_LEAF, source);
    return fmmd_pool_close(&pool);
}

/* Packs every other kind of M2L's products for one bundle. */
static bool pack_bundle(fmmd_level_operators *ops, const m2l_source *from, int index)
{
    const fmmd_bundle *bundle = &ops->bundles[index];
    fmmd_pool pool = {.cancel = from->control->cancel};
    fmmd_product_source large = {bundle->n_groups, .row_parity = ops->parity, .mixed = bundle->far,
                                 .scale = 1, .negligible = from->negligible};
    for (int g = 0, image = 0; g < bundle->n_groups; g++) {
        large.matrices[g] = transfer_at(&pool, from, bundle->offsets[image]);
        large.mirrors[g] = bundle->mirrors[g];
        image += 1 << __builtin_popcount((unsigned)bundle->mirrors[g]);
    }
    if (ops->narrow_leaves)
        pack_kind(&pool, ops, index, FMMD_INTO_LEAF | FMMD_SMALL_TILES, large);
    fmmd_product_source rest = large;
    for (int g = 0; g < bundle->n_groups && ops->is_mixed; g++)
        rest.matrices[g] = take_small_tiles(&pool, large.matrices[g], from->small);

    for (int kind = 0; kind < FMMD_FOR_SIBLINGS; kind++)
        if (!ops->narrow_leaves || !(kind & FMMD_INTO_LEAF))
            pack_kind(&pool, ops, index, kind, kind & FMMD_SMALL_TILES ? rest : large);
    return fmmd_pool_close(&pool);
}

/* Computes K^T for the sorted offsets that have `threes` coordinates of 3. */
static bool compute_sorted(m2l_source *source, int threes)
{
    bool ok = true;
#pragma omp parallel for num_threads(source->control->threads) schedule(dynamic) reduction(&& : ok)
    for (int key = 0; key < OFFSET_KEYS; key++) {
        const int t[3] = {key >> 4, key >> 2 & 3, key & 3};
        if (t[0] < 2 || t[0] < t[1] || t[1] < t[2] ||
            (t[0] == 3) + (t[1] == 3) + (t[2] == 3) != threes)
            continue;
        fmmd_pool scratch = {.cancel = source->control->cancel};
        fmmd_matrix m2l[2];
        fmmd_basis_m2l(&scratch, source->basis, t, m2l);
        for (int part = 0; part < fmmd_mode_parts(source->basis); part++)
            source->transposed[key][part] = fmmd_transpose(&source->pools[key], m2l[part]);
        ok = fmmd_pool_close(&scratch) && !source->pools[key].failed && ok;
    }
    return ok;
}

static void forget_sorted(m2l_source *source)
{
    for (int key = 0; key < OFFSET_KEYS; key++)
        fmmd_pool_close(&source->pools[key]);
}

/* Let |K| be the Frobenius norm of the nearest transfer, at offset (2, 0, 0), and k the size of an
 * expansion. Dropping the tiles whose root mean square is below t |K| gives a relative error near
 * t sqrt(k), so t = error / sqrt(k). */
static void set_thresholds(m2l_source *source, double error)
{
    const fmmd_matrix *nearest = source->transposed[key_of((const int[]){2, 0, 0})];
    const int parts = fmmd_mode_parts(source->basis);
    const double norm =
        sqrt(parts * (fmmd_squared_norm(nearest[0]) + fmmd_squared_norm(nearest[1])));
    source->negligible = norm * fmax(error / sqrt(parts * source->basis->size), rounding_level);
    source->small = fmin(small_tile_factor * source->negligible, largest_small_tile * norm);
}

/* The offsets of a bundle all have the same number of coordinates of 3. Taking one such number at a
 * time keeps at most six dense matrices in memory. M2L by siblings needs them all, but they are
 * then small. */
bool fmmd_pack_m2l(fmmd_level_operators *ops, const fmmd_basis *basis, double error,
                   const fmmd_control *control)
{
    m2l_source source = {basis, control, .negligible = 0};
    fmmd_pool pools[FMMD_PERMUTATIONS] = {{0}};
    bool ok = true;
#pragma omp parallel for num_threads(control->threads) reduction(&& : ok)
    for (int i = 0; i < FMMD_PERMUTATIONS; i++) {
        pools[i].cancel = control->cancel;
        source.permutations[i] = fmmd_permutation_make(&pools[i], basis, i);
        ok = ok && !pools[i].failed;
    }
    for (int threes = 0; threes <= 3 && ok; threes++) {
        const bool has_matrices = ok = compute_sorted(&source, threes);
        if (threes == 0)
            set_thresholds(&source, error);
#pragma omp parallel for num_threads(control->threads) schedule(dynamic) reduction(&& : ok)
        for (int i = 0; i < ops->n_bundles; i++)
            if (has_matrices && __builtin_popcount((unsigned)ops->bundles[i].far) == threes)
                ok = ok && pack_bundle(ops, &source, i);
        if (!ops->sibling_bundles)
            forget_sorted(&source);
    }
    if (ok && ops->sibling_bundles) {
#pragma omp parallel for num_threads(control->threads) schedule(dynamic) reduction(&& : ok)
        for (int i = 0; i < FMMD_SIBLING_BUNDLES; i++)
            ok = ok && pack_sibling_bundle(ops, &source, i);
    }
    forget_sorted(&source);
    for (int i = 0; i < FMMD_PERMUTATIONS; i++)
        fmmd_pool_close(&pools[i]);
    return ok;
}
