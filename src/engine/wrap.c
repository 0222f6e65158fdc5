/* The cell is the lattice's brick, which is more compact than the slanted cell of its vectors. */
#include "engine/wrap.h"

#include "base/memory.h"
#include "tree/root.h"

#include <float.h>
#include <string.h>

enum { PARALLEL_POINTS = 20000 };

/* The caller's sum of a point and a lattice vector, and our difference, may together be off by this
 * many times epsilon, relative to the largest coordinate. */
static const double rounding_steps = 4;

/* Points are refused once their rounding exceeds this share of the cell. */
static const double most_rounding = 1e-3;

typedef struct window {
    double origin[3];  /* is subtracted from every point first */
    double middles[3]; /* of the brick, along its directions */
} window;

/* Moving a point rounds it, which would blur a tight cluster. So points that already lie within one
 * brick near the origin stay as they are. Any others go to the brick about the origin, where
 * float64 is finest. */
static window window_for(const fmmd_lattice *lattice, const fmmd_region *region)
{
    window w = {{0}, {0}};
    for (int a = 0; a < 3; a++) {
        const double middle = fmmd_region_middle(region, FMMD_BRICK + a), side = lattice->sides[a];
        const double width = fmmd_region_width(region, FMMD_BRICK + a);
        if (a < lattice->axes && width < side)
            w.middles[a] = fabs(middle) <= 2 * side ? middle : remainder(middle, side);
        for (int x = 0; x < 3 && a >= lattice->axes; x++)
            if (fabs(middle) > 4 * (width + fmmd_lattice_spacing(lattice)))
                w.origin[x] += middle * lattice->directions[a][x];
    }
    return w;
}

/* Each vector is normal to the brick's later directions, so the last is taken first. */
static void wrap_point(const fmmd_lattice *lattice, const window *w, const double given[3],
                       double wrapped[3])
{
    long double precise[3];
    for (int x = 0; x < 3; x++)
        wrapped[x] = (double)(precise[x] = (long double)given[x] - w->origin[x]);
    for (int a = lattice->axes - 1; a >= 0; a--) {
        const double cells =
            (fmmd_dot(wrapped, lattice->directions[a]) - w->middles[a]) / lattice->sides[a];
        for (int x = 0; x < 3 && fabs(cells) > 0.5; x++)
            wrapped[x] = (double)(precise[x] -= (long double)rint(cells) * lattice->vectors[a][x]);
    }
}

static const double *wrap_all(const fmmd_lattice *lattice, const window *w, const double *given,
                              size_t count, int threads)
{
    double *wrapped = fmmd_alloc(count, sizeof(double[3]));
    if (!wrapped)
        return NULL;
#pragma omp parallel for num_threads(threads) if (count > PARALLEL_POINTS)
    for (size_t i = 0; i < count; i++)
        wrap_point(lattice, w, given + 3 * i, wrapped + 3 * i);
    return wrapped;
}

/* The largest number in the sum of a source and a lattice vector that gives one of the points. A
 * coordinate that no lattice vector changes does not count. */
static double largest_coordinate(const fmmd_plan *plan, const fmmd_region *sources,
                                 const fmmd_region *all)
{
    const fmmd_lattice *lattice = &plan->cell.lattice;
    double largest = 0, cell = 0;
    for (int a = 0; a < lattice->axes; a++) {
        cell += sqrt(fmmd_dot(plan->options.cell[a], plan->options.cell[a]));
        for (int side = 0; side < 2; side++) {
            largest = fmax(largest, all->reach[side][FMMD_BRICK + a]);
            for (int x = 0; x < 3; x++)
                largest = fmax(largest, lattice->vectors[a][x] != 0 ? sources->reach[side][x] : 0);
        }
    }
    return largest + cell;
}

fmmd_status fmmd_wrap_points(fmmd_plan *plan, const fmmd_geometry *given,
                             const fmmd_control *control, fmmd_geometry *wrapped, fmmd_error *error)
{
    const fmmd_lattice *lattice = &plan->cell.lattice;
    const size_t n = given->n_sources, m = given->targets ? given->n_targets : 0;
    *wrapped = (fmmd_geometry){.n_sources = n, .n_targets = given->n_targets};
    fmmd_bounds bounds; /* Finding them refuses coordinates that are not finite. */
    FMMD_TRY(fmmd_agree(plan->comm,
                        fmmd_bounds_of(&(fmmd_points){given->sources, (int32_t)n, 1},
                                       &(fmmd_points){given->targets, (int32_t)m, 1},
                                       control->threads, &bounds, error),
                        error));

    fmmd_region regions[2] = {fmmd_region_of(lattice, given->sources, n, 3, 1),
                              fmmd_region_of(lattice, given->targets, m, 3, 1)};
    fmmd_region_join(&regions[1], &regions[0]);
    fmmd_combine(plan->comm, (double *)regions, 2 * FMMD_REGION_NUMBERS, FMMD_LARGEST);
    const double largest = largest_coordinate(plan, &regions[0], &regions[1]);
    double coincidence = fmax(rounding_steps * DBL_EPSILON * largest, given->coincidence);
    fmmd_combine(plan->comm, &coincidence, 1, FMMD_LARGEST);
    plan->cell.coincidence = coincidence;
    for (int a = 0; a < 3; a++) {
        const double width = fmmd_region_width(&regions[1], FMMD_BRICK + a);
        if (a < lattice->axes ? coincidence > most_rounding * lattice->sides[a]
                              : width * DBL_EPSILON > most_rounding * fmmd_lattice_spacing(lattice))
            return FMMD_FAIL(
                error, FMMD_INVALID, "cell",
                "the points reach %g, where float64 cannot place them in a cell of size %g; "
                "check that the cell and the points are in the same units",
                a < lattice->axes ? largest : width,
                a < lattice->axes ? lattice->sides[a] : fmmd_lattice_spacing(lattice));
    }

    const window w = window_for(lattice, &regions[1]);
    memcpy(plan->cell.middles, w.middles, sizeof w.middles);
    wrapped->sources = wrap_all(lattice, &w, given->sources, n, control->threads);
    if (given->targets)
        wrapped->targets = wrap_all(lattice, &w, given->targets, m, control->threads);
    return fmmd_agree_on_memory(plan->comm,
                                wrapped->sources && (wrapped->targets || !given->targets),
                                "the wrapped points", error);
}
