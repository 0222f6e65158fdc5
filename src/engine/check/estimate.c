/* How many targets an estimate takes, and how its samples are pooled. tests/bench/trust measures
 * how often the estimate errs each way with the constants here. */
#include "engine/check/estimate.h"

#include "engine/check/importance.h"
#include "engine/tuning/cost.h"

#include <float.h>
#include <math.h>

enum {
    FEWEST_TARGETS = 16, /* in the first sample */
    MOST_AT_FIRST = 256,
    MOST_TARGETS = 2048,    /* in all samples together */
    ENOUGH_IN_FLOAT64 = 96, /* with time for fewer, the first sample is summed in float32 */
    FEWEST_ROUNDING_TARGETS = 4,
    ROUNDING_TARGETS = 32, /* the most at which rounding errors are measured */
    ROUNDS = 16            /* exceeds the number of samples, so that each has a seed of its own */
};

/* The first sample may take `large_share` of any apply's time. It may take `small_share` more, up
 * to `small_seconds`, which nobody notices beside the round trip of a request. */
static const double large_share = 0.02, small_share = 0.1, small_seconds = 2e-3;

/* Reading the sources and the results once more costs as much as this many targets. */
static const double overhead_targets = 4;

/* With n targets, the error is taken to be within a factor 1 + scatter / sqrt(n) of its estimate.
 * tests/bench/trust measures how often that fails. */
static const double scatter = 5;

/* Above this relative error, the norm of the answer says little of the exact one, so the sample
 * estimates that too. */
static const double gross_error = 0.2;

/* The rounding of a sample in float32 makes the estimate too high. So further samples stay in
 * float32 only while the estimate is below this share of the tolerance, and that does no harm. */
static const double float32_share = 0.7;

typedef struct estimator {
    const fmmd_evaluation *eval;
    fmmd_estimate_request request;
    fmmd_importance importance;
    fmmd_comparison pooled; /* over all the samples so far */
    double count;           /* of their targets */
    bool is_whole;          /* whether the last was all the targets */
} estimator;

/* How many targets can be summed directly in the time that the first sample has. */
static double affordable_targets(const fmmd_plan *plan, fmmd_arithmetic arithmetic)
{
    double seconds[2] = {fmmd_apply_seconds(plan),
                         fmmd_sample_seconds(plan, arithmetic)}; /* for one target */
    fmmd_combine(plan->comm, seconds, 2, FMMD_SUM);
    const double extra =
        plan->sampling.as_if_large ? 0 : fmin(small_share * seconds[0], small_seconds);
    return (large_share * seconds[0] + extra) / seconds[1] - overhead_targets;
}

/* Merges a new sample's norms into the earlier ones: pooled^2 = (1 - share) pooled^2 + share
 * latest^2. */
static void pool(fmmd_norms *pooled, const fmmd_norms *latest, double share)
{
    for (int rhs = 0; rhs < FMMD_MAX_BATCH; rhs++)
        for (int field = 0; field < FMMD_OUTPUT_COUNT; field++)
            pooled->of[rhs][field] = hypot(sqrt(1 - share) * pooled->of[rhs][field],
                                           sqrt(share) * latest->of[rhs][field]);
}

static fmmd_status add_sample(estimator *est, int count, int round, fmmd_summation summation,
                              fmmd_error *error)
{
    fmmd_sample sample = {0};
    fmmd_comparison norms;
    fmmd_status status = fmmd_importance_draw(
        &est->importance, count, est->eval->plan->sampling.seed * ROUNDS + round, &sample, error);
    if (status == FMMD_OK)
        status = summation == FMMD_REORDERED
                     ? fmmd_sample_rounding(est->eval, &sample,
                                            est->eval->plan->tuning.sums_directly, &norms, error)
                     : fmmd_sample_compare(est->eval, &sample, summation, &norms, error);
    fmmd_sample_free(&sample);
    FMMD_TRY(status);
    est->is_whole = count >= fmmd_all_targets(est->eval->plan);
    est->count += count;
    pool(&est->pooled.error, &norms.error, est->is_whole ? 1 : count / est->count);
    pool(&est->pooled.exact, &norms.exact, est->is_whole ? 1 : count / est->count);
    return FMMD_OK;
}

/* Where the exact result is zero, any error counts as 1. */
static double ratio(double wrong, double exact)
{
    const double relative = exact > 0 ? wrong / exact : wrong > 0;
    return isfinite(relative) ? relative : 1;
}

/* The estimate from the samples so far. Its `rounding` is left at 0. */
static fmmd_estimate current_estimate(const estimator *est)
{
    fmmd_estimate found = {0};
    const double tolerance = est->eval->plan->options.tolerance;
    const double margin = est->is_whole ? 1 : 1 + scatter / sqrt(est->count);
    for (unsigned left = est->request.outputs; left; left &= left - 1)
        for (int rhs = 0, field = __builtin_ctz(left); rhs < est->eval->context.rhs; rhs++) {
            const double wrong = est->pooled.error.of[rhs][field];
            double exact = est->importance.norms.of[rhs][field];
            if (wrong > gross_error * exact)
                exact = fmin(est->pooled.exact.of[rhs][field], wrong / gross_error);
            found.error[field] = fmax(found.error[field], ratio(wrong, exact));
            found.bound = fmax(found.bound, margin * ratio(wrong, exact));
            if (margin * ratio(wrong, exact) > tolerance && exact > 0)
                found.faintness =
                    fmax(found.faintness,
                         fmin(sqrt(fmmd_all_targets(est->eval->plan)) / exact, DBL_MAX));
        }
    return found;
}

