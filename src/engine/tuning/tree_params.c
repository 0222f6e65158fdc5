/* The search for the root and the leaf size.
 *
 * A coarse tree over a sample of the points shows how densely they lie, and whether on curves, on
 * surfaces or in volumes. From that, the cost model predicts the cost of each candidate without
 * building its tree. The constants are heuristics for speed, which no program calibrates;
 * tests/bench/profile shows the balance of P2P and M2L that they lead to.
 */
#include "engine/tuning/tree_params.h"

#include "base/memory.h"
#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "tree/builder.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Beyond these, the arithmetic on boxes would leave the range of float64. */
static const double smallest_radius = 0x1p-900, largest_radius = 0x1p1000;

/* If the phase of the largest boxes, |wavenumber| times half-width, is above this, their operators
 * are so dear that the root is kept as small as it can be. */
static const double costly_phase = 4;

/* A direct sum is always taken for fewer pairs than this, unless the options ask for a tree. */
static const double fewest_tree_pairs = 1e4;

/* The sample keeps at least about SAMPLE_POINTS points, and on one rank at least one in
 * LARGEST_STEP. In a thinner sample, a leaf of the coarse tree may hold at least THIN_LEAF_SIZE
 * points, so that it still shows a dimension. */
enum { SAMPLE_POINTS = 16384, LARGEST_STEP = 7, THIN_LEAF_SIZE = 256 };

/* The leaf size is the most points in a leaf, and is about this many times their mean number. */
enum { SIZE_PER_OCCUPANCY = 3, LARGEST_OCCUPANCY = 1 << 20 };

/* A histogram of the points, by two properties of their box under the smallest root. One is the
 * local dimension d, from 1 to 3. The other is the fractional part of log2(occupancy) / d. Each
 * level divides the occupancy by 2^d, so that part is the same on every level. */
enum { DIMENSIONS = 9, BINS = 24 };
typedef double histogram[DIMENSIONS][BINS];

static double dimension_of_bin(int bin)
{
    return 1 + 2.0 * bin / (DIMENSIONS - 1);
}

/* Fills the histogram from the leaves of a coarse tree over the sample. If a parent's children hold
 * n_i points, those are in effect shared among (sum n_i)^2 / sum n_i^2 children, and the dimension
 * is the log2 of that. */
static void fill_histogram(const fmmd_tree *tree, int step, histogram weights)
{
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        const fmmd_box *parent = &tree->boxes[i], *children = &tree->boxes[parent->first_child];
        const int n_children = fmmd_child_count(parent);
        double squares = 0, total = parent->sources.count;
        for (int c = 0; c < n_children; c++)
            squares += (double)children[c].sources.count * children[c].sources.count;
        for (int c = 0; c < n_children; c++) {
            if (children[c].children || children[c].coincident)
                continue;
            double count = children[c].sources.count;
            double dimension = fmax(log2(total * total / squares), 1);
            int bin = (int)lround((dimension - 1) / 2 * (DIMENSIONS - 1));
            weights[bin][lround(log2(count * step) / dimension_of_bin(bin) * BINS) % BINS] += count;
        }
    }
}

/* The cost of a tree whose root is `growth` times as wide as the smallest. Boxes are split until
 * they hold at most `leaf_size` points, which fixes the occupancy in each bin. */
static double predicted_cost(const fmmd_costs *costs, histogram weights, double growth,
                             int leaf_size)
{
    double cost = 0;
    for (int d = 0; d < DIMENSIONS; d++)
        for (int bin = 0; bin < BINS; bin++) {
            if (weights[d][bin] == 0)
                continue;
            double dimension = dimension_of_bin(d), full = log2(leaf_size) / dimension;
            double levels = (double)bin / BINS + log2(growth);
            levels -= ceil(levels - full);
            cost +=
                weights[d][bin] * fmmd_cost_per_point(costs, exp2(levels * dimension), dimension);
        }
    return cost;
}

