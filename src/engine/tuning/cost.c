#include "engine/tuning/cost.h"

#include "base/memory.h"
#include "engine/options.h"
#include "engine/tuning/accuracy.h"

#include <math.h>

const double fmmd_cycles_per_second = 2.5e9;

double fmmd_pair_operations(const fmmd_plan *plan, fmmd_arithmetic precision, unsigned outputs)
{
    static const double refinement[FMMD_ARITHMETIC_COUNT] = {-3, 0, 2};
    const fmmd_near_loops *loops = fmmd_near_loops_for(
        plan->kernel, fmmd_engine_isa_id(plan->engine), precision, plan->options.inputs, outputs);
    return loops->operations + refinement[precision] - (loops->expands ? 2 : 0);
}

/* Two vector operations go in a cycle. */
static double mutual_pair_cycles(const fmmd_plan *plan, fmmd_arithmetic precision)
{
    return 1.25 * fmmd_pair_operations(plan, precision, plan->options.outputs) / 2 *
           (double)fmmd_real_size(precision) / 64;
}

/* M2L for a box with a full V list, by the method asked for or else the faster one. */
static double box_cycles(const fmmd_plan *plan, double phase, fmmd_m2l *m2l)
{
    const fmmd_translation_kernel *translation = plan->kernel->translation;
    const fmmd_arithmetic far = fmmd_far_precision(plan);
    const double rank = fmmd_expected_rank(translation, fmmd_far_error(plan), phase);
    const double edge =
        fmmd_surface_edge(FMMD_INNER, fmmd_expected_order(fmmd_far_error(plan), phase));
    const double tile = 64.0 / (double)fmmd_real_size(far);
    const double svd = (far == FMMD_DOUBLE ? 12 : 9) * rank * rank / tile + 2500;
    const double fft =
        3500 * translation->dimension * translation->dimension * edge * edge * edge / tile;
    *m2l = plan->options.m2l ? plan->options.m2l : fft < svd ? FMMD_M2L_FFT : FMMD_M2L_SVD;
    return *m2l == FMMD_M2L_FFT ? fft : svd;
}

fmmd_costs fmmd_costs_of(const fmmd_plan *plan, bool targets_are_sources)
{
    const fmmd_translation_kernel *translation = plan->kernel->translation;
    const fmmd_arithmetic far = fmmd_far_precision(plan);
    const double error = fmmd_far_error(plan), phase = plan->tuning.leaf_parameter.wavenumber;
    const double rank = fmmd_expected_rank(translation, error, phase);
    const double surface =
        fmmd_surface_count(translation, FMMD_OUTER, fmmd_expected_order(error, phase));
    const double tile = 64.0 / (double)fmmd_real_size(far);
    fmmd_costs costs = {
        .pair =
            mutual_pair_cycles(plan, fmmd_near_precision(plan)) * (targets_are_sources ? 0.5 : 0.9),
        .direct = 0.9 * mutual_pair_cycles(plan, FMMD_DOUBLE),
        .leaf = 0.3 * rank * translation->dimension * surface / tile + 6 * surface + 2000,
        .point = 1.8 * surface * mutual_pair_cycles(plan, far) + 40};
    costs.box = box_cycles(plan, phase, &costs.m2l);
    return costs;
}

double fmmd_cost_per_point(const fmmd_costs *costs, double occupancy, double dimension)
{
    double neighbours = pow(3, dimension) * (1 + 0.25 * (3 - dimension));
    double boxes = 1 / (1 - exp2(-dimension)), share_of_v = dimension * dimension / 9;
    return neighbours * occupancy * costs->pair +
           (costs->leaf + boxes * share_of_v * costs->box) / occupancy;
}

double fmmd_best_occupancy(const fmmd_costs *costs)
{
    return sqrt((costs->leaf + costs->box * 8 / 7) / (27 * costs->pair));
}

/* The 64 largest boxes count, and so does a share of the time that their operators take to build.
 */
double fmmd_tree_cost(const fmmd_plan *plan, const fmmd_costs *costs, double points, double phase)
{
    fmmd_m2l m2l;
    const double top = fmmd_has_scale(plan->parameter) ? 200 * box_cycles(plan, phase, &m2l) : 0;
    return top +
           points * (costs->point + fmmd_cost_per_point(costs, fmmd_best_occupancy(costs), 3));
}

double fmmd_direct_seconds(const fmmd_plan *plan, double pairs)
{
    return pairs * fmmd_costs_of(plan, false).direct / fmmd_cycles_per_second;
}

double fmmd_sample_seconds(const fmmd_plan *plan, fmmd_arithmetic arithmetic)
{
    return plan->graph.tree.sources.count * 0.9 * mutual_pair_cycles(plan, arithmetic) /
           fmmd_cycles_per_second;
}

double fmmd_apply_seconds(const fmmd_plan *plan)
{
    const fmmd_tree *tree = &plan->graph.tree;
    const fmmd_costs costs = fmmd_costs_of(plan, tree->targets_are_sources);
    const double sources = tree->sources.count, targets = tree->targets.count;
    double cycles = 10 * (sources + targets);
    if (plan->tuning.sums_directly)
        return (cycles + sources * fmmd_all_targets(plan) * costs.direct) / fmmd_cycles_per_second;

    cycles += plan->pairs * costs.pair * (1 + tree->targets_are_sources) +
              plan->distant.pairs * costs.direct;
    if (tree->depth >= plan->tuning.top)
        cycles += tree->n_boxes * costs.leaf + costs.point * (sources + targets) / 2;
    for (int level = plan->tuning.top; level <= tree->depth; level++) {
        fmmd_m2l m2l;
        cycles += (tree->level_start[level + 1] - tree->level_start[level]) *
                  box_cycles(plan, fmmd_parameter_at(plan, level).wavenumber, &m2l);
    }
    return cycles / fmmd_cycles_per_second;
}

/* A level's operators take about 2e4 k^2 cycles at rank k. A kernel with no length scale needs only
 * one level's. */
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
        cycles += 2e4 * rank * rank;
    }
    return cycles / fmmd_cycles_per_second;
}

double fmmd_plan_cost(const fmmd_plan *plan, size_t rhs, size_t verify)
{
    const double verified = fmin((double)verify, plan->graph.tree.targets.count);
    return (double)FMMD_MAX(rhs, 1) *
           (fmmd_apply_seconds(plan) + verified * fmmd_sample_seconds(plan, FMMD_DOUBLE));
}

double fmmd_amortised_seconds(const fmmd_plan *plan)
{
    double seconds = fmmd_apply_seconds(plan);
    fmmd_combine(plan->comm, &seconds, 1, FMMD_SUM);
    return seconds + fmmd_build_seconds(plan) / plan->tuning.uses;
}

bool fmmd_may_fall_back(const fmmd_plan *plan)
{
    static const double affordable_seconds = 2;
    double seconds = fmmd_direct_seconds(plan, fmmd_all_pairs(plan));
    fmmd_combine(plan->comm, &seconds, 1, FMMD_LARGEST); /* Costs vary with the instruction set. */
    return !fmmd_options_are_tuned(&plan->options) && seconds < affordable_seconds;
}

double fmmd_seconds_if_direct(const fmmd_plan *plan)
{
    fmmd_plan direct = *plan;
    direct.tuning.sums_directly = true;
    return fmmd_amortised_seconds(&direct);
}
