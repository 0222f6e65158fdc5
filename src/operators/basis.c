/* Choosing and laying out the modes, and the translations between them. */
#include "operators/basis.h"

#include "base/memory.h"
#include "base/sanitizer.h"

#include <math.h>
#include <string.h>

enum {
    SLICE = 48 /* values on the target's surface that fmmd_basis_m2l takes at a time */
};

int fmmd_packed_stride(const fmmd_translation_kernel *translation, fmmd_side side, int order)
{
    return (int)fmmd_round_up(fmmd_surface_count(translation, side, order), FMMD_WIDEST_VECTOR);
}

int fmmd_packed_values(const fmmd_translation_kernel *translation, fmmd_side side, int order)
{
    return translation->dimension * fmmd_packed_stride(translation, side, order) +
           (side == FMMD_OUTER ? FMMD_MAX_DIMENSION * FMMD_MONOMIALS : 0);
}

static double energy_of(const fmmd_modes *modes, int first, int end)
{
    double energy = 0;
    for (int i = FMMD_MIN(end, modes->count) - 1; i >= first; i--)
        energy += modes->energy[i];
    return energy;
}

/* Class c has given taken[c] of its end[c] modes. Returns the class whose next `step` modes carry
 * the most energy, or -1 if none is left. Polynomials come before all others. */
static int most_important(const fmmd_modes *modes, const int *taken, const int *end, int step)
{
    int best = -1;
    double most = -1;
    for (int c = 0; c < FMMD_CLASSES; c++) {
        double energy = taken[c] < modes[c].n_polynomials
                            ? INFINITY
                            : energy_of(&modes[c], taken[c], taken[c] + step);
        if (taken[c] < end[c] && energy > most) {
            best = c;
            most = energy;
        }
    }
    return best;
}

/* The relative 2-norm error of the sampled far fields, if class c keeps kept[c] modes. */
static double relative_error(const fmmd_modes *modes, const int *kept)
{
    double lost = 0, total = 0;
    for (int c = 0; c < FMMD_CLASSES; c++) {
        lost += modes[c].missed + energy_of(&modes[c], kept[c], modes[c].count);
        total += modes[c].missed + energy_of(&modes[c], 0, modes[c].count);
    }
    return total > 0 ? sqrt(lost / total) : 0;
}

/* Decides how many modes each class keeps, by taking the most important ones in turn. For a given
 * rank it takes one at a time. For a given error it takes whole quads, since a quad costs the same
 * whether it is full or not. */
static void choose(fmmd_basis *basis, const fmmd_modes *modes, int kept[FMMD_CLASSES])
{
    const fmmd_basis_request *request = &basis->request;
    const int step = request->rank ? 1 : FMMD_QUAD;
    int available[FMMD_CLASSES];
    for (int c = 0; c < FMMD_CLASSES; c++)
        available[c] = modes[c].count;

    for (int c; (c = most_important(modes, kept, available, step)) >= 0;) {
        if (request->rank ? basis->rank == request->rank
                          : kept[c] >= modes[c].n_polynomials &&
                                relative_error(modes, kept) <= request->error)
            break;
        int more = FMMD_MIN(step, available[c] - kept[c]);
        kept[c] += more;
        basis->rank += more;
    }
    basis->floor_error = relative_error(modes, available);
    basis->error = relative_error(modes, kept);
}

