#include "engine/tuning/accuracy.h"

#include "base/fields.h"
#include "base/memory.h"

#include <math.h>

const double fmmd_lowest_tolerance = 1e-13;

/* The error of M2L as a share of the goal, without and with dipoles, by the outputs' derivatives.
 */
static const double far_share[2][3] = {{0.24, 0.024, 0.004}, {0.056, 0.018, 0.003}};
static const double lowest_far_error = 1.3e-14, highest_far_error = 3.2e-3;

/* The highest order that waves may lead to; operators cost about its sixth power. And the largest
 * decay over a half-width at which a box's expansion can be accurate relative to its own field. */
static const double highest_order = 18, largest_decay = 2.5;

/* The lowest tolerance for float32, which adds an error of 1e-7 to 3e-7 of its own. */
static const double lowest_single[] = {0.99e-6, 0.99e-6, 0.99e-6, 3e-6};

static int most_derivatives(const fmmd_field *table, unsigned bits)
{
    int most = 0;
    for (; bits; bits &= bits - 1)
        most = FMMD_MAX(most, table[__builtin_ctz(bits)].derivatives);
    return most;
}

int fmmd_derivatives(const fmmd_options *options)
{
    return most_derivatives(fmmd_inputs, options->inputs) +
           most_derivatives(fmmd_outputs, options->outputs);
}

/* With an order, the arithmetic is to stay well below the error that the order itself brings. */
double fmmd_first_tolerance(const fmmd_options *options)
{
    return options->order ? fmax(0.1 * fmmd_order_error(options->order), fmmd_lowest_tolerance)
                          : options->tolerance;
}

static int accuracy_index_for(const fmmd_plan *plan)
{
    /* At the highest ranks, and with several components, the many tiles just below the threshold
     * add up to more. */
    const double share = far_share[most_derivatives(fmmd_inputs, plan->options.inputs)]
                                  [most_derivatives(fmmd_outputs, plan->options.outputs)];
    double error = plan->tuning.working_tolerance * share *
                   (plan->tuning.working_tolerance < 3e-10 ? 0.55 : 1) *
                   (plan->kernel->translation->dimension > 1 ? 0.75 : 1);
    error = fmin(fmax(error, lowest_far_error), highest_far_error);
    return (int)ceil(-FMMD_INDICES_PER_DECADE * log10(error) - 0.05);
}

double fmmd_far_error(const fmmd_plan *plan)
{
    return plan->options.order ? fmmd_order_error(plan->options.order)
                               : fmmd_index_error(accuracy_index_for(plan));
}

/* A goal that was lowered a little calls for finer operators, which are cheap. Only one that was
 * lowered far calls for wider arithmetic too. */
static double rounding_tolerance(const fmmd_plan *plan)
{
    return fmin(4 * plan->tuning.working_tolerance, plan->first_tolerance);
}

/* An error in a distance is magnified by the exponent that it goes into, which is a few times the
 * parameter. float32 also lacks the range for a steep decay, and for the powers of a tiny box's
 * size. */
static fmmd_arithmetic precision_for(const fmmd_plan *plan, fmmd_parameter parameter,
                                     double rough_allowed)
{
    enum { STEEPEST_DECAY = 8, EXPONENT_RANGE = 96 };
    const double growth = fmax(1.5 * hypot(parameter.wavenumber, parameter.decay), 1);
    if (plan->options.precision == FMMD_PRECISION_FLOAT64 ||
        rounding_tolerance(plan) < growth * lowest_single[fmmd_derivatives(&plan->options)] ||
        parameter.decay > STEEPEST_DECAY ||
        plan->graph.tree.depth * (1 + fmmd_derivatives(&plan->options)) > EXPONENT_RANGE)
        return FMMD_DOUBLE;
    const double rough_error = fmmd_isa_rough_error(fmmd_engine_isa_id(plan->engine));
    return rough_allowed >= growth * rough_error ? FMMD_ROUGH : FMMD_SINGLE;
}

fmmd_arithmetic fmmd_far_precision(const fmmd_plan *plan)
{
    return precision_for(plan, plan->tuning.leaf_parameter,
                         fmin(fmmd_far_error(plan), plan->tuning.working_tolerance) / 2);
}

