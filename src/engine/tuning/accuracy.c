/* The rules that turn a working tolerance into operators and arithmetic. The constants are
 * empirical unless a formula is given. After changing one, run tests/bench/calibrate, which prints
 * error / tolerance for each kernel, shape and kind of strengths. */
#include "engine/tuning/accuracy.h"

#include "base/fields.h"
#include "base/memory.h"

#include <math.h>

const double fmmd_lowest_tolerance = 1e-13, fmmd_lowest_single_tolerance = 0.99e-6;

/* The relative error allowed to M2L, as a share of the working tolerance. The row is the number of
 * derivatives in the inputs, and the column that in the outputs. Each derivative magnifies the
 * error of an expansion, and so needs a smaller share. */
static const double far_share[2][3] = {{0.24, 0.024, 0.004}, {0.056, 0.018, 0.003}};

/* M2L drops the tiles of its matrices that are below a threshold. At the highest ranks, and for
 * kernels with several components, many tiles lie just below it, and their errors add up. So the
 * share shrinks by these factors: below `tight_tolerance`, and for such kernels. */
static const double tight_tolerance = 3e-10, tight_factor = 0.55, components_factor = 0.75;

/* The error of M2L is kept within these bounds, whatever the tolerance. */
static const double lowest_far_error = 1.3e-14, highest_far_error = 3.2e-3;

/* The highest order that waves may lead to. Operators cost about its sixth power. */
static const double highest_order = 18;

/* The largest decay times half-width at which a box's expansion can still be accurate relative to
 * the box's own field. */
static const double largest_decay = 2.5;

/* The lowest tolerance for float32, by the number of derivatives. float32 adds an error of 1e-7 to
 * 3e-7 of its own. The factor 0.99 admits a tolerance of exactly 1e-6. */
static const double lowest_single[] = {0.99e-6, 0.99e-6, 0.99e-6, 3e-6};

static int most_derivatives(const fmmd_field *table, unsigned bits)
{
    int most = 0;
    for (; bits; bits &= bits - 1)
        most = FMMD_MAX(most, table[__builtin_ctz(bits)].derivatives);
    return most;
}

static int input_derivatives(const fmmd_options *options)
{
    return most_derivatives(fmmd_inputs, options->inputs) ||
           options->inputs & fmmd_kernel_find(options->kernel)->differentiated;
}

int fmmd_derivatives(const fmmd_options *options)
{
    return input_derivatives(options) + most_derivatives(fmmd_outputs, options->outputs);
}

/* With a given order, rounding errors are to stay below this share of the order's own error. */
static const double rounding_share_of_order = 0.1;

double fmmd_first_tolerance(const fmmd_options *options)
{
    return options->order ? fmax(rounding_share_of_order * fmmd_order_error(options->order),
                                 fmmd_lowest_tolerance)
                          : options->tolerance;
}

/* The accuracy index is rounded up, unless it is less than this above a whole number. */
static const double index_slack = 0.05;

/* In a cell, a potential of charges or a velocity has about twice the relative error of free space,
 * and its share shrinks by this factor. It makes most such plans pass their first test. */
static const double cell_factor = 0.4;

static int accuracy_index_for(const fmmd_plan *plan)
{
    const fmmd_options *o = &plan->options;
    const fmmd_kernel_info *info = plan->kernel->info;
    double share = far_share[input_derivatives(o)][most_derivatives(fmmd_outputs, o->outputs)];
    if (fmmd_is_periodic(plan) && o->inputs & fmmd_first(info->inputs) &&
        o->outputs & fmmd_first(info->outputs))
        share = fmin(share, cell_factor * far_share[0][0]);
    double error = plan->tuning.working_tolerance * share *
                   (plan->tuning.working_tolerance < tight_tolerance ? tight_factor : 1) *
                   (plan->kernel->translation->dimension > 1 ? components_factor : 1);
    error = fmin(fmax(error, lowest_far_error), highest_far_error);
    return (int)ceil(-FMMD_INDICES_PER_DECADE * log10(error) - index_slack);
}

double fmmd_far_error(const fmmd_plan *plan)
{
    return plan->options.order ? fmmd_order_error(plan->options.order)
                               : fmmd_index_error(accuracy_index_for(plan));
}

/* The near field's rounding errors may exceed a lowered tolerance by this factor, because float64
 * doubles its cost. */
static const double rounding_slack = 4;

static double rounding_tolerance(const fmmd_plan *plan)
{
    return fmin(rounding_slack * plan->tuning.near_tolerance, plan->first_tolerance);
}

bool fmmd_widens_near(double near_tolerance)
{
    return rounding_slack * near_tolerance < fmmd_lowest_single_tolerance;
}

