/* The points of the two surfaces, in the frame in which the box is [-1, 1]^3.
 *
 * The outer surface, of 6 (p - 1)^2 + 2 points at order p, lies just short of the nearest box of a
 * V list. Its points crowd towards the middle of each face, where that box comes closest; this
 * halves the error of a uniform grid. The inner surface is the boundary of a uniform grid just
 * inside the box. It has two more points along an edge, so that fits on it are overdetermined.
 *
 * For a kernel with a length scale, every other point of the grid's next layer joins the inner
 * surface. A standing wave can vanish on a box's faces, but not on both layers, so no size of box
 * resonates. The second layer also tells a polynomial from the field that has the same values on
 * the faces.
 */
#include "operators/surface.h"

#include "base/control.h"
#include "base/memory.h"
#include "base/sanitizer.h"

#include <math.h>
#include <string.h>

/* The half-widths of the surfaces, and the crowding w of the outer one, whose coordinates are
 * outer_radius u (1 - w + w u^2) for uniform u in [-1, 1]. They are empirical;
 * tests/bench/calibrate measures the errors that result. A change needs a new REVISION in
 * operators/spec.c. */
static const double inner_radius = 0.98, outer_radius = 2.95, outer_warp = 0.35;

int fmmd_surface_edge(fmmd_side side, int order)
{
    return side == FMMD_INNER ? order + 2 : order;
}

int fmmd_surface_count(const fmmd_translation_kernel *translation, fmmd_side side, int order)
{
    const int steps = fmmd_surface_edge(side, order) - 1;
    int odd = 0; /* places along an edge that are an odd number of steps from its nearer end */
    for (int i = 0; i <= steps; i++)
        odd += FMMD_MIN(i, steps - i) % 2;
    const int beneath =
        side == FMMD_INNER && translation->has_scale ? 6 * (odd - 1) * (odd - 1) + 2 : 0;
    return 6 * steps * steps + 2 + beneath;
}

double fmmd_inner_spacing(int order)
{
    return 2 * inner_radius / (fmmd_surface_edge(FMMD_INNER, order) - 1);
}

/* Whether the grid point that is `depth` steps from the faces of the positive octant belongs. */
static bool is_on_surface(const fmmd_translation_kernel *translation, fmmd_side side,
                          const int depth[3])
{
    const int least = FMMD_MIN(depth[0], FMMD_MIN(depth[1], depth[2]));
    return least == 0 || (least == 1 && side == FMMD_INNER && translation->has_scale &&
                          (depth[0] & depth[1] & depth[2] & 1));
}

static double coordinate(fmmd_side side, int order, int i)
{
    int steps = fmmd_surface_edge(side, order) - 1;
    double u = (double)(2 * i - steps) / steps;
    return side == FMMD_INNER ? inner_radius * u
                              : outer_radius * u * (1 - outer_warp + outer_warp * u * u);
}

/* Adds the orbits of the newest point of the positive octant. `images` are its indices in all
 * mirrors, and `on_planes` the mirrors that leave it in place. */
static void add_orbits(fmmd_surface *surface, const fmmd_translation_kernel *translation,
                       const int images[8], int on_planes)
{
    double weight = 1 / sqrt(8 << __builtin_popcount((unsigned)on_planes));
    for (int parity = 0; parity < FMMD_CLASSES; parity++)
        for (int c = 0; c < surface->dimension; c++) {
            int in_space = parity ^ translation->parity[c];
            fmmd_orbit_places *places =
                &surface->places[(surface->n_octant - 1) * surface->dimension + c];
            places->parity = translation->parity[c];
            places->row[in_space] = in_space & on_planes ? -1 : surface->class_size[parity];
            if (in_space & on_planes)
                continue;
            fmmd_orbit *orbit = &surface->orbits[parity][surface->class_size[parity]++];
            for (int axes = 0; axes < 8; axes++) {
                orbit->index[axes] = c * surface->count + images[axes];
                orbit->weight[axes] = weight * fmmd_mirror_sign(in_space, axes);
            }
        }
}