/* Makes a mode of class `parity` number `place` of the basis. */
static void place_mode(fmmd_basis *basis, const fmmd_modes *modes, int parity, int mode, int place)
{
    const fmmd_translation_kernel *translation = basis->request.translation;
    const int order = basis->request.order;
    const int outer_stride = fmmd_packed_stride(translation, FMMD_OUTER, order);
    double *on_outer = fmmd_row(basis->on_outer, place);
    basis->place[parity][mode] = place;
    basis->degree[place] = mode < modes->n_polynomials ? modes->degree[mode] : 2;
    basis->energy[place] = modes->energy[mode];
    memcpy(fmmd_row(basis->densities[parity], mode), fmmd_row(modes->densities, mode),
           modes->densities.columns * sizeof(double));
    memcpy(fmmd_row(basis->folded[parity], mode), fmmd_row(modes->values, mode),
           modes->values.columns * sizeof(double));
    fmmd_surface_unfold(&basis->inner, parity, fmmd_row(modes->values, mode),
                        fmmd_row(basis->on_inner, place),
                        fmmd_packed_stride(translation, FMMD_INNER, order));
    fmmd_surface_unfold(&basis->outer, parity, fmmd_row(modes->densities, mode), on_outer,
                        outer_stride);
    memcpy(on_outer + (size_t)basis->outer.dimension * outer_stride,
           fmmd_row(modes->polynomial, mode), modes->polynomial.columns * sizeof(double));
}

static void lay_out(fmmd_pool *pool, fmmd_basis *basis, const fmmd_modes *modes, const int *kept)
{
    const fmmd_translation_kernel *translation = basis->request.translation;
    const int order = basis->request.order;
    for (int c = 0; c < FMMD_CLASSES; c++) {
        basis->size += (int)fmmd_round_up(kept[c], FMMD_QUAD);
        basis->folded[c] = fmmd_zeros(pool, kept[c], basis->inner.class_size[c]);
        basis->densities[c] = fmmd_zeros(pool, kept[c], basis->outer.class_size[c]);
        basis->place[c] = fmmd_pool_alloc(pool, kept[c], sizeof(int));
    }
    basis->size = (int)fmmd_round_up(basis->size, FMMD_WIDEST_VECTOR / fmmd_mode_parts(basis));
    basis->parity = fmmd_pool_alloc(pool, basis->size / FMMD_QUAD, sizeof(int));
    basis->energy = fmmd_pool_alloc(pool, basis->size, sizeof(double));
    basis->degree = fmmd_pool_alloc(pool, basis->size, sizeof(int));
    basis->on_inner =
        fmmd_zeros(pool, basis->size,
                   basis->inner.dimension * fmmd_packed_stride(translation, FMMD_INNER, order));
    basis->on_outer =
        fmmd_zeros(pool, basis->size, fmmd_packed_values(translation, FMMD_OUTER, order));
    if (pool->failed)
        return;

    int placed[FMMD_CLASSES] = {0};
    for (int quad = 0, c; (c = most_important(modes, placed, kept, FMMD_QUAD)) >= 0; quad++) {
        basis->parity[quad] = c;
        for (int i = 0; i < FMMD_QUAD && placed[c] < kept[c]; i++)
            place_mode(basis, &modes[c], c, placed[c]++, quad * FMMD_QUAD + i);
    }
}

fmmd_basis fmmd_basis_make(fmmd_pool *pool, const fmmd_basis_request *request, int threads)
{
    const fmmd_translation_kernel *kernel = request->translation;
    fmmd_basis basis = {
        .request = *request,
        .inner = fmmd_surface_make(pool, kernel, request->is_paired ? 1 : kernel->dimension,
                                   FMMD_INNER, request->order),
        .outer = fmmd_surface_make(pool, kernel, kernel->dimension, FMMD_OUTER, request->order)};
    if (pool->failed)
        return basis;
    fmmd_pool shared = fmmd_pool_like(pool), own[FMMD_CLASSES];
    for (int c = 0; c < FMMD_CLASSES; c++)
        own[c] = fmmd_pool_like(pool);
    shared.threads = threads;
    fmmd_samples samples = fmmd_samples_make(&shared, request, &basis.inner, &basis.outer);
    fmmd_modes modes[FMMD_CLASSES] = {{0}};
    if (!shared.failed) {
#pragma omp parallel for num_threads(FMMD_MIN(threads, FMMD_CLASSES)) schedule(dynamic)
        for (int c = 0; c < FMMD_CLASSES; c++)
            modes[c] = fmmd_modes_make(&own[c], &samples, c);
    }
    pool->failed |= !fmmd_pool_close(&shared);

    int kept[FMMD_CLASSES] = {0};
    choose(&basis, modes, kept);
    lay_out(pool, &basis, modes, kept);
    for (int c = 0; c < FMMD_CLASSES; c++)
        pool->failed |= !fmmd_pool_close(&own[c]);
    return basis;
}

