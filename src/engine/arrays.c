#include "engine/arrays.h"

#include "base/memory.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

enum { PARALLEL_POINTS = 20000, AHEAD = 32 };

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
static fmmd_status measure_strengths(fmmd_transfer *t, int rhs, fmmd_error *error)
{
    const int unit = ilogb(t->eval->context.unit);
    int exponent = INT_MIN;
    for (unsigned fields = t->eval->plan->options.inputs; fields; fields &= fields - 1) {
        const int i = __builtin_ctz(fields),
                  width = t->eval->context.in.parts * fmmd_inputs[i].width;
        const size_t count = (size_t)t->eval->graph->tree.sources.count * width;
        const double *values = *fmmd_arrays_input(t->arrays, i) + (t->first_rhs + rhs) * count;
        double largest = 0, poison = 0; /* 0 x is NaN unless x is finite */
#pragma omp parallel for simd num_threads(t->eval->control.threads) if (parallel : count > PARALLEL_POINTS) \
    reduction(max : largest) reduction(+ : poison)
        for (size_t j = 0; j < count; j++) {
            largest = FMMD_MAX(largest, fabs(values[j]));
            poison += 0 * values[j];
        }
        if (poison != 0)
            return fmmd_strengths_check(i, values, count / width, width, t->first_rhs + rhs, error);
        if (largest > 0)
            exponent = FMMD_MAX(exponent, ilogb(largest) - unit * fmmd_inputs[i].derivatives);
    }
    double common = exponent;
    fmmd_combine(t->eval->plan->comm, &common, 1, FMMD_LARGEST);
    t->exponent[rhs] = common == INT_MIN ? 0 : (int)common;
    return FMMD_OK;
}

/* factor 2^exponent, as two numbers that are in range wherever the product with a value can be. */
typedef struct scale {
    double first, second;
} scale;

static scale scale_of(double factor, int exponent)
{
    exponent = FMMD_MAX(FMMD_MIN(exponent, 2 * (DBL_MAX_EXP - 1)), 2 * DBL_MIN_EXP);
    return (scale){ldexp(factor, exponent / 2), ldexp(1, exponent - exponent / 2)};
}

static void gather(fmmd_transfer *t)
{
    const fmmd_eval_context *context = &t->eval->context;
    const fmmd_point_set *sources = &t->eval->graph->tree.sources;
    const int32_t count = sources->count, *order = sources->order;
#pragma omp parallel num_threads(t->eval->control.threads) if (count > PARALLEL_POINTS)
    for (int row = 0; row < context->rhs * context->in.count; row++) {
        const int rhs = row / context->in.count;
        const int c = row % context->in.count;
        const int field = context->in.component[c].field;
        const size_t width = (size_t)t->eval->context.in.parts * fmmd_inputs[field].width;
        double *to = t->eval->strengths + row * sources->stride;
        if (!(t->eval->plan->options.inputs >> field &
              1)) { /* The loops take more than the plan. */
#pragma omp for nowait
            for (size_t i = 0; i < sources->stride; i++)
                to[i] = 0;
            continue;
        }
        const double *from = *fmmd_arrays_input(t->arrays, field) +
                             (t->first_rhs + rhs) * count * width + context->in.component[c].index;
        const bool imaginary = c % t->eval->context.in.parts; /* Kernels take the conjugate. */
        const scale by =
            scale_of(imaginary ? -1 : 1,
                     -t->exponent[rhs] - ilogb(context->unit) * fmmd_inputs[field].derivatives);
#pragma omp for nowait
        for (int32_t i = 0; i < count; i++) {
            __builtin_prefetch(from + order[FMMD_MIN(i + AHEAD, count - 1)] * width);
            to[i] = from[order[i] * width] * by.first * by.second;
        }
#pragma omp single nowait
        memset(to + count, 0, (sources->stride - count) * sizeof *to);
    }
}

fmmd_status fmmd_load_strengths(fmmd_transfer *t, fmmd_error *error)
{
    for (int rhs = 0; rhs < t->eval->context.rhs; rhs++)
        FMMD_TRY(measure_strengths(t, rhs, error));
    gather(t);
    return FMMD_OK;
}

fmmd_status fmmd_store_results(const fmmd_transfer *t, fmmd_error *error)
{
    const fmmd_eval_context *context = &t->eval->context;
    const fmmd_point_set *targets = &t->eval->graph->tree.targets;
    const int32_t count = targets->count, *order = targets->order;
    for (int c = 0, rows; c < context->rhs * context->out.count; c += rows) {
        const int rhs = c / context->out.count;
        const int field = context->out.component[c % context->out.count].field;
        const size_t width = rows = t->eval->context.in.parts * fmmd_outputs[field].width;
        if (!*fmmd_arrays_output(t->arrays, field))
            continue;
        double *to = *fmmd_arrays_output(t->arrays, field) + (t->first_rhs + rhs) * count * width;
        const double *from = context->targets.out + c * targets->stride;
        const scale by = scale_of(context->kernel->translation->factor,
                                  t->exponent[rhs] -
                                      ilogb(context->unit) * (1 + fmmd_outputs[field].derivatives));
        int32_t bad = count;
/* clang-format off */
#pragma omp parallel for num_threads(t->eval->control.threads) if (count > PARALLEL_POINTS) \
    reduction(min : bad)
        /* clang-format on */
        for (int32_t i = 0; i < count; i++) {
            __builtin_prefetch(to + order[FMMD_MIN(i + AHEAD, count - 1)] * width, 1);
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