/* The phase, |wavenumber| times half-width, of the largest boxes whose far field matters. */
static double top_phase(const fmmd_plan *plan, double root_half_width)
{
    return fabs(plan->parameter.wavenumber) *
           ldexp(root_half_width, -fmmd_screening_level(plan, root_half_width));
}

/* Lists the candidates for the root, smallest first, and returns their number. Operators with a
 * length scale depend on the root's size, so such kernels get only sizes with three significant
 * bits, which lets more plans share a set. */
static int list_roots(const fmmd_plan *plan, const fmmd_bounds *bounds,
                      fmmd_cube roots[FMMD_LADDER_STEPS])
{
    int count = 0, exponent;
    for (int steps = 0; steps < FMMD_LADDER_STEPS; steps++) {
        roots[count] = fmmd_root_around(bounds, steps);
        const double eighths = 8 * frexp(roots[count].half_width, &exponent);
        count +=
            !fmmd_has_scale(plan->parameter) ||
            (eighths == floor(eighths) && top_phase(plan, roots[count].half_width) <= costly_phase);
    }
    if (count == 0)
        roots[count++] = fmmd_root_snug(bounds);
    return count;
}

/* Sets the root of `params`, and its leaf size unless it has one.
 *
 * Each level divides the occupancy of leaves by up to eight, and the best occupancy may fall
 * anywhere between two levels. Growing the root by less than a factor of two reaches the values in
 * between.
 */
static fmmd_status choose_root_and_leaf_size(const fmmd_costs *costs, const fmmd_point_stats *stats,
                                             const fmmd_cube *roots, int n_roots,
                                             const fmmd_control *control, fmmd_tree_params *params,
                                             fmmd_error *error)
{
    /* The leaf sizes to try, as multiples of the best occupancy. The first wins a tie. */
    static const double leaf_factors[] = {2.8, 2, 2.4, 3.4, 4};
    const int given = params->leaf_size;
    const int occupancy = given ? FMMD_MIN(given / SIZE_PER_OCCUPANCY + 1, LARGEST_OCCUPANCY)
                                : (int)fmmd_best_occupancy(costs);
    const int step = stats->step, least_leaf = step > LARGEST_STEP ? THIN_LEAF_SIZE : 0;
    const fmmd_tree_params coarse = {
        roots[0], FMMD_MAX(8 * (SIZE_PER_OCCUPANCY * occupancy / step + 1), least_leaf),
        params->depth, .balance = false};

    fmmd_tree tree;
    histogram weights = {{0}};
    fmmd_status status = fmmd_tree_build(&tree, &stats->sample, NULL, &coarse, control, error);
    if (status == FMMD_OK)
        fill_histogram(&tree, step, weights);
    fmmd_tree_free(&tree);

    double least = INFINITY;
    for (const fmmd_cube *root = roots; root < roots + n_roots; root++)
        for (size_t f = 0; f < (given ? 1 : FMMD_COUNT_OF(leaf_factors)); f++) {
            int leaf_size = given ? given : (int)(leaf_factors[f] * occupancy);
            double cost =
                predicted_cost(costs, weights, root->half_width / roots->half_width, leaf_size);
            if (cost < least) {
                least = cost;
                params->root = *root;
                params->leaf_size = leaf_size;
            }
        }
    return status;
}

/* A leaf with a share s of the points has about s^(1 / 2.5) of the root's width, if the points fill
 * something between a surface and a volume. It is no wider than a box of level 2. */
static const double width_exponent = 0.4, widest_leaf = 0.25;

/* With a length scale, the costs depend on the width of leaves, and the best width depends on the
 * costs. Two rounds of fixed-point iteration are taken. Sets the plan's `leaf_parameter`. */
static fmmd_costs iterate_costs(fmmd_plan *plan, double radius, double points,
                                bool targets_are_sources)
{
    fmmd_costs costs = fmmd_costs_of(plan, targets_are_sources);
    for (int round = 0; round < 2; round++) {
        const double share =
            fmin(pow(fmmd_best_occupancy(&costs) / fmax(points, 1), width_exponent), widest_leaf);
        plan->tuning.leaf_parameter = fmmd_parameter_times(plan->parameter, radius * share);
        costs = fmmd_costs_of(plan, targets_are_sources);
    }
    return costs;
}

