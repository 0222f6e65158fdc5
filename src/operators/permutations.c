#include "operators/permutations.h"

#include <string.h>

static const int all_axes[FMMD_PERMUTATIONS][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                                   {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};

int fmmd_sort_offset(const int offset[3], int sorted[3])
{
    for (int index = 0;; index++) {
        for (int a = 0; a < 3; a++)
            sorted[a] = offset[all_axes[index][a]];
        if (sorted[0] >= sorted[1] && sorted[1] >= sorted[2])
            return index;
    }
}

static int permuted_class(const int *axes, int parity)
{
    return (parity >> axes[0] & 1) | (parity >> axes[1] & 1) << 1 | (parity >> axes[2] & 1) << 2;
}

/* The components of a vector are permuted with the axes. Those of a scalar stay. */
static int permuted_component(const fmmd_translation_kernel *translation, const int *axes, int c)
{
    int to = c;
    while (translation->parity[to] != permuted_class(axes, translation->parity[c]))
        to = (to + 1) % translation->dimension;
    return to;
}

/* The permuted modes on the inner surface, as [component and point][mode]. */
static fmmd_matrix permuted_modes(fmmd_pool *pool, const fmmd_basis *basis, const int *axes)
{
    const fmmd_translation_kernel *translation = basis->request.translation;
    const fmmd_surface *inner = &basis->inner;
    const size_t edge = fmmd_surface_edge(FMMD_INNER, basis->request.order);
    const int stride = fmmd_packed_stride(translation, FMMD_INNER, basis->request.order);
    const fmmd_matrix modes = fmmd_transpose(pool, basis->on_inner);
    const fmmd_matrix permuted = fmmd_zeros(pool, inner->dimension * inner->count, basis->size);
    int *point_at = fmmd_pool_alloc(pool, edge * edge * edge, sizeof *point_at);
    for (int i = 0; i < inner->count && point_at; i++)
        point_at[(inner->cells[i][0] * edge + inner->cells[i][1]) * edge + inner->cells[i][2]] = i;
    for (int i = 0; i < inner->count && point_at; i++) {
        const int *cell = inner->cells[i];
        const int to = point_at[(cell[axes[0]] * edge + cell[axes[1]]) * edge + cell[axes[2]]];
        for (int c = 0; c < inner->dimension; c++)
            memcpy(fmmd_row(permuted, permuted_component(translation, axes, c) * inner->count + to),
                   fmmd_row(modes, c * stride + i), basis->size * sizeof(double));
    }
    return permuted;
}

fmmd_permutation fmmd_permutation_make(fmmd_pool *pool, const fmmd_basis *basis, int index)
{
    fmmd_permutation permutation = {.axes = all_axes[index]};
    fmmd_pool scratch = fmmd_pool_like(pool);
    const fmmd_matrix products =
        fmmd_basis_project(&scratch, basis, permuted_modes(&scratch, basis, permutation.axes));
    pool->failed |= scratch.failed;
    for (int c = 0; c < FMMD_CLASSES; c++) {
        const int to = permuted_class(permutation.axes, c);
        const fmmd_matrix block = permutation.blocks[c] =
            fmmd_zeros(pool, basis->folded[c].rows, basis->folded[to].rows);
        for (int j = 0; j < block.columns; j++) {
            /* The polynomials have norms of 1 only to float32's precision. */
            const double squared = fmmd_squared_norm(fmmd_rows(basis->folded[to], j, 1));
            for (int i = 0; i < block.rows; i++)
                fmmd_row(block, i)[j] =
                    fmmd_row(products, basis->place[to][j])[basis->place[c][i]] / squared;
        }
    }
    fmmd_pool_close(&scratch);
    return permutation;
}

/* Sets `product` to P a, or to its transpose. The rows of modes that are only padding stay as they
 * are. */
static bool multiply(fmmd_pool pool, const fmmd_basis *basis, const fmmd_permutation *permutation,
                     fmmd_matrix a, fmmd_matrix product, bool transposes)
{
    bool ok = true;
    for (int c = 0; c < FMMD_CLASSES && ok; c++) {
        const int from = permuted_class(permutation->axes, c);
        const fmmd_matrix rows = fmmd_unset(&pool, basis->folded[from].rows, a.columns);
        for (int i = 0; i < rows.rows; i++)
            memcpy(fmmd_row(rows, i), fmmd_row(a, basis->place[from][i]),
                   a.columns * sizeof(double));
        const fmmd_matrix part = fmmd_times(&pool, permutation->blocks[c], rows);
        for (int j = 0; j < part.columns && transposes; j++)
            for (int i = 0; i < part.rows; i++)
                fmmd_row(product, j)[basis->place[c][i]] = fmmd_row(part, i)[j];
        for (int i = 0; i < part.rows && !transposes; i++)
            memcpy(fmmd_row(product, basis->place[c][i]), fmmd_row(part, i),
                   a.columns * sizeof(double));
        ok = fmmd_pool_close(&pool);
    }
    return ok;
}

fmmd_matrix fmmd_permute(fmmd_pool *pool, const fmmd_basis *basis,
                         const fmmd_permutation *permutation, fmmd_matrix transposed)
{
    if (permutation->axes == all_axes[0])
        return fmmd_transpose(pool, transposed);
    fmmd_pool scratch = fmmd_pool_like(pool);
    const fmmd_matrix half = fmmd_zeros(&scratch, basis->size, basis->size);
    const fmmd_matrix result = fmmd_zeros(pool, basis->size, basis->size);
    pool->failed = pool->failed || scratch.failed ||
                   !multiply(fmmd_pool_like(pool), basis, permutation, transposed, half, true) ||
                   !multiply(fmmd_pool_like(pool), basis, permutation, half, result, false);
    fmmd_pool_close(&scratch);
    return pool->failed ? (fmmd_matrix){0} : result;
}
