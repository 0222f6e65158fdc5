#include "engine/tuning/tighten.h"

#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "engine/tuning/top.h"

#include <math.h>

/* From this relative error on, the answer is mostly missing, and the error no longer tells by how
 * much the goal is too high. */
static const double missing_error = 0.3;

/* A tuning that may cure a miss. */
typedef struct candidate {
    double working_tolerance, range, cost;
} candidate;

/* Makes a tuning the `best` if it is cheaper. */
static fmmd_status consider(const fmmd_plan *plan, double working_tolerance, double range,
                            candidate *best, fmmd_error *error)
{
    fmmd_plan trial = fmmd_plan_borrow(plan);
    trial.tuning.working_tolerance = working_tolerance;
    trial.tuning.range = range;
    fmmd_derive_tuning(&trial);
    const fmmd_status status = fmmd_choose_top(&trial, error);
    const double cost = status ? INFINITY : fmmd_amortised_seconds(&trial);
    if (cost < best->cost)
        *best = (candidate){working_tolerance, range, cost};
    fmmd_distant_free(&trial.distant);
    return status;
}

/* The distance, in decay lengths, beyond which all N sources together add less than a tenth of the
 * tolerance: N exp(-range) (decay unit)^(1 + derivatives) = tolerance / (10 faintness). */
static double range_for(const fmmd_plan *plan, double faintness)
{
    const double steepness = 1 + fmmd_parameter_at(plan, 0).decay;
    const double range = log(10 * fmmd_all_sources(plan) / plan->options.tolerance) +
                         log(fmax(faintness, 1)) +
                         (1 + fmmd_derivatives(&plan->options)) * log(steepness);
    return fmax(4 * ceil(range / 4), plan->tuning.range + 4);
}

/* Errors shrink with the goal, so the usual cure is to divide that by the miss's factor. Behind a
 * decay, the field may be fainter than any goal can resolve, because levels are skipped or coarse
 * as long as their field is small beside that next to the sources. Giving the plan a range ends
 * that: every level is then accurate relative to its own field. */
fmmd_status fmmd_tighten(fmmd_plan *plan, const fmmd_miss *miss, bool *found, fmmd_error *error)
{
    const bool is_screened = fmmd_parameter_at(plan, 2).decay > 1;
    const bool is_missing = is_screened && miss->error > missing_error;
    double working_tolerance = plan->tuning.working_tolerance / miss->factor;
    if (is_missing)
        working_tolerance =
            fmin(working_tolerance,
                 plan->options.tolerance * pow(10, -ceil(log10(1 + miss->faintness)) - 1));

    candidate best = {.cost = INFINITY};
    const bool has_far_field = plan->graph.tree.depth >= 2;
    if ((plan->tuning.working_tolerance > fmmd_lowest_tolerance &&
         (working_tolerance >= fmmd_lowest_tolerance || !is_missing)) &&
        (has_far_field || !fmmd_is_linear(plan)))
        FMMD_TRY(consider(plan, fmax(working_tolerance, fmmd_lowest_tolerance),
                          plan->tuning.range > 0 ? range_for(plan, miss->faintness) : 0, &best,
                          error));
    if (is_screened && has_far_field && plan->tuning.range == 0 &&
        fmmd_parameter_at(plan, FMMD_DEEPEST_TOP).decay < 1)
        FMMD_TRY(consider(plan, fmax(plan->tuning.working_tolerance / 10, fmmd_lowest_tolerance),
                          range_for(plan, miss->faintness), &best, error));

    const bool is_last = best.cost == INFINITY;
    plan->tuning.sums_directly = is_last ? miss->wants_direct || fmmd_may_fall_back(plan)
                                         : !fmmd_options_are_tuned(&plan->options) &&
                                               fmmd_seconds_if_direct(plan) < best.cost;
    *found = plan->tuning.sums_directly || !is_last;
    if (!plan->tuning.sums_directly && !is_last) {
        plan->tuning.working_tolerance = best.working_tolerance;
        plan->tuning.range = best.range;
    }
    return FMMD_OK;
}
