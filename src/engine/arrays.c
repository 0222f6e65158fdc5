/* Validating the caller's arrays, and permuting and scaling them to and from the tree's order. */
#include "engine/arrays.h"

#include "base/memory.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

/* Fewer points are not worth a team of threads. The permuted accesses are prefetched this many
 * points ahead. */
/* Fewer points than this are copied in less time than a team can lose on shared cores. */
enum { PARALLEL_POINTS = 150000, PREFETCH_DISTANCE = 32 };

fmmd_status fmmd_arrays_check(const fmmd_options *options, size_t n_sources, size_t n_targets,
                              fmmd_arrays *arrays, unsigned *outputs, fmmd_error *error)
{
    for (int i = 0; i < FMMD_INPUT_COUNT; i++) {
        const char *name = fmmd_inputs[i].name;
        bool given = *fmmd_arrays_input(arrays, i), planned = options->inputs >> i & 1;
        if (given && !planned)
            return FMMD_FAIL(error, FMMD_INVALID, name,
                             "the plan takes no %s; name them in its inputs", name);
        if (planned && !given && n_sources > 0)
            return FMMD_FAIL(error, FMMD_INVALID, name, "the plan takes %s, but there are none",
                             name);
    }
    if ((unsigned)arrays->refine > FMMD_OFF || (unsigned)arrays->estimate > FMMD_OFF)
        return FMMD_FAIL(error, FMMD_INVALID,
                         (unsigned)arrays->refine > FMMD_OFF ? "refine" : "estimate",
                         "refine and estimate must each be FMMD_DEFAULT, FMMD_ON or FMMD_OFF");
    if (arrays->refine == FMMD_ON && arrays->estimate == FMMD_OFF)
        return FMMD_FAIL(error, FMMD_INVALID, "refine",
                         "refine needs the estimate; leave estimate on, or turn refine off");
    *outputs = 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        const char *name = fmmd_outputs[i].name;
        if (!*fmmd_arrays_output(arrays, i))
            continue;
        if (!(options->outputs >> i & 1))
            return FMMD_FAIL(error, FMMD_INVALID, "outputs",
                             "the plan gives no %s; name it in its outputs", name);
        *outputs |= 1U << i;
    }
    if (!*outputs && n_targets > 0)
        return FMMD_FAIL(error, FMMD_INVALID, "outputs", "there is no array for any output");
    return FMMD_OK;
}

fmmd_status fmmd_strengths_check(int input, const double *values, size_t n_sources, int width,
                                 size_t rhs, fmmd_error *error)
{
    const char *name = fmmd_inputs[input].name;
    for (size_t j = 0; j < n_sources * width; j++)
        if (!isfinite(values[j]))
            return FMMD_FAIL(
                error, FMMD_INVALID, name,
                "%s has %g for source %zu of right-hand side %zu; every strength must be finite",
                name, values[j], j / width, rhs);
    return FMMD_OK;
}

/* Finds the power of two that brings a right-hand side's strengths to about 1. */
static fmmd_status measure_strengths(fmmd_rhs_batch *batch, int rhs, fmmd_error *error)
{
    const int unit = ilogb(batch->eval->context.unit);
    int exponent = INT_MIN;
    for (unsigned fields = batch->eval->plan->options.inputs; fields; fields &= fields - 1) {
        const int i = __builtin_ctz(fields),
                  width = batch->eval->context.in.parts * fmmd_inputs[i].width;
        const size_t count = (size_t)batch->eval->graph->tree.sources.count * width;
        const double *values =
            *fmmd_arrays_input(batch->arrays, i) + (batch->first_rhs + rhs) * count;
        double largest = 0, nan_if_bad = 0; /* 0 x is NaN unless x is finite */
#pragma omp parallel for simd num_threads(batch->eval->control.threads) \
    if (parallel : count > PARALLEL_POINTS) \
    reduction(max : largest) reduction(+ : nan_if_bad)
        for (size_t j = 0; j < count; j++) {
            largest = FMMD_MAX(largest, fabs(values[j]));
            nan_if_bad += 0 * values[j];
        }
        if (nan_if_bad != 0)
            return fmmd_strengths_check(i, values, count / width, width, batch->first_rhs + rhs,
                                        error);
        if (largest > 0)
            exponent = FMMD_MAX(
                exponent,
                ilogb(largest) - unit * fmmd_input_derivatives(batch->eval->plan->kernel->info, i));
    }
    double common = exponent;
    fmmd_combine(batch->eval->plan->comm, &common, 1, FMMD_LARGEST);
    batch->exponent[rhs] = common == INT_MIN ? 0 : (int)common;
    return FMMD_OK;
}

/* The number factor * 2^exponent, as a product of two. It may itself lie outside the range of
 * float64, while its product with a value does not. */
typedef struct scale {
    double first, second;
} scale;

static scale scale_of(double factor, int exponent)
{
    exponent = FMMD_MAX(FMMD_MIN(exponent, 2 * (DBL_MAX_EXP - 1)), 2 * DBL_MIN_EXP);
    return (scale){ldexp(factor, exponent / 2), ldexp(1, exponent - exponent / 2)};
}