static void make_parts(fmmd_pool *pool, const fmmd_surface *surface, int columns,
                       fmmd_matrix parts[FMMD_CLASSES])
{
    for (int c = 0; c < FMMD_CLASSES; c++)
        parts[c] = fmmd_zeros(pool, surface->class_size[c], columns);
}

/* fmmd_basis_project, for functions that are already split into their classes. */
static fmmd_matrix project_parts(fmmd_pool *pool, const fmmd_basis *basis,
                                 const fmmd_matrix parts[FMMD_CLASSES])
{
    fmmd_matrix result = fmmd_zeros(pool, basis->size, parts->columns);
    for (int c = 0; c < FMMD_CLASSES; c++) {
        const fmmd_matrix part = fmmd_times(pool, basis->folded[c], parts[c]);
        for (int i = 0; i < part.rows; i++)
            memcpy(fmmd_row(result, basis->place[c][i]), fmmd_row(part, i),
                   part.columns * sizeof(double));
    }
    return result;
}

fmmd_matrix fmmd_basis_project(fmmd_pool *pool, const fmmd_basis *basis, fmmd_matrix a)
{
    fmmd_pool scratch = fmmd_pool_like(pool);
    fmmd_matrix parts[FMMD_CLASSES];
    scratch.failed = pool->failed;
    fmmd_surface_split_all(&scratch, &basis->inner, a, parts);
    pool->failed |= scratch.failed;
    const fmmd_matrix result = project_parts(pool, basis, parts);
    fmmd_pool_close(&scratch);
    return result;
}

FMMD_UNCHECKED static void look_up(const double *from, const int places[SLICE], double to[SLICE])
{
    for (int j = 0; j < SLICE; j++)
        to[j] = from[places[j]];
}

/* Evaluates the kernel between a source box's inner surface and SLICE of the values on a target
 * box's, and splits it into the source's classes. The slice starts at `first`, and repeats the last
 * value past the end. `centred` is the kernel at every difference of grid points. */
static void split_green(const fmmd_basis *basis, fmmd_matrix centred, int first,
                        const fmmd_matrix parts[FMMD_CLASSES])
{
    const fmmd_surface *inner = &basis->inner;
    const int n = 2 * fmmd_surface_edge(FMMD_INNER, basis->request.order) - 1;
    int targets[SLICE];
    for (int j = 0; j < SLICE; j++) {
        const int value = FMMD_MIN(first + j, inner->dimension * inner->count - 1);
        const int *cell = inner->cells[value % inner->count];
        targets[j] = value / inner->count * centred.columns + (cell[2] * n + cell[1]) * n + cell[0];
    }
    for (int i = 0; i < inner->n_octant; i++)
        for (int c = 0; c < inner->dimension; c++) {
            double values[8][SLICE];
            const double *rows[8];
            for (int axes = 0; axes < 8; axes++) {
                const int *cell = inner->cells[inner->images[i][axes]];
                const int source = (cell[2] * n + cell[1]) * n + cell[0];
                look_up(centred.data + (c * n * n * n + n * n * n / 2 - source), targets,
                        values[axes]);
                rows[axes] = values[axes];
            }
            fmmd_surface_split(inner, i, c, rows, parts);
        }
}

/* K = Phi G Phi^T, where Phi holds the modes' values on the inner surface, and G is the kernel
 * between the two boxes' inner surfaces. G can take hundreds of megabytes, so `half` = G Phi^T is
 * made a slice of rows at a time. */
