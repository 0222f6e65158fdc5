/* The cost model's formulas and coefficients.
 *
 * The coefficients are empirical, and no program fits them. tests/bench/profile prints the time of
 * each operator, against which they can be checked. They decide between methods that all aim at the
 * same tolerance, so a poor value costs time. A "vector" below is one of AVX-512.
 */
#include "engine/tuning/cost.h"

#include "base/memory.h"
#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "kernels/copies.h"

#include <math.h>

const double fmmd_cycles_per_second = 2.5e9;

/* The size of a vector, and the vector operations that a core can start in each cycle. */
static const double vector_bytes = 64, operations_per_cycle = 2;

/* A pair loop takes this many times as long as its arithmetic alone, in float32 and in float64. */
static const double single_overhead = 1.25, double_overhead = 1.55;

/* The cost of one ordered pair, as a share of a mutual pair's: where the targets are the sources,
 * and where the field goes only one way. */
static const double mutual_share = 0.5, one_way_share = 0.9;

/* The SVD M2L of one box at rank k takes c k^2 / lanes cycles, plus a fixed part. A mixed M2L has
 * the lanes of float32. */
static const double svd_cycles = 11, svd_fixed_cycles = 1500;

/* The FFT M2L of one box takes this many cycles for each vector of its grid, and each entry of the
 * kernel's matrix. */
static const double fft_cycles = 3500;

/* A leaf's cycles in P2M and L2P: for each vector of the matrices between its polynomials and its
 * expansions, and for each term of those polynomials. The fixed part is mostly P2P's. */
static const double fit_cycles = 0.2, leaf_term_cycles = 4, leaf_fixed_cycles = 1500;

/* A point's cycles in P2M and L2P, for each vector of terms and each component of its strengths
 * and results; its further cycles in those and in P2P; and those for copying a source's strengths
 * or a target's results. */
static const double term_cycles = 1, point_fixed_cycles = 60, copy_cycles = 10;

/* The polynomials of P2M and L2P have about this degree for each digit of accuracy. */
static const double degrees_per_digit = 1.85;

/* On a surface or a curve, a leaf has more than 3^dimension neighbours, since the points do not
 * follow the axes. Each missing dimension adds this share. */
static const double extra_neighbours = 0.25;

/* With a length scale, the largest boxes are the dearest. The 64 of level 2, with a share of the
 * time to build their operators, are counted as this many. */
static const double top_boxes = 200;

/* Building one level's operators at rank k takes this many times k^2 cycles. */
static const double build_cycles = 1.2e4;

/* The longest direct sum that a plan falls back on unasked, in seconds of one thread. */
static const double affordable_seconds = 2;

double fmmd_pair_operations(const fmmd_plan *plan, fmmd_arithmetic precision, unsigned outputs)
{
    /* Refining the approximate 1 / sqrt(x) takes this many operations more than in FMMD_SINGLE.
     * Expanding |x - y|^2 saves some. */
    static const double refinement[FMMD_ARITHMETIC_COUNT] = {-3, 0, 0, 2};
    enum { SAVED_BY_EXPANDING = 2 };
    /* Softening is usually so slight that the plain loops serve. */
    const fmmd_near_loops *loops = fmmd_near_loops_for(
        plan->options.softening > 0 ? plan->kernel->base : plan->kernel,
        fmmd_engine_isa_id(plan->engine), precision, plan->options.inputs, outputs);
    if (fmmd_is_wide(plan, precision))
        loops = plan->kernel->loops[fmmd_engine_isa_id(plan->engine)][precision]->wide;
    return loops->operations + refinement[precision] - (loops->expands ? SAVED_BY_EXPANDING : 0);
}

static double loop_cycles(double operations, fmmd_arithmetic precision)
{
    return (fmmd_is_float64(precision) ? double_overhead : single_overhead) * operations /
           operations_per_cycle * (double)fmmd_real_size(precision) / vector_bytes;
}

static double mutual_pair_cycles(const fmmd_plan *plan, fmmd_arithmetic precision)
{
    return loop_cycles(fmmd_pair_operations(plan, precision, plan->options.outputs), precision);
}

static int copies_of(const fmmd_plan *plan)
{
    return fmmd_copies_for(plan->kernel, plan->options.inputs, plan->options.outputs).count;
}

/* M2L for a box with a full V list, by the method asked for or else the faster one. */
static double box_cycles(const fmmd_plan *plan, double phase, fmmd_m2l *m2l)
{
    const fmmd_translation_kernel *translation = plan->kernel->translation;
    const fmmd_arithmetic far = fmmd_far_precision(plan);
    const double rank = fmmd_expected_rank(translation, fmmd_far_error(plan), phase);
    const double edge =
        fmmd_surface_edge(FMMD_INNER, fmmd_expected_order(fmmd_far_error(plan), phase));
    const double lanes = vector_bytes / (double)fmmd_real_size(far);
    const double svd_lanes = fmmd_mixes_precisions(plan) ? 2 * lanes : lanes;
    const double svd = svd_cycles * rank * rank / svd_lanes + svd_fixed_cycles;
    const double fft =
        fft_cycles * translation->dimension * translation->dimension * edge * edge * edge / lanes;
    *m2l = plan->options.m2l ? plan->options.m2l : fft < svd ? FMMD_M2L_FFT : FMMD_M2L_SVD;
    return copies_of(plan) * (*m2l == FMMD_M2L_FFT ? fft : svd);
}

