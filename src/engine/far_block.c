#include "engine/far_block.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* A lone cube's width is the lattice's spacing times a power of 2^(1 / SIZES_PER_OCTAVE), so that
 * other points in the same cell come to the same table. */
enum { SIZES_PER_OCTAVE = 8 };

/* The bowl is the sum of decay^(2 n - 2) r^(2 n) / (2 n + 1)! from n = 1. It is needed only where
 * decay r < sqrt(3), and this many terms then reach float64's precision. */
enum { BOWL_TERMS = 11 };

enum { MOST_OFFSETS = 127 }; /* of a block, each of which has a table */

/* ---- Choosing the block ---- */

/* With a length scale, operators exist only for the sizes of the tree's boxes. */
static fmmd_far_block lone_cube(const fmmd_plan *plan)
{
    const double spacing = fmmd_lattice_spacing(&plan->cell.lattice),
                 root = plan->graph.tree.cubes[0].half_width;
    fmmd_far_block far = {.cubes = {1, 1, 1}};
    double width = spacing;
    for (int x = 0; x < 3; x++) {
        far.first.centre[x] = fmmd_region_middle(&plan->cell.region, x);
        width = fmax(width, fmmd_region_width(&plan->cell.region, x));
    }
    const double steps = ceil(SIZES_PER_OCTAVE * log2(width / spacing) - 1e-6);
    far.first.half_width = spacing / 2 * exp2(steps / SIZES_PER_OCTAVE);
    far.level = ilogb(root / far.first.half_width);
    if (fmmd_has_scale(plan->parameter))
        far.first.half_width = ldexp(root, -far.level);
    return far;
}

/* The places of a level's boxes that the points reach into. */
static fmmd_far_block block_of_boxes(const fmmd_plan *plan, int level)
{
    const fmmd_cube *root = &plan->graph.tree.cubes[0];
    fmmd_far_block far = {.first.half_width = ldexp(root->half_width, -level), .level = level};
    const double width = 2 * far.first.half_width, margin = 1e-9;
    for (int x = 0; x < 3; x++) {
        const double low =
            floor((-plan->cell.region.reach[0][x] - root->centre[x]) / width - margin);
        const double high =
            floor((plan->cell.region.reach[1][x] - root->centre[x]) / width + margin);
        far.first.centre[x] = root->centre[x] + (low + 0.5) * width;
        far.cubes[x] = (int)fmin(high - low + 1, MOST_OFFSETS);
    }
    return far;
}

/* The work of an apply, in points on a surface. Each near image has about two surfaces for each
 * cube. Each pair of cubes costs as much as `pair_surfaces` of them, and the table of an offset,
 * spread over the applies, `table_surfaces` for each near image. */
static double work_of(const fmmd_plan *plan, const fmmd_far_block *far)
{
    static const double pair_surfaces = 10, table_surfaces = 0.1;
    const fmmd_lattice lattice = fmmd_lattice_in_units(&plan->cell.lattice, far->first.half_width);
    const fmmd_shifts near = fmmd_near_shifts(&lattice, far->cubes);
    const double cubes = fmmd_far_cube_count(far);
    return fmmd_shift_count(&near) * (2 * cubes + table_surfaces * fmmd_offset_count(far->cubes)) +
           pair_surfaces * cubes * cubes;
}

/* A lone cube around a column of aspect a has about 50 a^2 near images. Smaller cubes have fewer.
 */
fmmd_far_block fmmd_far_block_of(const fmmd_plan *plan)
{
    fmmd_far_block best = lone_cube(plan);
    for (int level = best.level + 1; level <= plan->graph.tree.depth; level++) {
        const fmmd_far_block trial = block_of_boxes(plan, level);
        if (fmmd_offset_count(trial.cubes) > MOST_OFFSETS ||
            2 * trial.first.half_width < fmmd_lattice_spacing(&plan->cell.lattice))
            break;
        best = work_of(plan, &trial) < work_of(plan, &best) ? trial : best;
    }
    return best;
}

