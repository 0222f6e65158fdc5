/* The driver of an apply. It runs the passes on each batch of right-hand sides, estimates the
 * error, and with `refine` repeats both with more accurate operators. */
#include "engine/apply.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/sized.h"
#include "engine/arrays.h"
#include "engine/check/compare.h"
#include "engine/check/estimate.h"
#include "engine/equip.h"
#include "engine/fork.h"
#include "engine/passes/passes.h"
#include "engine/passes/workspace.h"
#include "engine/tuning/cost.h"
#include "engine/tuning/tighten.h"

#include <math.h>

enum { VERIFY_SEED = 2 };

/* The engine keeps the operators of a refinement, so the cost model spreads the time to build them
 * over this many requests. */
static const double refined_uses = 3;

/* A refinement aims at the error that is wanted, divided by this margin. */
static const double refine_margin = 2;

/* A refinement that does not divide the error by `least_progress` has stalled, and the next goes
 * `stalled_decades` further. None goes more than `most_decades`, which reaches the lowest working
 * tolerance from any other. */
static const double least_progress = 2, stalled_decades = 2, most_decades = 13;

/* Where rounding alone exceeds the tolerance, this multiple of the rounding error is accepted. */
static const double rounding_margin = 4;

typedef struct apply_state {
    fmmd_evaluation eval;
    fmmd_arrays arrays;
    unsigned outputs;
    bool refines;
    fmmd_report report;
    fmmd_estimate estimate; /* of the results that the caller's arrays now hold */
} apply_state;

/* Measures the error at the number of evenly drawn targets that the caller asked for. */
static fmmd_status verify(apply_state *state, fmmd_error *error)
{
    fmmd_sample sample;
    fmmd_comparison norms;
    fmmd_status status =
        fmmd_sample_evenly(&sample, state->eval.plan, state->arrays.verify, VERIFY_SEED, error);
    if (status == FMMD_OK)
        status = fmmd_sample_compare(&state->eval, &sample, FMMD_IN_FLOAT64, &norms, error);
    fmmd_sample_free(&sample);
    for (unsigned left = state->outputs; left && status == FMMD_OK; left &= left - 1)
        for (int rhs = 0, field = __builtin_ctz(left); rhs < state->eval.context.rhs; rhs++) {
            /* Where the exact result is zero, any error counts as 1. */
            double exact = norms.exact.of[rhs][field], wrong = norms.error.of[rhs][field];
            double *worst = fmmd_report_error(&state->report, field);
            *worst = fmax(*worst, exact > 0 ? wrong / exact : wrong > 0);
        }
    return status;
}

static bool may_refine_unasked(const apply_state *state)
{
    const fmmd_plan *plan = state->eval.plan;
    return fmmd_refines_net_strengths(plan) && plan->options.tolerance > 0 &&
           state->arrays.refine == FMMD_DEFAULT && state->arrays.estimate != FMMD_OFF;
}

static fmmd_status run_batches(apply_state *state, fmmd_error *error)
{
    const size_t batch_size = state->eval.context.rhs;
    for (size_t first = 0; first < state->arrays.rhs; first += batch_size) {
        fmmd_rhs_batch rhs_batch = {&state->eval, &state->arrays, .first_rhs = first};
        state->eval.context.rhs = (int)FMMD_MIN(batch_size, state->arrays.rhs - first);
        FMMD_TRY(fmmd_load_strengths(&rhs_batch, error));
        state->refines =
            state->refines || (may_refine_unasked(state) && fmmd_have_net_total(&state->eval));
        FMMD_TRY(fmmd_run_passes(&state->eval, error));
        FMMD_TRY(fmmd_agree(state->eval.plan->comm, fmmd_store_results(&rhs_batch, error), error));
        if (state->arrays.estimate != FMMD_OFF)
            FMMD_TRY(fmmd_estimate_error(&state->eval,
                                         (fmmd_estimate_request){state->outputs, state->refines},
                                         &state->estimate, error));
        /* The reported time leaves out that of `verify`. */
        const double start = fmmd_now();
        if (state->arrays.verify)
            FMMD_TRY(verify(state, error));
        state->report.seconds -= fmmd_now() - start;
    }
    return FMMD_OK;
}

/* Fills the caller's arrays with the results of one operator, and estimates their error. */
static fmmd_status run_plan(apply_state *state, const fmmd_plan *plan, const fmmd_control *control,
                            fmmd_error *error)
{
    state->estimate = (fmmd_estimate){0};
    for (unsigned left = state->outputs; left && state->arrays.verify; left &= left - 1)
        *fmmd_report_error(&state->report, __builtin_ctz(left)) = 0;
    FMMD_TRY(fmmd_evaluation_open(
        &state->eval, plan, &plan->graph, plan->foreign ? &plan->foreign->graph : NULL,
        state->outputs, (int)FMMD_MIN(state->arrays.rhs, FMMD_MAX_BATCH), control, error));
    const fmmd_status status = run_batches(state, error);
    fmmd_evaluation_close(&state->eval);
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        state->report.operator_seconds[i] += state->eval.seconds[i];
    return status;
}

/* Refuses a refinement that would take longer than the host allows. */
static fmmd_status check_work(const apply_state *state, const fmmd_plan *plan,
                              const fmmd_control *control, fmmd_error *error)
{
    const double seconds = fmmd_plan_cost(plan, state->arrays.rhs, state->arrays.verify);
    if (control->most_seconds == 0 || seconds <= control->most_seconds)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_TOO_LARGE, "refine",
                     "the sum has an error of about %.1e, and refining it would take about %.0f "
                     "seconds; turn refine off, use a larger tolerance, or raise --max-seconds",
                     state->estimate.bound, seconds / control->threads);
}