static double largest_error(const fmmd_estimate *estimate)
{
    double largest = 0;
    for (int field = 0; field < FMMD_OUTPUT_COUNT; field++)
        largest = fmax(largest, estimate->error[field]);
    return largest;
}

/* Whether the tolerance lies between estimate / margin and estimate * margin, so that the error may
 * be on either side of it. */
static bool is_in_doubt(const estimator *est)
{
    const fmmd_estimate found = current_estimate(est);
    const double tolerance = est->eval->plan->options.tolerance, largest = largest_error(&found);
    return found.bound > tolerance && largest * (largest / found.bound) <= tolerance;
}

static fmmd_status sample_tree_sum(estimator *est, fmmd_error *error)
{
    const fmmd_plan *plan = est->eval->plan;
    double count = affordable_targets(plan, FMMD_DOUBLE);
    const bool in_float32 = count < fmin(ENOUGH_IN_FLOAT64, fmmd_all_targets(plan)) &&
                            fmmd_all_targets(plan) > ENOUGH_IN_FLOAT64 && !fmmd_is_linear(plan) &&
                            plan->tuning.reference == FMMD_SINGLE;
    if (in_float32)
        count = affordable_targets(plan, FMMD_SINGLE);
    count = fmin(fmax(count, FEWEST_TARGETS), MOST_AT_FIRST);
    FMMD_TRY(
        add_sample(est, (int)count, 0, in_float32 ? FMMD_IN_FLOAT32 : FMMD_FOR_A_CHECK, error));
    for (int round = 1; !est->is_whole && 2 * est->count <= MOST_TARGETS && is_in_doubt(est);
         round++) {
        const fmmd_estimate found = current_estimate(est);
        const bool stays =
            in_float32 && largest_error(&found) < float32_share * plan->options.tolerance;
        FMMD_TRY(add_sample(est, (int)est->count, round, stays ? FMMD_IN_FLOAT32 : FMMD_FOR_A_CHECK,
                            error));
    }
    return FMMD_OK;
}

/* A direct sum has only rounding errors, and measuring them takes two more sums at each target. */
static fmmd_status sample_direct_sum(estimator *est, fmmd_error *error)
{
    const double count = affordable_targets(est->eval->plan, FMMD_DOUBLE) / 2;
    return add_sample(est, (int)fmin(fmax(count, FEWEST_ROUNDING_TARGETS), ROUNDING_TARGETS), 0,
                      FMMD_REORDERED, error);
}

/* Raises `rounding` to the relative error that a direct sum would have in place of the tree's. */
static fmmd_status predict_rounding(const estimator *of_tree, double *rounding, fmmd_error *error)
{
    estimator est = {of_tree->eval, of_tree->request, .importance = of_tree->importance};
    FMMD_TRY(add_sample(&est, ROUNDING_TARGETS, 0, FMMD_REORDERED, error));
    for (unsigned left = est.request.outputs; left; left &= left - 1)
        for (int rhs = 0, field = __builtin_ctz(left); rhs < est.eval->context.rhs; rhs++)
            *rounding = fmax(
                *rounding, ratio(est.pooled.error.of[rhs][field], est.pooled.exact.of[rhs][field]));
    return FMMD_OK;
}

static fmmd_status estimate_batch(estimator *est, fmmd_estimate *estimate, fmmd_error *error)
{
    const fmmd_plan *plan = est->eval->plan;
    FMMD_TRY(fmmd_importance_make(&est->importance, est->eval, est->request.outputs, error));
    FMMD_TRY((plan->tuning.sums_directly ? sample_direct_sum : sample_tree_sum)(est, error));
    const fmmd_estimate found = current_estimate(est);
    for (int field = 0; field < FMMD_OUTPUT_COUNT; field++)
        estimate->error[field] = fmax(estimate->error[field], found.error[field]);
    estimate->bound = fmax(estimate->bound, found.bound);
    estimate->faintness = fmax(estimate->faintness, found.faintness);
    /* Rounding in float64 is at most about this share of an error at a working tolerance of 1. */
    static const double rounding_share = 1e-13;
    if (est->request.will_refine && !plan->tuning.sums_directly &&
        found.bound > plan->options.tolerance &&
        (found.bound > gross_error ||
         found.bound * rounding_share / plan->tuning.working_tolerance >
             0.01 * plan->options.tolerance))
        return predict_rounding(est, &estimate->rounding, error);
    return FMMD_OK;
}

fmmd_status fmmd_estimate_error(const fmmd_evaluation *eval, fmmd_estimate_request request,
                                fmmd_estimate *estimate, fmmd_error *error)
{
    if (fmmd_all_sources(eval->plan) * fmmd_all_targets(eval->plan) == 0)
        return FMMD_OK;
    estimator est = {eval, .request = request};
    const fmmd_status status = estimate_batch(&est, estimate, error);
    fmmd_importance_free(&est.importance);
    return status;
}
