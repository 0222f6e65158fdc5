/* An apply as the caller sees it: check the arrays, bring the strengths into the tree's order and
 * units, evaluate, and take the results back. */
#include "engine/peers.h"

#include "base/clock.h"
#include "base/fields.h"
#include "base/memory.h"
#include "base/sized.h"
#include "engine/sample.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

enum { PARALLEL_POINTS = 20000, AHEAD = 32, VERIFY_SEED = 2 };

typedef struct transfer {
    fmmd_task task;
    fmmd_arrays arrays;
    size_t first_rhs;
    int exponent[FMMD_MAX_BATCH]; /* the strengths are divided by 2 to this power */
    int parts;
} transfer;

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
static fmmd_status measure_strengths(transfer *t, int rhs, fmmd_error *error)
{
    const int unit = ilogb(t->task.physics.unit);
    int exponent = INT_MIN;
    for (unsigned fields = t->task.plan->options.inputs; fields; fields &= fields - 1) {
        const int i = __builtin_ctz(fields), width = t->parts * fmmd_inputs[i].width;
        const size_t count = (size_t)t->task.graph->tree.sources.count * width;
        const double *values = *fmmd_arrays_input(&t->arrays, i) + (t->first_rhs + rhs) * count;
        double largest = 0, poison = 0; /* 0 x is NaN unless x is finite */
#pragma omp parallel for simd num_threads(t->task.control.threads) if (parallel : count > PARALLEL_POINTS) \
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
    fmmd_combine(t->task.plan, &common, 1, FMMD_LARGEST);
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

static void gather(transfer *t)
{
    const fmmd_physics *physics = &t->task.physics;
    const fmmd_cloud *sources = &t->task.graph->tree.sources;
    const int32_t count = sources->count, *order = sources->order;
#pragma omp parallel num_threads(t->task.control.threads) if (count > PARALLEL_POINTS)
    for (int row = 0; row < physics->rhs * physics->in.count; row++) {
        const int rhs = row / physics->in.count;
        const int c = row % physics->in.count;
        const int field = physics->in.component[c].field;
        const size_t width = (size_t)t->parts * fmmd_inputs[field].width;
        double *to = t->task.strengths + row * sources->stride;
        if (!(t->task.plan->options.inputs >> field & 1)) { /* The loops take more than the plan. */
#pragma omp for nowait
            for (size_t i = 0; i < sources->stride; i++)
                to[i] = 0;
            continue;
        }
        const double *from = *fmmd_arrays_input(&t->arrays, field) +
                             (t->first_rhs + rhs) * count * width + physics->in.component[c].index;
        const bool imaginary = c % t->parts; /* Kernels take the conjugate. */
        const scale by =
            scale_of(imaginary ? -1 : 1,
                     -t->exponent[rhs] - ilogb(physics->unit) * fmmd_inputs[field].derivatives);
#pragma omp for nowait
        for (int32_t i = 0; i < count; i++) {
            __builtin_prefetch(from + order[FMMD_MIN(i + AHEAD, count - 1)] * width);
            to[i] = from[order[i] * width] * by.first * by.second;
        }
#pragma omp single nowait
        memset(to + count, 0, (sources->stride - count) * sizeof *to);
    }
}

static fmmd_status scatter(transfer *t, fmmd_error *error)
{
    const fmmd_physics *physics = &t->task.physics;
    const fmmd_cloud *targets = &t->task.graph->tree.targets;
    const int32_t count = targets->count, *order = targets->order;
    for (int c = 0, rows; c < physics->rhs * physics->out.count; c += rows) {
        const int rhs = c / physics->out.count;
        const int field = physics->out.component[c % physics->out.count].field;
        const size_t width = rows = t->parts * fmmd_outputs[field].width;
        if (!*fmmd_arrays_output(&t->arrays, field))
            continue;
        double *to = *fmmd_arrays_output(&t->arrays, field) + (t->first_rhs + rhs) * count * width;
        const double *from = physics->targets.out + c * targets->stride;
        const scale by = scale_of(physics->kernel->form->factor,
                                  t->exponent[rhs] -
                                      ilogb(physics->unit) * (1 + fmmd_outputs[field].derivatives));
        int32_t bad = count;
/* clang-format off */
#pragma omp parallel for num_threads(t->task.control.threads) if (count > PARALLEL_POINTS) \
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

static fmmd_status verify(const transfer *t, unsigned outputs, fmmd_report *report,
                          fmmd_error *error)
{
    fmmd_cloud sample;
    fmmd_norms norms;
    fmmd_status status =
        fmmd_sample_draw(&sample, t->task.plan, t->arrays.verify, VERIFY_SEED, error);
    if (status == FMMD_OK)
        status = fmmd_sample_compare(&t->task, &sample, &norms, error);
    fmmd_sample_free(&sample);
    for (; outputs && status == FMMD_OK; outputs &= outputs - 1)
        for (int rhs = 0, field = __builtin_ctz(outputs); rhs < t->task.physics.rhs; rhs++) {
            /* Where the exact result is zero, any error counts as 1. */
            double exact = norms.exact[rhs][field], wrong = norms.error[rhs][field];
            double *worst = fmmd_report_error(report, field);
            *worst = fmax(*worst, exact > 0 ? wrong / exact : wrong > 0);
        }
    return status;
}

static fmmd_status run_batches(transfer *t, unsigned outputs, fmmd_report *report,
                               fmmd_error *error)
{
    const size_t batch = t->task.physics.rhs;
    for (t->first_rhs = 0; t->first_rhs < t->arrays.rhs; t->first_rhs += batch) {
        double start = fmmd_now();
        t->task.physics.rhs = (int)FMMD_MIN(batch, t->arrays.rhs - t->first_rhs);
        for (int rhs = 0; rhs < t->task.physics.rhs; rhs++)
            FMMD_TRY(measure_strengths(t, rhs, error));
        gather(t);
        FMMD_TRY(fmmd_task_evaluate(&t->task, error));
        FMMD_TRY(fmmd_agree(t->task.plan, scatter(t, error), error));
        report->seconds += fmmd_now() - start;
        if (t->arrays.verify)
            FMMD_TRY(verify(t, outputs, report, error));
    }
    return FMMD_OK;
}

fmmd_status fmmd_plan_run(const fmmd_plan *plan, const fmmd_arrays *arrays,
                          const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    static const double nothing[FMMD_MAX_IN];
    transfer t = {.parts = plan->kernel->info->is_complex ? 2 : 1};
    unsigned outputs;
    FMMD_TRY(fmmd_sized_read(&t.arrays, sizeof t.arrays, arrays, "fmmd_arrays", error));
    FMMD_TRY(fmmd_arrays_check(&plan->options, plan->graph.tree.sources.count,
                               plan->graph.tree.targets.count, &t.arrays, &outputs, error));
    t.arrays.rhs = FMMD_MAX(t.arrays.rhs, 1);
    for (int i = 0; i < FMMD_INPUT_COUNT && plan->graph.tree.sources.count == 0; i++)
        *fmmd_arrays_input(&t.arrays, i) = nothing;

    fmmd_report own = fmmd_blank_report();
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        *fmmd_report_error(&own, i) = t.arrays.verify && (outputs >> i & 1) ? 0 : -1;
    FMMD_TRY(fmmd_task_open(&t.task, plan, &plan->graph, plan->peers ? &plan->peers->halo : NULL,
                            outputs, (int)FMMD_MIN(t.arrays.rhs, FMMD_MAX_BATCH), control, error));
    fmmd_status status = run_batches(&t, outputs, &own, error);
    fmmd_task_close(&t.task);

    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        own.operator_seconds[i] = t.task.seconds[i];
    if (status == FMMD_OK)
        fmmd_sized_write(report, &own, sizeof own);
    return status;
}

fmmd_status fmmd_plan_apply(const fmmd_plan *plan, const fmmd_arrays *arrays, fmmd_report *report,
                            fmmd_error *error)
{
    if (!plan)
        return FMMD_FAIL(error, FMMD_INVALID, "plan", "plan is NULL; create one first");
    const fmmd_control control = {.threads = fmmd_engine_threads(plan->engine)};
    return fmmd_plan_run(plan, arrays, &control, report, error);
}

fmmd_status fmmd_evaluate(fmmd_engine *engine, const fmmd_options *options, size_t n_sources,
                          const double *sources, size_t n_targets, const double *targets,
                          const fmmd_arrays *arrays, fmmd_report *report, fmmd_error *error)
{
    fmmd_options own_options;
    fmmd_arrays own;
    FMMD_TRY(fmmd_sized_read(&own_options, sizeof own_options, options, "fmmd_options", error));
    FMMD_TRY(fmmd_sized_read(&own, sizeof own, arrays, "fmmd_arrays", error));
    own_options.inputs = fmmd_inputs_given(&own);
    own_options.outputs = fmmd_outputs_given(&own);
    if (own.refine == FMMD_DEFAULT && own.estimate != FMMD_OFF)
        own.refine = FMMD_ON;

    fmmd_plan *plan;
    FMMD_TRY(fmmd_plan_create(engine, &own_options, n_sources, sources, n_targets, targets, &plan,
                              error));
    const fmmd_status status = fmmd_plan_apply(plan, &own, report, error);
    fmmd_plan_destroy(plan);
    return status;
}