/* The half-width of the region that most of the sample fills, ignoring outliers. `radius` is halved
 * while most of the points lie within a quarter of it from their median, along every axis. */
static double core_radius(const fmmd_point_stats *stats, double radius)
{
    enum { POINTS_TESTED = 256 };
    for (int halvings = 0; halvings < FMMD_MAX_DEPTH; halvings++) {
        const int32_t step = stats->sample.count / POINTS_TESTED + 1;
        int balance = 0;
        for (int32_t i = 0; i < stats->sample.count; i += step) {
            bool is_inside = true;
            for (int a = 0; a < 3; a++)
                is_inside &=
                    fabs(fmmd_point(&stats->sample, i)[a] - stats->bounds.median[a]) < radius / 4;
            balance += is_inside ? 1 : -1;
        }
        if (balance <= 0)
            break;
        radius /= 2;
    }
    return radius;
}

/* Refuses waves that even a direct sum cannot resolve. A distance r has a relative error of
 * epsilon, so the phase k r is off by epsilon k r. With a decay, only distances of a few decay
 * lengths count. */
static fmmd_status check_rounding(const fmmd_plan *plan, double radius, fmmd_error *error)
{
    const double phase =
        fabs(plan->parameter.wavenumber) * fmin(radius, 2 / fabs(plan->parameter.decay));
    const double allowed = plan->options.tolerance ? plan->options.tolerance : 1;
    if (2 * DBL_EPSILON * phase <= allowed)
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_TOLERANCE_UNREACHABLE, "wavenumber",
        "the points span about %.3g wavelengths, and float64 keeps a phase to %g over %.3g; "
        "check the units of the wavenumber, or use a larger tolerance",
        phase / M_PI, allowed, allowed / (2 * DBL_EPSILON * M_PI));
}

int fmmd_sample_step(double points)
{
    return (int)fmax(1, fmin(LARGEST_STEP, points / SAMPLE_POINTS)) | 1;
}

fmmd_point_stats fmmd_point_stats_of(const fmmd_points *sources, const fmmd_points *targets)
{
    const fmmd_points *most = targets && targets->count > sources->count ? targets : sources;
    const int step = fmmd_sample_step(most->count);
    return (fmmd_point_stats){sources->count, (targets ? targets : sources)->count, !targets,
                              .sample = {most->xyz, most->count / step, step}, .step = step};
}

/* A periodic plan always gets a tree, since Ewald's sum uses one too, to find the sources in range.
 * Its root has room for the near images, and its boxes stay well above the distance of coincidence.
 */
static fmmd_status choose_for_cell(fmmd_plan *plan, const fmmd_point_stats *stats,
                                   const fmmd_control *control, fmmd_tree_params *params,
                                   fmmd_error *error)
{
    /* The far block is up to 2.2 times as wide as the points. Its near images reach 2.5 of its
     * widths from the middle, and the surfaces that stand in for them one more. */
    static const double room_in_radii = 16, coincidences_in_a_box = 32;
    const double radius =
        fmax(fmmd_bounds_radius(&stats->bounds), fmmd_lattice_spacing(&plan->cell.lattice) / 2);
    fmmd_bounds room = stats->bounds;
    for (int a = 0; a < 3; a++) {
        room.low[a] -= room_in_radii * radius;
        room.high[a] += room_in_radii * radius;
    }
    fmmd_cube roots[FMMD_LADDER_STEPS];
    const int n_roots = list_roots(plan, &room, roots);
    const fmmd_costs costs = iterate_costs(plan, radius, (stats->n_sources + stats->n_targets) / 2,
                                           stats->targets_are_sources);
    const int deepest = ilogb(roots->half_width / (coincidences_in_a_box * plan->cell.coincidence));
    *params = (fmmd_tree_params){.leaf_size = plan->options.leaf_size,
                                 .depth = FMMD_MIN(plan->options.depth, deepest),
                                 .balance = true};
    const fmmd_lattice *lattice = &plan->cell.lattice;
    for (int a = 0; a < lattice->axes; a++, params->n_walls++) {
        memcpy(params->walls[a].normal, lattice->directions[a], sizeof lattice->directions[a]);
        params->walls[a].low = plan->cell.middles[a] - lattice->sides[a] / 2;
        params->walls[a].high = plan->cell.middles[a] + lattice->sides[a] / 2;
    }
    return choose_root_and_leaf_size(&costs, stats, roots, n_roots, control, params, error);
}

