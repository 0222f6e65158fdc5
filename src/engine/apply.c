/* An apply as the caller sees it: check the arrays, bring the strengths into the tree's order and
 * units, evaluate, take the results back, and estimate their error. If that misses the tolerance,
 * `refine` does it all again with a more accurate operator over the same tree. */
#include "engine/peers.h"

#include "base/clock.h"
#include "base/fields.h"
#include "base/memory.h"
#include "base/sized.h"
#include "engine/cost.h"
#include "engine/estimate.h"
#include "engine/sample.h"
#include "engine/tighten.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

enum { PARALLEL_POINTS = 20000, AHEAD = 32, VERIFY_SEED = 2 };

/* The operators of a refinement are kept, and are taken to serve this many requests. */
static const double refined_uses = 3;

typedef struct transfer {
    fmmd_task task;
    fmmd_arrays arrays;
    unsigned outputs;
    bool refines;
    fmmd_report report;
    fmmd_estimate estimate; /* of the results that the caller's arrays now hold */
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

static fmmd_status verify(transfer *t, fmmd_error *error)
{
    fmmd_sample sample;
    fmmd_comparison norms;
    fmmd_status status =
        fmmd_sample_evenly(&sample, t->task.plan, t->arrays.verify, VERIFY_SEED, error);
    if (status == FMMD_OK)
        status = fmmd_sample_compare(&t->task, &sample, FMMD_IN_FLOAT64, &norms, error);
    fmmd_sample_free(&sample);
    for (unsigned left = t->outputs; left && status == FMMD_OK; left &= left - 1)
        for (int rhs = 0, field = __builtin_ctz(left); rhs < t->task.physics.rhs; rhs++) {
            /* Where the exact result is zero, any error counts as 1. */
            double exact = norms.exact.of[rhs][field], wrong = norms.error.of[rhs][field];
            double *worst = fmmd_report_error(&t->report, field);
            *worst = fmax(*worst, exact > 0 ? wrong / exact : wrong > 0);
        }
    return status;
}

static fmmd_status run_batches(transfer *t, fmmd_error *error)
{
    const size_t batch = t->task.physics.rhs;
    const fmmd_estimate_request request = {t->outputs, t->refines};
    for (t->first_rhs = 0; t->first_rhs < t->arrays.rhs; t->first_rhs += batch) {
        t->task.physics.rhs = (int)FMMD_MIN(batch, t->arrays.rhs - t->first_rhs);
        for (int rhs = 0; rhs < t->task.physics.rhs; rhs++)
            FMMD_TRY(measure_strengths(t, rhs, error));
        gather(t);
        FMMD_TRY(fmmd_task_evaluate(&t->task, error));
        FMMD_TRY(fmmd_agree(t->task.plan, scatter(t, error), error));
        if (t->arrays.estimate != FMMD_OFF)
            FMMD_TRY(fmmd_estimate_error(&t->task, request, &t->estimate, error));
        const double start = fmmd_now();
        if (t->arrays.verify)
            FMMD_TRY(verify(t, error));
        t->report.seconds -= fmmd_now() - start;
    }
    return FMMD_OK;
}

/* Fills the caller's arrays with the results of one operator, and estimates their error. */
static fmmd_status run_plan(transfer *t, const fmmd_plan *plan, const fmmd_control *control,
                            fmmd_error *error)
{
    t->estimate = (fmmd_estimate){0};
    for (unsigned left = t->outputs; left && t->arrays.verify; left &= left - 1)
        *fmmd_report_error(&t->report, __builtin_ctz(left)) = 0;
    FMMD_TRY(fmmd_task_open(&t->task, plan, &plan->graph, plan->peers ? &plan->peers->halo : NULL,
                            t->outputs, (int)FMMD_MIN(t->arrays.rhs, FMMD_MAX_BATCH), control,
                            error));
    const fmmd_status status = run_batches(t, error);
    fmmd_task_close(&t->task);
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        t->report.operator_seconds[i] += t->task.seconds[i];
    return status;
}

static fmmd_status check_work(const transfer *t, const fmmd_plan *plan, const fmmd_control *control,
                              fmmd_error *error)
{
    const double seconds = fmmd_plan_cost(plan, t->arrays.rhs, t->arrays.verify);
    if (control->most_seconds == 0 || seconds <= control->most_seconds)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_TOO_LARGE, "refine",
                     "the sum has an error of about %.1e, and refining it would take about %.0f "
                     "seconds; turn refine off, use a larger tolerance, or raise --max-seconds",
                     t->estimate.bound, seconds / control->threads);
}