fmmd_surface fmmd_surface_make(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                               int dimension, fmmd_side side, int order)
{
    const int edge = fmmd_surface_edge(side, order), last = edge - 1;
    fmmd_surface surface = {.count = fmmd_surface_count(translation, side, order),
                            .dimension = dimension};
    surface.points = fmmd_pool_alloc(pool, surface.count, sizeof *surface.points);
    surface.cells = fmmd_pool_alloc(pool, surface.count, sizeof *surface.cells);
    surface.images = fmmd_pool_alloc(pool, surface.count, sizeof *surface.images);
    surface.places =
        fmmd_pool_alloc(pool, (size_t)surface.count * dimension, sizeof *surface.places);
    for (int parity = 0; parity < FMMD_CLASSES; parity++)
        surface.orbits[parity] =
            fmmd_pool_alloc(pool, (size_t)2 * edge * edge * dimension, sizeof(fmmd_orbit));
    if (pool->failed)
        return (fmmd_surface){0};

    /* Points are numbered orbit by orbit. */
    for (int cell = 0, count = 0; cell < edge * edge * edge; cell++) {
        int at[3] = {cell % edge, cell / edge % edge, cell / edge / edge}, on_planes = 0;
        if (2 * at[0] < last || 2 * at[1] < last || 2 * at[2] < last ||
            !is_on_surface(translation, side,
                           (const int[]){last - at[0], last - at[1], last - at[2]}))
            continue;
        int *images = surface.images[surface.n_octant++];
        for (int a = 0; a < 3; a++)
            on_planes |= (2 * at[a] == last) << a;
        for (int axes = 0; axes < 8; axes++) {
            images[axes] = axes & on_planes ? images[axes & ~on_planes] : count++;
            for (int a = 0; a < 3; a++) {
                const int i = surface.cells[images[axes]][a] = axes >> a & 1 ? last - at[a] : at[a];
                surface.points[images[axes]][a] = coordinate(side, order, i);
            }
        }
        add_orbits(&surface, translation, images, on_planes);
    }
    return surface;
}

FMMD_UNCHECKED static void sum_rows(const double *const rows[8], const double weights[8], int count,
                                    double *sum)
{
#pragma omp simd
    for (int j = 0; j < count; j++)
        sum[j] = (weights[0] * rows[0][j] + weights[1] * rows[1][j]) +
                 (weights[2] * rows[2][j] + weights[3] * rows[3][j]) +
                 (weights[4] * rows[4][j] + weights[5] * rows[5][j]) +
                 (weights[6] * rows[6][j] + weights[7] * rows[7][j]);
}

fmmd_matrix fmmd_surface_fold(fmmd_pool *pool, const fmmd_surface *surface, int parity,
                              fmmd_matrix a)
{
    fmmd_matrix folded = fmmd_unset(pool, surface->class_size[parity], a.columns);
    for (int i = 0; i < folded.rows; i++) {
        const fmmd_orbit *orbit = &surface->orbits[parity][i];
        const double *rows[8];
        for (int axes = 0; axes < 8; axes++)
            rows[axes] = fmmd_row(a, orbit->index[axes]);
        sum_rows(rows, orbit->weight, a.columns, fmmd_row(folded, i));
    }
    return folded;
}

/* A Walsh-Hadamard transform of each column. */
FMMD_UNCHECKED static void mix_rows(const double *const in[8], double weight, int count,
                                    double *const out[8])
{
#pragma omp simd
    for (int j = 0; j < count; j++) {
        const double a0 = in[0][j] + in[1][j], a1 = in[0][j] - in[1][j];
        const double a2 = in[2][j] + in[3][j], a3 = in[2][j] - in[3][j];
        const double a4 = in[4][j] + in[5][j], a5 = in[4][j] - in[5][j];
        const double a6 = in[6][j] + in[7][j], a7 = in[6][j] - in[7][j];
        const double b0 = a0 + a2, b1 = a1 + a3, b2 = a0 - a2, b3 = a1 - a3;
        const double b4 = a4 + a6, b5 = a5 + a7, b6 = a4 - a6, b7 = a5 - a7;
        out[7][j] = weight * (b3 - b7), out[3][j] = weight * (b3 + b7);
        out[6][j] = weight * (b2 - b6), out[2][j] = weight * (b2 + b6);
        out[5][j] = weight * (b1 - b5), out[1][j] = weight * (b1 + b5);
        out[4][j] = weight * (b0 - b4), out[0][j] = weight * (b0 + b4);
    }
}

void fmmd_surface_split(const fmmd_surface *surface, int point, int component,
                        const double *const rows[8], const fmmd_matrix parts[FMMD_CLASSES])
{
    const fmmd_orbit_places *places = &surface->places[point * surface->dimension + component];
    double *out[8];
    /* A point on a mirror plane has no orbit that is odd in that plane. Send those sums to the row
     * of orbit 0, which mix_rows writes last. */
    for (int signs = 0; signs < 8; signs++) {
        const int used = places->row[signs] < 0 ? 0 : signs;
        out[signs] = fmmd_row(parts[used ^ places->parity], places->row[used]);
    }
    mix_rows(rows, surface->orbits[places->parity][places->row[0]].weight[0], parts->columns, out);
}

