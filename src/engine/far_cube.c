#include "engine/far_cube.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* The cube's width is the lattice's spacing times a power of 2^(1 / SIZES_PER_OCTAVE), so that
 * other points in the same cell come to the same table. */
enum { SIZES_PER_OCTAVE = 8 };

/* The bowl is the sum of decay^(2 n - 2) r^(2 n) / (2 n + 1)! from n = 1. It is needed only where
 * decay r < sqrt(3), and this many terms then reach float64's precision. */
enum { BOWL_TERMS = 11 };

/* With a length scale, operators exist only for the sizes of the tree's boxes. */
fmmd_far_cube fmmd_far_cube_of(const fmmd_plan *plan)
{
    const double spacing = fmmd_lattice_spacing(&plan->cell.lattice),
                 root = plan->graph.tree.cubes[0].half_width;
    fmmd_far_cube far = {0};
    double width = spacing;
    for (int x = 0; x < 3; x++) {
        far.cube.centre[x] = fmmd_region_middle(&plan->cell.region, x);
        width = fmax(width, fmmd_region_width(&plan->cell.region, x));
    }
    const double steps = ceil(SIZES_PER_OCTAVE * log2(width / spacing) - 1e-6);
    far.cube.half_width = spacing / 2 * exp2(steps / SIZES_PER_OCTAVE);
    far.level = ilogb(root / far.cube.half_width);
    if (fmmd_has_scale(plan->parameter))
        far.cube.half_width = ldexp(root, -far.level);
    return far;
}

fmmd_operator_spec fmmd_far_table_spec(const fmmd_plan *plan)
{
    const fmmd_far_cube *far = &plan->images.far;
    return (fmmd_operator_spec){
        .translation = plan->kernel->translation,
        .parameter = fmmd_parameter_times(plan->parameter, far->cube.half_width),
        .order = fmmd_operators_at(plan, far->level)->order,
        .lattice = fmmd_lattice_in_units(&plan->cell.lattice, far->cube.half_width)};
}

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

bool fmmd_far_cube_fill(fmmd_plan *plan)
{
    fmmd_far_cube *far = &plan->images.far;
    const fmmd_level_operators *ops = fmmd_operators_at(plan, far->level);
    const double decay = fmin(plan->parameter.decay * far->cube.half_width, 1);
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