/* The goals of the ladder are whole decades below the plan's own, so that requests share operator
 * sets. Each step aims at half of the tolerance. If the last one did not even halve the error, this
 * one goes two decades further. No operator can do better than rounding lets a direct sum. */
static fmmd_status refine(transfer *t, fmmd_plan *finer, const fmmd_control *control,
                          fmmd_error *error)
{
    const double tolerance = finer->options.tolerance;
    for (double before = INFINITY; !finer->sums_directly; t->report.refinements++) {
        const fmmd_estimate found = t->estimate;
        const bool can_meet = found.rounding < tolerance;
        const double aim = can_meet ? tolerance : 4 * found.rounding;
        if (found.bound <= aim)
            break;
        const double decades =
            ceil(log10(2 * found.bound / aim)) + (found.bound > before / 2 ? 2 : 0);
        const fmmd_miss miss = {found.bound, pow(10, fmin(decades, 13)), found.faintness, can_meet};
        bool is_new;
        fmmd_origin origin;
        FMMD_TRY(fmmd_tighten(finer, &miss, &is_new, error));
        if (!is_new)
            break;
        FMMD_TRY(fmmd_plan_equip(finer, control, &origin, error));
        FMMD_TRY(fmmd_agree(finer, check_work(t, finer, control, error), error));
        FMMD_TRY(run_plan(t, finer, control, error));
        before = found.bound;
    }
    return FMMD_OK;
}

static void report_estimate(transfer *t, double tolerance)
{
    fmmd_report *report = &t->report;
    report->estimated_error = 0;
    for (unsigned left = t->outputs; left; left &= left - 1) {
        const int field = __builtin_ctz(left);
        *fmmd_report_estimate(report, field) = t->estimate.error[field];
        report->estimated_error = fmax(report->estimated_error, t->estimate.error[field]);
    }
    if (tolerance > 0)
        report->tolerance_met = report->estimated_error <= tolerance;
}

fmmd_status fmmd_plan_run(const fmmd_plan *plan, const fmmd_arrays *arrays,
                          const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    static const double nothing[FMMD_MAX_IN];
    const double start = fmmd_now();
    transfer t = {.parts = plan->kernel->info->is_complex ? 2 : 1, .report = fmmd_blank_report()};
    FMMD_TRY(fmmd_sized_read(&t.arrays, sizeof t.arrays, arrays, "fmmd_arrays", error));
    FMMD_TRY(fmmd_arrays_check(&plan->options, plan->graph.tree.sources.count,
                               plan->graph.tree.targets.count, &t.arrays, &t.outputs, error));
    t.arrays.rhs = FMMD_MAX(t.arrays.rhs, 1);
    t.refines = t.arrays.refine == FMMD_ON && plan->options.tolerance > 0;
    for (int i = 0; i < FMMD_INPUT_COUNT && plan->graph.tree.sources.count == 0; i++)
        *fmmd_arrays_input(&t.arrays, i) = nothing;

    FMMD_TRY(run_plan(&t, plan, control, error));
    if (t.refines) {
        fmmd_plan finer = fmmd_plan_borrow(plan);
        finer.uses = refined_uses;
        const fmmd_status status = refine(&t, &finer, control, error);
        fmmd_plan_unequip(&finer);
        FMMD_TRY(status);
    }
    if (t.arrays.estimate != FMMD_OFF)
        report_estimate(&t, plan->options.tolerance);
    t.report.seconds += fmmd_now() - start;
    fmmd_sized_write(report, &t.report, sizeof t.report);
    return FMMD_OK;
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