/* A typical distance between the points of a pair, in half-widths of their box. */
static const double typical_distance = 1.5;

/* The limits of float32's range: the largest decay times half-width, and the largest power of two
 * by which the terms of the deepest boxes may exceed those of the root. */
enum { STEEPEST_DECAY = 8, EXPONENT_RANGE = 96 };

static bool is_beyond_float32(const fmmd_plan *plan, fmmd_parameter parameter)
{
    return parameter.decay > STEEPEST_DECAY ||
           plan->graph.tree.depth * (1 + fmmd_derivatives(&plan->options)) > EXPONENT_RANGE;
}

/* The narrowest arithmetic for boxes with this parameter, whose rounding errors are to stay within
 * `tolerance`. A rough one is chosen if the error of its approximate 1 / sqrt(x) is within
 * `rough_allowed`. A relative error e in a distance r becomes one of |k| r e in exp(i k r), so all
 * rounding errors grow by that factor. */
static fmmd_arithmetic precision_for(const fmmd_plan *plan, fmmd_parameter parameter,
                                     double tolerance, double rough_allowed, bool can_be_wide)
{
    const double growth = fmax(typical_distance * hypot(parameter.wavenumber, parameter.decay), 1);
    const bool needs_float64 =
        (plan->options.precision == FMMD_PRECISION_FLOAT64 && !can_be_wide) ||
        tolerance < growth * lowest_single[fmmd_derivatives(&plan->options)] ||
        is_beyond_float32(plan, parameter);
    const fmmd_arithmetic rough = needs_float64 ? FMMD_ROUGH_DOUBLE : FMMD_ROUGH;
    if (rough_allowed >= growth * fmmd_isa_rough_error(fmmd_engine_isa_id(plan->engine), rough))
        return rough;
    return needs_float64 ? FMMD_DOUBLE : FMMD_SINGLE;
}

/* The smooth far fields of a vector kernel, and the derivatives of a complex one, cancel so much
 * that float32 would fail the plan's test below this many times its usual lowest tolerance. */
static const double cancelling_factor = 2.5;

/* Likewise for a potential in a cell, where the near images cancel against the far ones. */
static const double periodic_factor = 8;

fmmd_arithmetic fmmd_far_precision(const fmmd_plan *plan)
{
    const int dimension = plan->kernel->translation->dimension;
    const bool cancels = dimension > 2 || (dimension > 1 && fmmd_derivatives(&plan->options) > 0);
    const bool has_images =
        fmmd_is_periodic(plan) && plan->options.outputs & fmmd_first(plan->kernel->info->outputs);
    return precision_for(plan, plan->tuning.leaf_parameter,
                         plan->tuning.working_tolerance / (has_images ? periodic_factor
                                                           : cancels  ? cancelling_factor
                                                                      : 1),
                         fmin(fmmd_far_error(plan), plan->tuning.working_tolerance) / 2, false);
}

/* float32 lacks the range for the faint fields that a plan with a range, or at the lowest
 * tolerance, is there to resolve. */