fmmd_costs fmmd_costs_of(const fmmd_plan *plan, bool targets_are_sources)
{
    const fmmd_translation_kernel *translation = plan->kernel->translation;
    const fmmd_arithmetic far = fmmd_far_precision(plan);
    const double error = fmmd_far_error(plan), phase = plan->tuning.leaf_parameter.wavenumber;
    const double rank = fmmd_expected_rank(translation, error, phase);
    const double degree = degrees_per_digit * -log10(error);
    const double terms = (degree + 1) * (degree + 2) * (degree + 3) / 6;
    const int components = fmmd_components_of(plan->kernel, plan->options.inputs, true).count +
                           fmmd_components_of(plan->kernel, plan->options.outputs, false).count;
    const double lanes = vector_bytes / (double)fmmd_real_size(far);
    fmmd_costs costs = {.pair = mutual_pair_cycles(plan, fmmd_near_precision(plan)) *
                                (targets_are_sources ? mutual_share : one_way_share),
                        .direct = one_way_share * mutual_pair_cycles(plan, FMMD_DOUBLE),
                        .leaf = copies_of(plan) * translation->dimension * terms *
                                    (fit_cycles * rank / lanes + leaf_term_cycles) +
                                leaf_fixed_cycles,
                        .point = term_cycles * components * terms / lanes + point_fixed_cycles};
    costs.box = box_cycles(plan, phase, &costs.m2l);
    return costs;
}

/* In d dimensions a box has 2^d children, so the tree has 1 / (1 - 2^-d) boxes for each leaf. A
 * box's V list is taken to cost (d / 3)^2 of a full one. */
double fmmd_cost_per_point(const fmmd_costs *costs, double occupancy, double dimension)
{
    double neighbours = pow(3, dimension) * (1 + extra_neighbours * (3 - dimension));
    double boxes = 1 / (1 - exp2(-dimension)), share_of_v = dimension * dimension / 9;
    return neighbours * occupancy * costs->pair +
           (costs->leaf + boxes * share_of_v * costs->box) / occupancy;
}

/* For d = 3, the cost at occupancy q is 27 q pair + (leaf + 8 / 7 box) / q, which is least where
 * the two terms are equal. */
double fmmd_best_occupancy(const fmmd_costs *costs)
{
    return sqrt((costs->leaf + costs->box * 8 / 7) / (27 * costs->pair));
}

double fmmd_tree_cost(const fmmd_plan *plan, const fmmd_costs *costs, double points, double phase)
{
    fmmd_m2l m2l;
    const double top =
        fmmd_has_scale(plan->parameter) ? top_boxes * box_cycles(plan, phase, &m2l) : 0;
    return top +
           points * (costs->point + fmmd_cost_per_point(costs, fmmd_best_occupancy(costs), 3));
}

double fmmd_direct_seconds(const fmmd_plan *plan, double pairs)
{
    return pairs * fmmd_costs_of(plan, false).direct / fmmd_cycles_per_second;
}

fmmd_lattice_sum fmmd_lattice_sum_of(const fmmd_plan *plan, double unit, double n_targets,
                                     fmmd_arithmetic arithmetic, bool is_exact)
{
    /* Terms below this share of the working tolerance are left out of a check. Each derivative
     * magnifies the shortest waves, and adds 1 to the exponent. */
    static const double check_share = 0.2, least_exponent = 9, float64_exponent = 38;
    const fmmd_options *o = &plan->options;
    const double wanted = fmmd_derivatives(o) - log(check_share * plan->tuning.working_tolerance);
    const fmmd_near_loops *loops = fmmd_near_loops_for(
        fmmd_short_kernel(plan->kernel), FMMD_GENERIC, FMMD_DOUBLE, o->inputs, o->outputs);
    fmmd_lattice_sum sum = {fmmd_lattice_in_units(&plan->cell.lattice, unit),
                            .decay = plan->parameter.decay * unit,
                            .exponent = is_exact ? float64_exponent : fmax(wanted, least_exponent),
                            .n_sources = plan->graph.tree.sources.count,
                            .n_targets = n_targets,
                            .in = FMMD_INPUT_WIDTH(loops->inputs),
                            .out = FMMD_OUTPUT_WIDTH(loops->outputs),
                            .pair_cycles = loop_cycles(loops->operations, arithmetic)};
    for (int a = 0; a < 3; a++)
        sum.widths[a] = fmmd_region_width(&plan->cell.region, FMMD_BRICK + a) / unit;
    return sum;
}