fmmd_operator_spec fmmd_far_table_spec(const fmmd_plan *plan)
{
    const fmmd_far_block *far = &plan->images.far;
    return (fmmd_operator_spec){
        .translation = plan->kernel->translation,
        .parameter = fmmd_parameter_times(plan->parameter, far->first.half_width),
        .order = fmmd_operators_at(plan, far->level)->order,
        .lattice = fmmd_lattice_in_units(&plan->cell.lattice, far->first.half_width),
        .cubes = {far->cubes[0], far->cubes[1], far->cubes[2]}};
}

/* ---- The bowl ---- */

/* Horner's rule takes the bowl as r^2 / (2 3) (1 + decay^2 r^2 / (4 5) (1 + ...)). This is the
 * factor beside r^2 at step n. */
static double bowl_factor(double decay, int n)
{
    return (n > 1 ? decay * decay : 1) / (2 * n * (2 * n + 1));
}

/* The coefficients of T_2i(x) T_2j(y) T_2k(z). */
typedef double even_series[BOWL_TERMS + 2][BOWL_TERMS + 2][BOWL_TERMS + 2];

/* Replaces f by factor r^2 (1 + f), with x^2 T_n = (T_(n + 2) + 2 T_n + T_|n - 2|) / 4. */
static void horner_step(even_series f, double factor)
{
    even_series product = {{{0}}};
    f[0][0][0] += 1;
    for (int i = 0; i < BOWL_TERMS; i++)
        for (int j = 0; i + j < BOWL_TERMS; j++)
            for (int k = 0; i + j + k < BOWL_TERMS; k++) {
                const double quarter = factor * f[i][j][k] / 4;
                product[i][j][k] += 6 * quarter;
                for (int step = -1; step <= 1; step += 2) {
                    product[abs(i + step)][j][k] += quarter;
                    product[i][abs(j + step)][k] += quarter;
                    product[i][j][abs(k + step)] += quarter;
                }
            }
    memcpy(f, product, sizeof product);
}

static void fill_bowl_terms(const fmmd_polynomials *polynomials, double decay, double *terms)
{
    even_series f = {{{0}}};
    for (int n = BOWL_TERMS; n > 0; n--)
        horner_step(f, bowl_factor(decay, n));
    const int32_t *place = polynomials->places;
    for (int i = 0; i <= polynomials->degree; i++)
        for (int j = 0; i + j <= polynomials->degree; j++)
            for (int k = 0; i + j + k <= polynomials->degree; k++, place++)
                if ((i | j | k) % 2 == 0 && i + j + k <= 2 * BOWL_TERMS)
                    terms[*place] = f[i / 2][j / 2][k / 2];
}

bool fmmd_far_block_fill(fmmd_plan *plan)
{
    fmmd_far_block *far = &plan->images.far;
    const fmmd_level_operators *ops = fmmd_operators_at(plan, far->level);
    const double decay = fmin(plan->parameter.decay * far->first.half_width, 1);
    const int side = 2 * fmmd_surface_edge(FMMD_INNER, ops->order) - 1;
    fmmd_pool pool = {0};
    const fmmd_surface surface =
        fmmd_surface_make(&pool, plan->kernel->translation, 1, FMMD_INNER, ops->order);
    far->places = fmmd_alloc(surface.count, sizeof *far->places);
    far->bowl_values = fmmd_alloc_zeroed(surface.count, sizeof *far->bowl_values);
    far->bowl_terms = fmmd_alloc_zeroed(ops->polynomials.count, sizeof *far->bowl_terms);
    pool.failed |= !far->places || !far->bowl_values || !far->bowl_terms;
    for (int i = 0; i < surface.count && !pool.failed; i++) {
        far->places[i] =
            (surface.cells[i][2] * side + surface.cells[i][1]) * side + surface.cells[i][0];
        for (int n = BOWL_TERMS; n > 0; n--)
            far->bowl_values[i] = bowl_factor(decay, n) *
                                  fmmd_dot(surface.points[i], surface.points[i]) *
                                  (1 + far->bowl_values[i]);
    }
    if (!pool.failed)
        fill_bowl_terms(&ops->polynomials, decay, far->bowl_terms);
    return fmmd_pool_close(&pool);
}