/* Repeats the sum with ever more accurate tunings of `finer`, until the bound on the error is
 * within the tolerance or no better tuning exists. The working tolerance falls by whole decades, so
 * that different requests come to share operator sets. No operator can beat the rounding error of a
 * direct sum, so where that exceeds the tolerance, it sets the aim instead. */
static fmmd_status refine(apply_state *state, fmmd_plan *finer, const fmmd_control *control,
                          fmmd_error *error)
{
    const double tolerance = finer->options.tolerance;
    for (double before = INFINITY; !finer->tuning.sums_directly; state->report.refinements++) {
        const fmmd_estimate found = state->estimate;
        const bool can_meet = found.rounding < tolerance;
        const double aim = can_meet ? tolerance : rounding_margin * found.rounding;
        if (found.bound <= aim)
            break;
        const double decades = ceil(log10(refine_margin * found.bound / aim)) +
                               (found.bound > before / least_progress ? stalled_decades : 0);
        const fmmd_miss miss = {found.bound, pow(10, fmin(decades, most_decades)), found.faintness,
                                can_meet, false};
        bool is_new;
        fmmd_origin origin;
        FMMD_TRY(fmmd_tighten(finer, &miss, &is_new, error));
        if (!is_new)
            break;
        FMMD_TRY(fmmd_plan_equip(finer, control, &origin, error));
        FMMD_TRY(fmmd_agree(finer->comm, check_work(state, finer, control, error), error));
        FMMD_TRY(run_plan(state, finer, control, error));
        before = found.bound;
    }
    return FMMD_OK;
}

/* `other` is a borrowed copy of the plan, for any tuning but its own. A one-shot sum always starts
 * from the first tuning, so that its result is the same whether or not its plan has been tested. */
static fmmd_status run_and_refine(apply_state *state, const fmmd_plan *plan, fmmd_plan *other,
                                  const fmmd_control *control, fmmd_error *error)
{
    if (control->is_one_shot && plan->tuning.is_tightened) {
        fmmd_origin origin;
        other->tuning = fmmd_first_tuning(plan);
        FMMD_TRY(fmmd_plan_equip(other, control, &origin, error));
        plan = other;
    }
    FMMD_TRY(run_plan(state, plan, control, error));
    other->tuning.uses = refined_uses;
    return state->refines ? refine(state, other, control, error) : FMMD_OK;
}

static void report_estimate(apply_state *state, double tolerance)
{
    fmmd_report *report = &state->report;
    report->estimated_error = 0;
    for (unsigned left = state->outputs; left; left &= left - 1) {
        const int field = __builtin_ctz(left);
        *fmmd_report_estimate(report, field) = state->estimate.error[field];
        report->estimated_error = fmax(report->estimated_error, state->estimate.error[field]);
    }
    if (tolerance > 0)
        report->tolerance_met = report->estimated_error <= tolerance;
}

fmmd_status fmmd_plan_run(const fmmd_plan *plan, const fmmd_arrays *arrays,
                          const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    static const double nothing[FMMD_MAX_IN];
    const double start = fmmd_now();
    apply_state state = {.report = fmmd_blank_report()};
    FMMD_TRY(fmmd_sized_read(&state.arrays, sizeof state.arrays, arrays, "fmmd_arrays", error));
    FMMD_TRY(fmmd_arrays_check(&plan->options, plan->graph.tree.sources.count,
                               plan->graph.tree.targets.count, &state.arrays, &state.outputs,
                               error));
    state.arrays.rhs = FMMD_MAX(state.arrays.rhs, 1);
    state.refines = state.arrays.refine == FMMD_ON && plan->options.tolerance > 0;
    /* With no sources the inputs may be NULL, and offsets must not be added to that. */
    for (int i = 0; i < FMMD_INPUT_COUNT && plan->graph.tree.sources.count == 0; i++)
        *fmmd_arrays_input(&state.arrays, i) = nothing;

    fmmd_plan other = fmmd_plan_borrow(plan);
    const fmmd_status status = run_and_refine(&state, plan, &other, control, error);
    fmmd_plan_unequip(&other);
    FMMD_TRY(status);
    if (state.arrays.estimate != FMMD_OFF)
        report_estimate(&state, plan->options.tolerance);
    state.report.seconds += fmmd_now() - start;
    fmmd_sized_write(report, &state.report, sizeof state.report);
    return FMMD_OK;
}

typedef struct apply_call {
    const fmmd_plan *plan;
    const fmmd_arrays *arrays;
    fmmd_report *report;
} apply_call;

static fmmd_status apply(void *context, fmmd_error *error)
{
    const apply_call *call = context;
    const fmmd_control control = {.threads = fmmd_engine_threads(call->plan->engine)};
    return fmmd_plan_run(call->plan, call->arrays, &control, call->report, error);
}

fmmd_status fmmd_plan_apply(const fmmd_plan *plan, const fmmd_arrays *arrays, fmmd_report *report,
                            fmmd_error *error)
{
    if (!plan)
        return FMMD_FAIL(error, FMMD_INVALID, "plan", "plan is NULL; create one first");
    return fmmd_call_with_workers(apply, &(apply_call){plan, arrays, report}, error);
}