/* A direct sum of this rank's sources, at some targets. */
static double sum_seconds(const fmmd_plan *plan, double targets, fmmd_arithmetic arithmetic,
                          bool is_exact)
{
    const double pairs = targets * plan->graph.tree.sources.count;
    if (!fmmd_is_periodic(plan) || pairs == 0)
        return pairs * one_way_share * mutual_pair_cycles(plan, arithmetic) /
               fmmd_cycles_per_second;
    const fmmd_lattice_sum sum = fmmd_lattice_sum_of(
        plan, fmmd_lattice_spacing(&plan->cell.lattice), targets, arithmetic, is_exact);
    return fmmd_cheapest_splitting(&sum).cycles / fmmd_cycles_per_second;
}

/* In a cell, each further target costs less than the one before. This is the mean for a few. */
double fmmd_sample_seconds(const fmmd_plan *plan, fmmd_arithmetic arithmetic)
{
    enum { FEW_TARGETS = 16 };
    return sum_seconds(plan, FEW_TARGETS, arithmetic, false) / FEW_TARGETS;
}

double fmmd_image_seconds(const fmmd_plan *plan)
{
    const fmmd_costs costs = fmmd_costs_of(plan, false);
    return (plan->cell.image_points * costs.point / 2 + plan->cell.image_pairs * costs.pair) /
           fmmd_cycles_per_second;
}

double fmmd_apply_seconds(const fmmd_plan *plan)
{
    const fmmd_tree *tree = &plan->graph.tree;
    const fmmd_costs costs = fmmd_costs_of(plan, tree->targets_are_sources);
    const double sources = tree->sources.count, targets = tree->targets.count;
    double cycles = copy_cycles * (sources + targets);
    if (plan->tuning.sums_directly)
        return cycles / fmmd_cycles_per_second +
               sum_seconds(plan, fmmd_all_targets(plan), FMMD_DOUBLE, true);

    cycles += plan->pairs * costs.pair * (1 + tree->targets_are_sources) +
              plan->distant.pairs * costs.direct;
    if (tree->depth >= plan->tuning.top)
        cycles += tree->n_boxes * costs.leaf + costs.point * (sources + targets) / 2;
    for (int level = plan->tuning.top; level <= tree->depth; level++) {
        fmmd_m2l m2l;
        cycles += (tree->level_start[level + 1] - tree->level_start[level]) *
                  box_cycles(plan, fmmd_parameter_at(plan, level).wavenumber, &m2l);
    }
    return cycles / fmmd_cycles_per_second + fmmd_image_seconds(plan);
}

/* A kernel with a length scale needs operators for each level. Any other needs only one level's. */
double fmmd_build_seconds(const fmmd_plan *plan)
{
    const int last = fmmd_has_scale(plan->parameter)
                         ? plan->graph.tree.depth
                         : FMMD_MIN(plan->graph.tree.depth, plan->tuning.top);
    double cycles = 0;
    for (int level = plan->tuning.top; level <= last && !plan->tuning.sums_directly; level++) {
        const fmmd_parameter p = fmmd_parameter_at(plan, level);
        const double rank =
            fmmd_expected_rank(plan->kernel->translation, fmmd_far_error(plan),
                               hypot(p.wavenumber, plan->tuning.range > 0 ? p.decay / 2 : 0));
        cycles += build_cycles * rank * rank;
    }
    return cycles / fmmd_cycles_per_second;
}

double fmmd_plan_cost(const fmmd_plan *plan, size_t rhs, size_t verify)
{
    const double verified = fmin((double)verify, plan->graph.tree.targets.count);
    return (double)FMMD_MAX(rhs, 1) *
           (fmmd_apply_seconds(plan) + sum_seconds(plan, verified, FMMD_DOUBLE, true));
}

double fmmd_amortised_seconds(const fmmd_plan *plan)
{
    double seconds = fmmd_apply_seconds(plan);
    fmmd_combine(plan->comm, &seconds, 1, FMMD_SUM);
    return seconds + fmmd_build_seconds(plan) / plan->tuning.uses;
}

bool fmmd_may_fall_back(const fmmd_plan *plan)
{
    double seconds = sum_seconds(plan, fmmd_all_targets(plan), FMMD_DOUBLE, true);
    fmmd_combine(plan->comm, &seconds, 1, FMMD_SUM);
    return !fmmd_options_are_tuned(&plan->options) && seconds < affordable_seconds;
}

double fmmd_seconds_if_direct(const fmmd_plan *plan)
{
    fmmd_plan direct = *plan;
    direct.tuning.sums_directly = true;
    return fmmd_amortised_seconds(&direct);
}

bool fmmd_prefers_ewald(const fmmd_plan *plan)
{
    return !fmmd_options_are_tuned(&plan->options) &&
           fmmd_seconds_if_direct(plan) < fmmd_amortised_seconds(plan);
}

double fmmd_most_image_points(const fmmd_plan *plan)
{
    /* An image point costs about this many cycles, with its share of building the tree. It also
     * takes about 70 bytes, so there are limits in all, and for each source. */
    static const double image_cycles = 100, most_in_all = 2e7, most_for_each = 20;
    const double affordable = fmmd_seconds_if_direct(plan) * fmmd_cycles_per_second / image_cycles;
    const double most = fmax(most_in_all, most_for_each * plan->graph.tree.sources.count);
    return fmmd_options_are_tuned(&plan->options) ? most : fmin(affordable, most);
}
