#include "engine/apply.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/sized.h"
#include "engine/arrays.h"
#include "engine/check/compare.h"
#include "engine/check/estimate.h"
#include "engine/equip.h"
#include "engine/passes/passes.h"
#include "engine/passes/workspace.h"
#include "engine/tuning/cost.h"
#include "engine/tuning/tighten.h"

#include <math.h>

enum { VERIFY_SEED = 2 };

/* The operators of a refinement are kept, and are taken to serve this many requests. */
static const double refined_uses = 3;

typedef struct apply {
    fmmd_evaluation eval;
    fmmd_arrays arrays;
    unsigned outputs;
    bool refines;
    fmmd_report report;
    fmmd_estimate estimate; /* of the results that the caller's arrays now hold */
} apply;

static fmmd_status verify(apply *a, fmmd_error *error)
{
    fmmd_sample sample;
    fmmd_comparison norms;
    fmmd_status status =
        fmmd_sample_evenly(&sample, a->eval.plan, a->arrays.verify, VERIFY_SEED, error);
    if (status == FMMD_OK)
        status = fmmd_sample_compare(&a->eval, &sample, FMMD_IN_FLOAT64, &norms, error);
    fmmd_sample_free(&sample);
    for (unsigned left = a->outputs; left && status == FMMD_OK; left &= left - 1)
        for (int rhs = 0, field = __builtin_ctz(left); rhs < a->eval.context.rhs; rhs++) {
            /* Where the exact result is zero, any error counts as 1. */
            double exact = norms.exact.of[rhs][field], wrong = norms.error.of[rhs][field];
            double *worst = fmmd_report_error(&a->report, field);
            *worst = fmax(*worst, exact > 0 ? wrong / exact : wrong > 0);
        }
    return status;
}

static fmmd_status run_batches(apply *a, fmmd_error *error)
{
    const size_t batch = a->eval.context.rhs;
    const fmmd_estimate_request request = {a->outputs, a->refines};
    for (size_t first = 0; first < a->arrays.rhs; first += batch) {
        fmmd_transfer moved = {&a->eval, &a->arrays, .first_rhs = first};
        a->eval.context.rhs = (int)FMMD_MIN(batch, a->arrays.rhs - first);
        FMMD_TRY(fmmd_load_strengths(&moved, error));
        FMMD_TRY(fmmd_run_passes(&a->eval, error));
        FMMD_TRY(fmmd_agree(a->eval.plan->comm, fmmd_store_results(&moved, error), error));
        if (a->arrays.estimate != FMMD_OFF)
            FMMD_TRY(fmmd_estimate_error(&a->eval, request, &a->estimate, error));
        const double start = fmmd_now();
        if (a->arrays.verify)
            FMMD_TRY(verify(a, error));
        a->report.seconds -= fmmd_now() - start;
    }
    return FMMD_OK;
}

/* Fills the caller's arrays with the results of one operator, and estimates their error. */
static fmmd_status run_plan(apply *a, const fmmd_plan *plan, const fmmd_control *control,
                            fmmd_error *error)
{
    a->estimate = (fmmd_estimate){0};
    for (unsigned left = a->outputs; left && a->arrays.verify; left &= left - 1)
        *fmmd_report_error(&a->report, __builtin_ctz(left)) = 0;
    FMMD_TRY(fmmd_evaluation_open(&a->eval, plan, &plan->graph,
                                  plan->foreign ? &plan->foreign->graph : NULL, a->outputs,
                                  (int)FMMD_MIN(a->arrays.rhs, FMMD_MAX_BATCH), control, error));
    const fmmd_status status = run_batches(a, error);
    fmmd_evaluation_close(&a->eval);
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        a->report.operator_seconds[i] += a->eval.seconds[i];
    return status;
}

static fmmd_status check_work(const apply *a, const fmmd_plan *plan, const fmmd_control *control,
                              fmmd_error *error)
{
    const double seconds = fmmd_plan_cost(plan, a->arrays.rhs, a->arrays.verify);
    if (control->most_seconds == 0 || seconds <= control->most_seconds)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_TOO_LARGE, "refine",
                     "the sum has an error of about %.1e, and refining it would take about %.0f "
                     "seconds; turn refine off, use a larger tolerance, or raise --max-seconds",
                     a->estimate.bound, seconds / control->threads);
}

/* The goals of the ladder are whole decades below the plan's own, so that requests share operator
 * sets. Each step aims at half of the tolerance. If the last one did not even halve the error, this
 * one goes two decades further. No operator can do better than rounding lets a direct sum. */
static fmmd_status refine(apply *a, fmmd_plan *finer, const fmmd_control *control,
                          fmmd_error *error)
{
    const double tolerance = finer->options.tolerance;
    for (double before = INFINITY; !finer->tuning.sums_directly; a->report.refinements++) {
        const fmmd_estimate found = a->estimate;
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
        FMMD_TRY(fmmd_agree(finer->comm, check_work(a, finer, control, error), error));
        FMMD_TRY(run_plan(a, finer, control, error));
        before = found.bound;
    }
    return FMMD_OK;
}

static void report_estimate(apply *a, double tolerance)
{
    fmmd_report *report = &a->report;
    report->estimated_error = 0;
    for (unsigned left = a->outputs; left; left &= left - 1) {
        const int field = __builtin_ctz(left);
        *fmmd_report_estimate(report, field) = a->estimate.error[field];
        report->estimated_error = fmax(report->estimated_error, a->estimate.error[field]);
    }
    if (tolerance > 0)
        report->tolerance_met = report->estimated_error <= tolerance;
}

fmmd_status fmmd_plan_run(const fmmd_plan *plan, const fmmd_arrays *arrays,
                          const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    static const double nothing[FMMD_MAX_IN];
    const double start = fmmd_now();
    apply a = {.report = fmmd_blank_report()};
    FMMD_TRY(fmmd_sized_read(&a.arrays, sizeof a.arrays, arrays, "fmmd_arrays", error));
    FMMD_TRY(fmmd_arrays_check(&plan->options, plan->graph.tree.sources.count,
                               plan->graph.tree.targets.count, &a.arrays, &a.outputs, error));
    a.arrays.rhs = FMMD_MAX(a.arrays.rhs, 1);
    a.refines = a.arrays.refine == FMMD_ON && plan->options.tolerance > 0;
    for (int i = 0; i < FMMD_INPUT_COUNT && plan->graph.tree.sources.count == 0; i++)
        *fmmd_arrays_input(&a.arrays, i) = nothing;

    FMMD_TRY(run_plan(&a, plan, control, error));
    if (a.refines) {
        fmmd_plan finer = fmmd_plan_borrow(plan);
        finer.tuning.uses = refined_uses;
        const fmmd_status status = refine(&a, &finer, control, error);
        fmmd_plan_unequip(&finer);
        FMMD_TRY(status);
    }
    if (a.arrays.estimate != FMMD_OFF)
        report_estimate(&a, plan->options.tolerance);
    a.report.seconds += fmmd_now() - start;
    fmmd_sized_write(report, &a.report, sizeof a.report);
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