static void gather(fmmd_rhs_batch *batch)
{
    const fmmd_eval_context *context = &batch->eval->context;
    const fmmd_point_set *sources = &batch->eval->graph->tree.sources;
    const int32_t count = sources->count, *order = sources->order;
#pragma omp parallel num_threads(batch->eval->control.threads) if (count > PARALLEL_POINTS)
    for (int row = 0; row < context->rhs * context->in.count; row++) {
        const int rhs = row / context->in.count;
        const int c = row % context->in.count;
        const int field = context->in.component[c].field;
        const size_t width = (size_t)batch->eval->context.in.parts * fmmd_inputs[field].width;
        double *to = batch->eval->strengths + row * sources->stride;
        if (!(batch->eval->plan->options.inputs >> field & 1)) {
            /* The pair loops take an input that the plan lacks. */
#pragma omp for nowait
            for (size_t i = 0; i < sources->stride; i++)
                to[i] = 0;
            continue;
        }
        const double *from = *fmmd_arrays_input(batch->arrays, field) +
                             (batch->first_rhs + rhs) * count * width +
                             context->in.component[c].index;
        const bool imaginary = c % batch->eval->context.in.parts; /* Kernels take the conjugate. */
        const scale by = scale_of(imaginary ? -1 : 1,
                                  -batch->exponent[rhs] -
                                      ilogb(context->unit) * context->in.component[c].derivatives);
#pragma omp for nowait
        for (int32_t i = 0; i < count; i++) {
            __builtin_prefetch(from + order[FMMD_MIN(i + PREFETCH_DISTANCE, count - 1)] * width);
            to[i] = from[order[i] * width] * by.first * by.second;
        }
#pragma omp single nowait
        memset(to + count, 0, (sources->stride - count) * sizeof *to);
    }
}

fmmd_status fmmd_load_strengths(fmmd_rhs_batch *batch, fmmd_error *error)
{
    for (int rhs = 0; rhs < batch->eval->context.rhs; rhs++)
        FMMD_TRY(measure_strengths(batch, rhs, error));
    gather(batch);
    return FMMD_OK;
}

bool fmmd_have_net_total(const fmmd_evaluation *eval)
{
    static const double deviations = 5;
    const fmmd_point_set *sources = &eval->graph->tree.sources;
    bool has_total = false;
    for (int row = 0; row < eval->context.rhs * eval->context.in.count; row++) {
        const double *strengths = eval->strengths + row * sources->stride;
        double total = 0, squares = 0;
#pragma omp simd reduction(+ : total, squares)
        for (int32_t i = 0; i < sources->count; i++) {
            total += strengths[i];
            squares += strengths[i] * strengths[i];
        }
        double sums[2] = {total, squares};
        fmmd_combine(eval->plan->comm, sums, 2, FMMD_SUM);
        has_total |= fabs(sums[0]) > deviations * sqrt(sums[1]);
    }
    return has_total;
}

fmmd_status fmmd_store_results(const fmmd_rhs_batch *batch, fmmd_error *error)
{
    const fmmd_eval_context *context = &batch->eval->context;
    const fmmd_point_set *targets = &batch->eval->graph->tree.targets;
    const int32_t count = targets->count, *order = targets->order;
    for (int c = 0, rows; c < context->rhs * context->out.count; c += rows) {
        const int rhs = c / context->out.count;
        const int field = context->out.component[c % context->out.count].field;
        const size_t width = rows = batch->eval->context.in.parts * fmmd_outputs[field].width;
        if (!*fmmd_arrays_output(batch->arrays, field))
            continue;
        double *to =
            *fmmd_arrays_output(batch->arrays, field) + (batch->first_rhs + rhs) * count * width;
        const double *from = context->targets.out + c * targets->stride;
        const scale by = scale_of(context->kernel->translation->factor,
                                  batch->exponent[rhs] -
                                      ilogb(context->unit) * (1 + fmmd_outputs[field].derivatives));
        int32_t bad = count;
/* clang-format off */
#pragma omp parallel for num_threads(batch->eval->control.threads) if (count > PARALLEL_POINTS) \
    reduction(min : bad)
        /* clang-format on */
        for (int32_t i = 0; i < count; i++) {
            __builtin_prefetch(to + order[FMMD_MIN(i + PREFETCH_DISTANCE, count - 1)] * width, 1);
            for (size_t k = 0; k < width; k++) {
                double value = to[order[i] * width + k] =
                    from[k * targets->stride + i] * by.first * by.second;
                if (!isfinite(value))
                    bad = FMMD_MIN(bad, order[i]);
            }
        }
        if (bad < count)
            return FMMD_FAIL(
                error, FMMD_OVERFLOW, fmmd_outputs[field].name,
                "the %s at target %d is beyond the range of float64; use other units, or "
                "merge points that nearly coincide",
                fmmd_outputs[field].name, (int)bad);
    }
    return FMMD_OK;
}