bool fmmd_mixes_precisions(const fmmd_plan *plan)
{
    const fmmd_options *o = &plan->options;
    return fmmd_is_float64(fmmd_far_precision(plan)) && o->precision == FMMD_PRECISION_AUTO &&
           !o->order && o->m2l != FMMD_M2L_FFT && plan->tuning.range == 0 &&
           plan->tuning.working_tolerance > fmmd_lowest_tolerance &&
           !is_beyond_float32(plan, plan->tuning.leaf_parameter);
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
    fmmd_operator_spec spec = {
        .translation = plan->kernel->translation,
        .m2l = m2l,
        .precision = fmmd_is_float64(plan->tuning.far) ? FMMD_DOUBLE : FMMD_SINGLE,
        .is_mixed = plan->tuning.is_mixed,
        /* In a cell it is the large boxes that cancel. In free space it may be the leaves. */
        .narrow_leaves =
            plan->tuning.narrow_polynomials && fmmd_is_periodic(plan) && !plan->tuning.is_tightened,
        .sum_bytes = fmmd_isa_repeated_bytes(fmmd_engine_isa_id(plan->engine))};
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

/* Whether the near field can be linear without being in float64; see kernels/loops.h. */
static bool has_wide_loop(const fmmd_plan *plan)
{
    const fmmd_near_loops *wide = plan->kernel->loops[FMMD_GENERIC][FMMD_SINGLE]->wide;
    return wide && wide->inputs == plan->options.inputs && wide->outputs == plan->options.outputs;
}

bool fmmd_is_wide(const fmmd_plan *plan, fmmd_arithmetic precision)
{
    return plan->options.precision == FMMD_PRECISION_FLOAT64 && !fmmd_is_float64(precision) &&
           has_wide_loop(plan);
}

/* A term with n derivatives holds 1 / r to the power 2 n + 1, which multiplies the relative error
 * of 1 / r by 2 n + 1. That error may take half of the tolerance. One pair may dominate a sum, so
 * the bound is that of the worst pair, and not of the average.
 *
 * Dipoles cancel within the near field. So where they have missed the tolerance, rough float32 may
 * be the cause, and giving it up costs less than the finer operators of a second miss. */
static fmmd_arithmetic near_precision(const fmmd_plan *plan, fmmd_parameter parameter)
{
    const double tolerance = rounding_tolerance(plan);
    const fmmd_arithmetic precision = precision_for(
        plan, parameter, tolerance, tolerance / 2 / (2 * fmmd_derivatives(&plan->options) + 1),
        has_wide_loop(plan));
    const bool dipoles_have_missed = input_derivatives(&plan->options) > 0 &&
                                     plan->tuning.near_tolerance < plan->first_tolerance;
    return precision == FMMD_ROUGH && dipoles_have_missed ? FMMD_SINGLE : precision;
}

fmmd_arithmetic fmmd_near_precision(const fmmd_plan *plan)
{
    return near_precision(plan, plan->tuning.leaf_parameter);
}

/* The factors in the three bounds of guard_for. The first two include a margin. */
static const double difference_factor = 0.4, expansion_factor = 3,
                    neighbour_distance_squared = 0.01;

/* The smallest guard in float32 keeps 1 / r^7 within its range. The largest in any arithmetic
 * limits the number of pairs that are summed one by one. */
static const double smallest_single_guard = 0x1p-10, largest_guard = 0.2;

/* The guard: the distance r, in a leaf's frame, below which the vector loop would give a pair's
 * term a relative error above the tolerance. With n derivatives, there are three such errors:
 *
 *     (n + 1) epsilon / (4 r)   from rounding each coordinate, by up to epsilon / 4;
 *     a few epsilon / (2 r^2)   instead, if the loop expands |x - y|^2 as |x|^2 - 2 x . y + |y|^2;
 *     0.1^2 epsilon / r^3       for dipoles.
 *
 * The last arises on a surface, where a double layer's d . r nearly vanishes but its rounding error
 * does not. The term is then off by epsilon / r^3, in a field whose size is 1 / 0.1^2, that of the
 * terms of ordinary neighbours.
 */
static double guard_for(const fmmd_plan *plan, fmmd_arithmetic precision, bool expands)
{
    const double epsilon = fmmd_is_float64(precision) ? 0x1p-51 : 0x1p-23;
    const double ratio = epsilon / rounding_tolerance(plan);
    double guard = expands ? sqrt(expansion_factor * ratio)
                           : difference_factor * (1 + fmmd_derivatives(&plan->options)) * ratio;
    if (input_derivatives(&plan->options) > 0)
        guard = fmax(guard,
                     cbrt(neighbour_distance_squared * epsilon / plan->tuning.working_tolerance));
    return fmin(fmax(guard, fmmd_is_float64(precision) ? 0 : smallest_single_guard), largest_guard);
}

/* The level of a typical point's leaf: the mean over all targets. With a distant field, the leaves
 * above the top are left out, since they are summed in float64 anyway. That may leave no targets,
 * so the sources then count too. */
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
    tuning->is_wide = fmmd_is_wide(plan, tuning->near);
    tuning->far = fmmd_far_precision(plan);
    tuning->is_mixed = fmmd_mixes_precisions(plan) && plan->graph.tree.depth >= tuning->top;
    tuning->narrow_polynomials = tuning->is_mixed && !fmmd_is_float64(tuning->near);
    tuning->reference =
        precision_for(plan, fmmd_parameter_at(plan, 0), rounding_tolerance(plan), 0, false);
    for (fmmd_arithmetic precision = 0; precision < FMMD_ARITHMETIC_COUNT; precision++)
        for (int expands = 0; expands < 2; expands++)
            tuning->guards[precision][expands] = guard_for(plan, precision, expands);
}

bool fmmd_needs_float64(const fmmd_plan *plan, int32_t leaf)
{
    /* The close pairs are counted among about this many of the leaf's targets and sources. */
    enum { TARGETS = 6, SOURCES = 24 };
    /* One close pair takes as long as float64 adds to this many pairs of the vector loop. */
    static const double pairs_per_close_pair = 250;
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
    if (box->coincident || fmmd_is_float64(precision))
        return false;

    double close = 0;
    for (int32_t i = box->targets.first; i < fmmd_span_end(box->targets); i += target_step)
        for (int32_t j = box->sources.first; j < fmmd_span_end(box->sources); j += source_step) {
            double squared = 0;
#pragma GCC unroll 3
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