static fmmd_parameter parameter_below(const fmmd_plan *plan, double root_half_width, int level)
{
    return fmmd_parameter_times(plan->parameter, ldexp(root_half_width, -level));
}

int fmmd_screening_level(const fmmd_plan *plan, double root_half_width)
{
    int level = 2;
    while (level <= FMMD_MAX_DEPTH && plan->tuning.range == 0 &&
           fmmd_screened_error(fmmd_far_error(plan),
                               parameter_below(plan, root_half_width, level)) >= 1)
        level++;
    return level;
}

double fmmd_largest_phase(const fmmd_plan *plan)
{
    return fmax(fmmd_phase_for(fmmd_far_error(plan), highest_order), 1);
}

int fmmd_top_level(const fmmd_plan *plan, double root_half_width)
{
    int top = fmmd_screening_level(plan, root_half_width);
    for (; top <= FMMD_MAX_DEPTH && !plan->options.order; top++) {
        const fmmd_parameter p = parameter_below(plan, root_half_width, top);
        if (fabs(p.wavenumber) <= fmmd_largest_phase(plan) &&
            (plan->tuning.range == 0 || p.decay <= largest_decay))
            break;
    }
    return top;
}

bool fmmd_needs_distant_field(const fmmd_plan *plan)
{
    return !plan->tuning.sums_directly &&
           plan->tuning.top > fmmd_screening_level(plan, plan->graph.tree.cubes[0].half_width);
}

fmmd_operator_spec fmmd_spec_for(const fmmd_plan *plan, fmmd_m2l m2l)
{
    const fmmd_options *o = &plan->options;
    fmmd_operator_spec spec = {.translation = plan->kernel->translation,
                               .m2l = m2l,
                               .precision = fmmd_far_precision(plan) == FMMD_DOUBLE ? FMMD_DOUBLE
                                                                                    : FMMD_SINGLE};
    if (o->order) {
        spec.order = o->order;
        spec.rank = o->rank ? o->rank : fmmd_full_rank(plan->kernel->translation, o->order);
    } else {
        spec.accuracy_index = accuracy_index_for(plan);
        spec.resolves_decay = plan->tuning.range > 0;
        spec.coarse_leaves = m2l == FMMD_M2L_SVD && fmmd_derivatives(o) == 0;
    }
    const fmmd_tree *tree = &plan->graph.tree;
    const double half_width = ldexp(tree->cubes[0].half_width, -plan->tuning.top);
    fmmd_spec_set_levels(&spec, fmmd_parameter_times(plan->parameter, half_width),
                         tree->depth - plan->tuning.top + 1);
    if (m2l == FMMD_M2L_SVD && o->m2l == FMMD_M2L_AUTO && spec.n_levels > 1)
        spec.m2l = FMMD_M2L_AUTO;
    return spec;
}

/* A term with n derivatives holds 1 / r to the power 2 n + 1. One pair may dominate a sum, so the
 * bounds are those of the worst pair, and not of the average. */
static fmmd_arithmetic near_precision(const fmmd_plan *plan, fmmd_parameter parameter)
{
    return precision_for(plan, parameter,
                         rounding_tolerance(plan) / 2 / (2 * fmmd_derivatives(&plan->options) + 1));
}

fmmd_arithmetic fmmd_near_precision(const fmmd_plan *plan)
{
    return near_precision(plan, plan->tuning.leaf_parameter);
}

/* Rounding moves a coordinate by up to a quarter of an epsilon, and so a term at distance r by
 * about (n + 1) epsilon / (4 r). An expanded square is off by a few epsilons, and its term by that
 * over 2 r^2. Between neighbours on a surface, a double layer's d . r nearly vanishes, but its
 * rounding error does not: the term is off by epsilon / r^3, beside a field whose size is that of
 * the terms of ordinary neighbours, at about r = 0.1, times goal / tolerance. The floor keeps 1 /
 * r^7 within the range of float32. */
