/* The cures for a miss: a lower working tolerance, full accuracy on screened levels, or a direct
 * sum. tests/bench/trust shows how many refinements the constants here lead to. */
#include "engine/tuning/tighten.h"

#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "engine/tuning/top.h"

#include <math.h>

/* From this relative error on, most of the field is missing from the answer. The error then stays
 * near 1, and no longer tells by how much the working tolerance is too high. */
static const double missing_error = 0.3;

/* The pairs beyond the range may add an error of the tolerance divided by this. */
static const double range_margin = 10;

/* Ranges are multiples of this many decay lengths, and grow by at least that with each miss. */
static const double range_step = 4;

/* When a plan first gets a range, its working tolerance is also divided by this. */
static const double first_range_factor = 10;

/* The cost model spreads the time to build a plan's operators over this many applies. */
static const double usual_uses = 30;

fmmd_tuning fmmd_first_tuning(const fmmd_plan *plan)
{
    return (fmmd_tuning){plan->first_tolerance, plan->first_tolerance, .uses = usual_uses};
}

/* A tuning that may cure a miss. */
typedef struct candidate {
    double working_tolerance, range, cost;
} candidate;

/* Makes a tuning the `best` if it is cheaper. */
static fmmd_status consider(const fmmd_plan *plan, double working_tolerance, double range,
                            bool spares_near, candidate *best, fmmd_error *error)
{
    fmmd_plan trial = fmmd_plan_borrow(plan);
    trial.tuning.working_tolerance = working_tolerance;
    trial.tuning.near_tolerance = spares_near ? plan->tuning.near_tolerance : working_tolerance;
    trial.tuning.range = range;
    fmmd_derive_tuning(&trial);
    const fmmd_status status = fmmd_choose_top(&trial, error);
    const double cost = status ? INFINITY : fmmd_amortised_seconds(&trial);
    if (cost < best->cost)
        *best = (candidate){working_tolerance, range, cost};
    fmmd_distant_free(&trial.distant);
    return status;
}

/* The distance, in decay lengths, beyond which all N sources together are negligible. With n
 * derivatives, and the decay in the root's frame, it solves
 *
 *     N exp(-range) (1 + decay)^(1 + n) = tolerance / (range_margin faintness).
 */
static double range_for(const fmmd_plan *plan, double faintness)
{
    const double steepness = 1 + fmmd_parameter_at(plan, 0).decay;
    const double range = log(range_margin * fmmd_all_sources(plan) / plan->options.tolerance) +
                         log(fmax(faintness, 1)) +
                         (1 + fmmd_derivatives(&plan->options)) * log(steepness);
    return fmax(range_step * ceil(range / range_step), plan->tuning.range + range_step);
}

/* Errors are about proportional to the working tolerance, so the usual cure is to divide it by the
 * miss's factor.
 *
 * With a decay, that may not be enough. A level is skipped, or has coarse operators, if its field
 * is small beside the field next to the sources, and yet that faint field may be all that reaches
 * the targets. So the second cure is to give the plan a range, which makes every level accurate
 * relative to its own field. The last is a direct sum.
 */
fmmd_status fmmd_tighten(fmmd_plan *plan, const fmmd_miss *miss, bool *found, fmmd_error *error)
{
    const bool is_screened = fmmd_parameter_at(plan, 2).decay > 1;
    const bool is_missing = is_screened && miss->error > missing_error;
    double working_tolerance = plan->tuning.working_tolerance / miss->factor;
    /* Aim a decade below the tolerance times the size of the field. */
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
                          plan->tuning.range > 0 ? range_for(plan, miss->faintness) : 0,
                          miss->spares_near, &best, error));
    if (is_screened && has_far_field && plan->tuning.range == 0 && !fmmd_is_periodic(plan) &&
        fmmd_parameter_at(plan, FMMD_DEEPEST_TOP).decay < 1)
        FMMD_TRY(consider(
            plan, fmax(plan->tuning.working_tolerance / first_range_factor, fmmd_lowest_tolerance),
            range_for(plan, miss->faintness), miss->spares_near, &best, error));

    /* A plan in a cell has no range. The direct sum takes its place, whatever the options ask. */
    const bool lacks_range = is_missing && fmmd_is_periodic(plan);
    const bool is_last = best.cost == INFINITY;
    plan->tuning.sums_directly = is_last
                                     ? lacks_range || miss->wants_direct || fmmd_may_fall_back(plan)
                                     : (lacks_range || !fmmd_options_are_tuned(&plan->options)) &&
                                           fmmd_seconds_if_direct(plan) < best.cost;
    *found = plan->tuning.sums_directly || !is_last;
    plan->tuning.is_tightened |= *found;
    if (!plan->tuning.sums_directly && !is_last) {
        plan->tuning.working_tolerance = best.working_tolerance;
        plan->tuning.range = best.range;
        if (!miss->spares_near)
            plan->tuning.near_tolerance = best.working_tolerance;
    }
    return FMMD_OK;
}