void fmmd_surface_split_all(fmmd_pool *pool, const fmmd_surface *surface, fmmd_matrix a,
                            fmmd_matrix parts[FMMD_CLASSES])
{
    for (int c = 0; c < FMMD_CLASSES; c++)
        parts[c] = fmmd_zeros(pool, surface->class_size[c], a.columns);
    for (int i = 0; i < surface->n_octant && !pool->failed; i++)
        for (int c = 0; c < surface->dimension; c++) {
            const double *rows[8];
            for (int axes = 0; axes < 8; axes++)
                rows[axes] = fmmd_row(a, c * surface->count + surface->images[i][axes]);
            fmmd_surface_split(surface, i, c, rows, parts);
        }
}

void fmmd_surface_unfold(const fmmd_surface *surface, int parity, const double *folded,
                         double *values, int stride)
{
    for (int i = 0; i < surface->class_size[parity]; i++)
        for (int axes = 0; axes < 8; axes++) {
            int index = surface->orbits[parity][i].index[axes];
            values[index / surface->count * stride + index % surface->count] +=
                surface->orbits[parity][i].weight[axes] * folded[i];
        }
}

/* Writes the first `rows` components of the kernel at one target, as rows `row_stride` apart. */
static void green_at(const fmmd_translation_kernel *translation, fmmd_parameter parameter,
                     const double target[3], int rows, const fmmd_surface *sources, double *green,
                     size_t row_stride)
{
    enum { CHUNK = 128 };
    double values[FMMD_MAX_DIMENSION][FMMD_MAX_DIMENSION * CHUNK];
    for (int first = 0; first < sources->count; first += CHUNK) {
        const size_t count = FMMD_MIN(CHUNK, sources->count - first);
        translation->green(target, (const double(*)[3])sources->points + first, (int)count,
                           parameter, values[0], FMMD_COUNT_OF(values[0]));
        for (int a = 0; a < rows; a++)
            for (size_t b = 0; b < (size_t)sources->dimension; b++)
                memcpy(green + a * row_stride + b * sources->count + first, values[a] + b * count,
                       count * sizeof(double));
    }
}

fmmd_matrix fmmd_green_matrix(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                              fmmd_parameter parameter, const fmmd_surface *targets, double scale,
                              const double shift[3], const fmmd_surface *sources)
{
    fmmd_matrix green =
        fmmd_unset(pool, targets->dimension * targets->count, sources->dimension * sources->count);
    const fmmd_control control = {FMMD_MAX(pool->threads, 1), .cancel = pool->cancel};
#pragma omp parallel for num_threads(control.threads) if (control.threads > 1)
    for (int i = 0; i < targets->count; i++) {
        if (pool->failed || fmmd_cancelled(&control))
            continue;
        double target[3];
        for (int a = 0; a < 3; a++)
            target[a] = scale * targets->points[i][a] + shift[a];
        green_at(translation, parameter, target, targets->dimension, sources, fmmd_row(green, i),
                 (size_t)targets->count * green.columns);
    }
    return fmmd_pool_goes_on(pool) ? green : (fmmd_matrix){0};
}

fmmd_matrix fmmd_green_grid(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                            fmmd_parameter parameter, int order, const int offset[3], int zero)
{
    const int edge = fmmd_surface_edge(FMMD_INNER, order), n = 2 * edge - 1;
    const double spacing = fmmd_inner_spacing(order);
    fmmd_surface grid = {.count = n * n * n,
                         .dimension = translation->dimension,
                         .points = fmmd_pool_alloc(pool, (size_t)n * n * n, sizeof(double[3]))};
    for (int i = 0; i < grid.count && grid.points; i++)
        for (int a = 0, rest = i; a < 3; a++, rest /= n) {
            const int step = rest % n - zero;
            grid.points[i][a] = 2 * offset[a] - spacing * (step < edge ? step : step - n);
        }
    const fmmd_surface centre = {
        .count = 1, .dimension = translation->dimension, .points = (double[1][3]){{0}}};
    return fmmd_green_matrix(pool, translation, parameter, &centre, 1, centre.points[0], &grid);
}