static fmmd_matrix project_green(fmmd_pool *pool, const fmmd_basis *basis, fmmd_matrix centred)
{
    fmmd_pool large = fmmd_pool_like(pool);
    fmmd_matrix half = fmmd_zeros(&large, basis->inner.dimension * basis->inner.count, basis->size);
    fmmd_matrix parts[FMMD_CLASSES];
    make_parts(&large, &basis->inner, SLICE, parts);
    for (int first = 0; first < half.rows && !large.failed; first += SLICE) {
        fmmd_pool small = fmmd_pool_like(pool);
        split_green(basis, centred, first, parts);
        const fmmd_matrix rows = fmmd_transpose(&small, project_parts(&small, basis, parts));
        if (!small.failed)
            memcpy(fmmd_row(half, first), rows.data,
                   (size_t)FMMD_MIN(SLICE, half.rows - first) * rows.columns * sizeof(double));
        large.failed = !fmmd_pool_close(&small);
    }
    pool->failed |= large.failed;
    fmmd_matrix m2l = fmmd_basis_project(pool, basis, half);
    fmmd_pool_close(&large);
    return m2l;
}

void fmmd_basis_m2l(fmmd_pool *pool, const fmmd_basis *basis, const int offset[3],
                    fmmd_matrix m2l[2])
{
    const fmmd_basis_request *request = &basis->request;
    /* With the difference 0 in the middle of the table, a pair's index is the middle's, plus the
     * target's, less the source's. */
    const fmmd_matrix centred =
        fmmd_green_grid(pool, request->translation, request->parameter, request->order, offset,
                        fmmd_surface_edge(FMMD_INNER, request->order) - 1);
    /* A complex kernel's first row starts with Re G, and its second with Im G. */
    for (int part = 0; part < fmmd_mode_parts(basis); part++)
        m2l[part] = pool->failed ? (fmmd_matrix){0}
                                 : project_green(pool, basis,
                                                 fmmd_rows(centred, part, basis->inner.dimension));
}

/* Entry (i, j) is the coefficient of the child's mode j in the parent's mode i, which is a smooth
 * field inside the child. */
fmmd_matrix fmmd_basis_m2m(fmmd_pool *pool, const fmmd_basis *parent, const fmmd_basis *child)
{
    /* A mode of the parent combines monomials and the fields of its outer points. `parts` has each
     * of those at the child's inner surface. */
    static const double shift[3] = {0.5, 0.5, 0.5};
    const fmmd_surface *at = &child->inner, *outer = &parent->outer;
    const size_t stride =
        fmmd_packed_stride(parent->request.translation, FMMD_OUTER, parent->request.order);
    fmmd_matrix green = fmmd_green_matrix(pool, parent->request.translation,
                                          parent->request.parameter, at, 0.5, shift, outer);
    fmmd_matrix parts = fmmd_zeros(pool, green.rows, parent->on_outer.columns);
    for (int i = 0; i < parts.rows; i++) {
        double *row = fmmd_row(parts, i);
        double x[3];
        for (size_t c = 0; c < (size_t)outer->dimension; c++)
            memcpy(row + c * stride, fmmd_row(green, i) + c * outer->count,
                   outer->count * sizeof(double));
        for (int a = 0; a < 3; a++)
            x[a] = 0.5 * at->points[i % at->count][a] + shift[a];
        fmmd_monomials(x,
                       row + outer->dimension * stride + (size_t)FMMD_MONOMIALS * (i / at->count));
        /* A component with a derivative is half as large in the child's frame. */
        for (int j = 0;
             j < parts.columns && parent->request.translation->derivatives[i / at->count]; j++)
            row[j] /= 2;
    }

    fmmd_matrix m2m =
        fmmd_times_transpose(pool, parent->on_outer, fmmd_basis_project(pool, child, parts));
    /* A shifted polynomial has no part of a higher degree. Make those zeros exact. */
    for (int i = 0; i < m2m.rows; i++)
        for (int j = 0; j < m2m.columns; j++)
            if (child->degree[j] > parent->degree[i])
                fmmd_row(m2m, i)[j] = 0;
    return m2m;
}