static fmmd_status choose_params(fmmd_plan *plan, const fmmd_point_stats *stats,
                                 const fmmd_control *control, fmmd_tree_params *params,
                                 fmmd_error *error)
{
    const fmmd_options *o = &plan->options;
    const fmmd_bounds bounds = stats->bounds;
    const bool targets_are_sources = stats->targets_are_sources;
    const double radius = fmmd_bounds_radius(&bounds);
    FMMD_TRY(check_rounding(plan, radius, error));
    /* Unless a tree proves cheaper, one box holds all the points. */
    *params = (fmmd_tree_params){.root.half_width = radius > 0 ? fmax(radius, 0x1p-1000) : 1,
                                 .leaf_size = 1};
    for (int a = 0; a < 3; a++)
        params->root.centre[a] = bounds.low[a] / 2 + bounds.high[a] / 2;

    const double n = stats->n_sources, m = stats->n_targets;
    if (fmmd_is_periodic(plan) && n * m > 0)
        return choose_for_cell(plan, stats, control, params, error);
    const bool in_range = radius == 0 || (radius > smallest_radius && radius < largest_radius);
    plan->tuning.sums_directly = o->method == FMMD_METHOD_DIRECT || !in_range || n * m == 0;
    if (plan->tuning.sums_directly)
        return FMMD_OK;

    fmmd_cube roots[FMMD_LADDER_STEPS];
    const int n_roots = list_roots(plan, &bounds, roots);
    const bool free_choice = !fmmd_options_are_tuned(o);
    /* Points that span many wavelengths may lie in small groups. Only the tree can tell, so until
     * it is built, the costs are those of a region that expansions can serve: one whose boxes of
     * level 2, a quarter as wide, have the largest phase. */
    double phase = top_phase(plan, roots->half_width), filled = radius;
    if (phase > costly_phase) {
        filled = fmin(core_radius(stats, radius),
                      4 * fmmd_largest_phase(plan) / fabs(plan->parameter.wavenumber));
        phase *= filled / radius;
    }
    const fmmd_costs costs = iterate_costs(plan, filled, (n + m) / 2, targets_are_sources);
    const double tree = fmmd_tree_cost(plan, &costs, (n + m) / 2, phase);
    plan->tuning.sums_directly =
        free_choice &&
        (n * m < fewest_tree_pairs || (!targets_are_sources && n * m * costs.direct < tree));
    if (plan->tuning.sums_directly ||
        (free_choice && targets_are_sources && n * n * costs.pair < tree))
        return FMMD_OK;

    *params = (fmmd_tree_params){.leaf_size = o->leaf_size, .depth = o->depth, .balance = true};
    return choose_root_and_leaf_size(&costs, stats, roots, n_roots, control, params, error);
}

/* Expansions know nothing of softening. So no box is narrower than its radius, and every pair
 * within that is in the near field. */
fmmd_status fmmd_choose_tree_params(fmmd_plan *plan, const fmmd_point_stats *stats,
                                    const fmmd_control *control, fmmd_tree_params *params,
                                    fmmd_error *error)
{
    FMMD_TRY(choose_params(plan, stats, control, params, error));
    if (plan->options.softening > 0 && params->depth > 0)
        params->depth = (int)fmax(
            fmin(params->depth, logb(2 * params->root.half_width / plan->options.softening)), 1);
    return FMMD_OK;
}
