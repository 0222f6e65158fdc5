#include "engine/cost.h"

#include "base/memory.h"
#include "engine/accuracy.h"

#include <math.h>
#include <stdlib.h>

static const double cycles_per_second = 2.5e9;

double fmmd_pair_operations(const fmmd_plan *plan, fmmd_precision precision, unsigned outputs)
{
    static const double refinement[FMMD_PRECISION_COUNT] = {-3, 0, 2};
    const fmmd_sweeps *sweeps = fmmd_kernel_sweeps(plan->kernel, fmmd_engine_isa_id(plan->engine),
                                                   precision, plan->options.inputs, outputs);
    return sweeps->operations + refinement[precision] - (sweeps->expands ? 2 : 0);
}

/* Two vector operations go in a cycle. */
static double mutual_pair_cycles(const fmmd_plan *plan, fmmd_precision precision)
{
    return 1.25 * fmmd_pair_operations(plan, precision, plan->options.outputs) / 2 *
           (double)fmmd_real_size(precision) / 64;
}

fmmd_costs fmmd_costs_of(const fmmd_plan *plan, bool symmetric)
{
    const fmmd_precision far = fmmd_far_precision(plan);
    const int dimension = plan->kernel->form->dimension;
    const int order = fmmd_order_for(fmmd_far_error(plan));
    const double digits = -log10(fmmd_far_error(plan));
    const double rank = dimension * (3.6 * digits * digits + 4);
    const double surface = fmmd_surface_count(FMMD_OUTER, order);
    const double tile = 64.0 / (double)fmmd_real_size(far);
    const double edge = fmmd_surface_edge(FMMD_INNER, order);
    const double svd = (far == FMMD_DOUBLE ? 12 : 9) * rank * rank / tile + 2500;
    const double fft = 3500 * dimension * dimension * edge * edge * edge / tile;
    const fmmd_m2l m2l = plan->options.m2l ? plan->options.m2l
                         : fft < svd       ? FMMD_M2L_FFT
                                           : FMMD_M2L_SVD;
    return (fmmd_costs){.m2l = m2l,
                        .pair = mutual_pair_cycles(plan, fmmd_near_precision(plan)) *
                                (symmetric ? 0.5 : 0.9),
                        .direct = 0.9 * mutual_pair_cycles(plan, FMMD_DOUBLE),
                        .box = m2l == FMMD_M2L_FFT ? fft : svd,
                        .leaf = 0.3 * rank * dimension * surface / tile + 6 * surface + 2000,
                        .point = 1.8 * surface * mutual_pair_cycles(plan, far) + 40};
}

/* For each point, where leaves hold `occupancy` points of a set that has `dimension` 1 to 3. */
static double cost_per_point(const fmmd_costs *costs, double occupancy, double dimension)
{
    double neighbours = pow(3, dimension) * (1 + 0.25 * (3 - dimension));
    double boxes = 1 / (1 - exp2(-dimension)), share_of_v = dimension * dimension / 9;
    return neighbours * occupancy * costs->pair +
           (costs->leaf + boxes * share_of_v * costs->box) / occupancy;
}

static double best_occupancy(const fmmd_costs *costs)
{
    return sqrt((costs->leaf + costs->box * 8 / 7) / (27 * costs->pair));
}

double fmmd_tree_cost(const fmmd_costs *costs, double points)
{
    return points * (costs->point + cost_per_point(costs, best_occupancy(costs), 3));
}

double fmmd_plan_cost(const fmmd_plan *plan, size_t rhs, size_t verify)
{
    const fmmd_tree *tree = &plan->graph.tree;
    const fmmd_costs costs = fmmd_costs_of(plan, tree->symmetric);
    const double sources = tree->sources.count, targets = tree->targets.count;
    double cycles = plan->sums_directly ? sources * targets * costs.direct
                                        : plan->pairs * costs.pair * (1 + tree->symmetric);
    if (plan->operators)
        cycles += tree->n_boxes * (costs.box + costs.leaf) + costs.point * (sources + targets) / 2;
    cycles += fmin((double)verify, targets) * sources * costs.direct + 10 * (sources + targets);
    return cycles * (double)FMMD_MAX(rhs, 1) / cycles_per_second;
}

/* How the points lie, as the weight of each pair of a local dimension and of the occupancy that the
 * smallest root would give. Occupancies are binned by their logarithm, modulo a level. */
enum { DIMENSIONS = 9, BINS = 24 };
typedef double census[DIMENSIONS][BINS];

static double dimension_of_bin(int bin)
{
    return 1 + 2.0 * bin / (DIMENSIONS - 1);
}

/* Reads the census from the leaves of a coarse tree over a sample. The dimension is the logarithm
 * of the number of children among which the parent's points are in effect shared. */
static void take_census(const fmmd_tree *tree, int step, census weights)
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

static double predicted_cost(const fmmd_costs *costs, census weights, double growth, int leaf_size)
{
    double cost = 0;
    for (int d = 0; d < DIMENSIONS; d++)
        for (int bin = 0; bin < BINS; bin++) {
            if (weights[d][bin] == 0)
                continue;
            double dimension = dimension_of_bin(d), full = log2(leaf_size) / dimension;
            double levels = (double)bin / BINS + log2(growth);
            levels -= ceil(levels - full);
            cost += weights[d][bin] * cost_per_point(costs, exp2(levels * dimension), dimension);
        }
    return cost;
}

fmmd_status fmmd_choose_shape(const fmmd_costs *costs, const fmmd_points *points,
                              const fmmd_bounds *bounds, const fmmd_control *control,
                              fmmd_tree_rules *rules, fmmd_error *error)
{
    static const double leaf_factors[] = {2.8, 2, 2.4, 3.4, 4};
    const int given = rules->leaf_size;
    const int occupancy = given ? FMMD_MIN(given / 3 + 1, 1 << 20) : (int)best_occupancy(costs);
    const int step = FMMD_MAX(1, FMMD_MIN(7, points->count / 16384)) | 1;
    const fmmd_points sample = {points->xyz, points->count / step, step};
    const fmmd_tree_rules coarse = {fmmd_root_around(bounds, 0), 8 * (3 * occupancy / step + 1),
                                    rules->depth, false};

    fmmd_tree tree;
    census weights = {{0}};
    fmmd_status status = fmmd_tree_build(&tree, &sample, NULL, &coarse, control, error);
    if (status == FMMD_OK)
        take_census(&tree, step, weights);
    fmmd_tree_free(&tree);

    double least = INFINITY;
    for (int steps = 0; steps < FMMD_LADDER_STEPS; steps++)
        for (size_t f = 0; f < (given ? 1 : FMMD_COUNT_OF(leaf_factors)); f++) {
            fmmd_cube root = fmmd_root_around(bounds, steps);
            int leaf_size = given ? given : (int)(leaf_factors[f] * occupancy);
            double cost =
                predicted_cost(costs, weights, root.half_width / coarse.root.half_width, leaf_size);
            if (cost < least) {
                least = cost;
                rules->root = root;
                rules->leaf_size = leaf_size;
            }
        }
    return status;
}