static double guard_for(const fmmd_plan *plan, fmmd_arithmetic precision, bool expands)
{
    const double epsilon = precision == FMMD_DOUBLE ? 0x1p-51 : 0x1p-23;
    const double ratio = epsilon / rounding_tolerance(plan);
    double guard = expands ? sqrt(3 * ratio) : 0.4 * (1 + fmmd_derivatives(&plan->options)) * ratio;
    if (most_derivatives(fmmd_inputs, plan->options.inputs) > 0)
        guard = fmax(guard, cbrt(0.01 * epsilon / plan->tuning.working_tolerance));
    return fmin(fmax(guard, precision == FMMD_DOUBLE ? 0 : 0x1p-10), 0.2);
}

/* The mean level of the targets' leaves. Leaves that are too many wavelengths wide for expansions
 * are summed in float64 anyway, so the sources' leaves count in their place. */
static double typical_level(const fmmd_plan *plan)
{
    const fmmd_tree *tree = &plan->graph.tree;
    const bool is_spread_out = fmmd_needs_distant_field(plan);
    double sums[2] = {0}; /* of the levels, and of their weights */
    for (const fmmd_box *box = tree->boxes; box < tree->boxes + tree->n_boxes; box++) {
        if (box->children || (is_spread_out && box->level < plan->tuning.top))
            continue;
        const double weight = is_spread_out ? fmmd_box_points(box) : box->targets.count;
        sums[0] += weight * box->level;
        sums[1] += weight;
    }
    fmmd_combine(plan->comm, sums, 2, FMMD_SUM);
    return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

void fmmd_derive_tuning(fmmd_plan *plan)
{
    fmmd_tuning *tuning = &plan->tuning;
    const double root = plan->graph.tree.cubes[0].half_width;
    tuning->top = fmmd_top_level(plan, root);
    tuning->leaf_parameter =
        fmmd_parameter_times(plan->parameter, root * exp2(-typical_level(plan)));
    tuning->near = fmmd_near_precision(plan);
    tuning->far = fmmd_far_precision(plan);
    tuning->reference = precision_for(plan, fmmd_parameter_at(plan, 0), 0) == FMMD_DOUBLE
                            ? FMMD_DOUBLE
                            : FMMD_SINGLE;
    for (fmmd_arithmetic precision = 0; precision < FMMD_ARITHMETIC_COUNT; precision++)
        for (int expands = 0; expands < 2; expands++)
            tuning->guards[precision][expands] = guard_for(plan, precision, expands);
}

bool fmmd_needs_float64(const fmmd_plan *plan, int32_t leaf)
{
    enum { TARGETS = 6, SOURCES = 24 };
    static const double pairs_per_close_pair = 250; /* in the extra time that float64 takes */
    const fmmd_tree *tree = &plan->graph.tree;
    const fmmd_box *box = &tree->boxes[leaf];
    const fmmd_point_set *from = &tree->sources, *to = &tree->targets;
    const fmmd_arithmetic precision = fmmd_near_precision(plan);
    const fmmd_near_loops *loops =
        fmmd_near_loops_for(plan->kernel, fmmd_engine_isa_id(plan->engine), precision,
                            plan->options.inputs, fmmd_first(plan->options.outputs));
    const double guard =
        plan->tuning.guards[precision][loops->expands && tree->targets_are_sources];
    const double inverse = 1 / tree->cubes[leaf].half_width;
    const int target_step = box->targets.count / TARGETS + 1;
    const int source_step = box->sources.count / SOURCES + 1;
    if (near_precision(plan, fmmd_parameter_times(plan->parameter, 1 / inverse)) > precision)
        return true;
    if (box->coincident)
        return false;

    double close = 0;
    for (int32_t i = box->targets.first; i < fmmd_span_end(box->targets); i += target_step)
        for (int32_t j = box->sources.first; j < fmmd_span_end(box->sources); j += source_step) {
            double squared = 0;
            for (size_t a = 0; a < 3; a++) {
                double r =
                    (to->xyz[a * to->stride + i] - from->xyz[a * from->stride + j]) * inverse;
                squared += r * r;
            }
            close += squared < guard * guard && (i != j || !tree->targets_are_sources);
        }
    return close * target_step * source_step * pairs_per_close_pair >
           fmmd_leaf_pairs(tree, &plan->graph.lists, leaf);
}
