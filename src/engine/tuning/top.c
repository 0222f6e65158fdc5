/* The search for the cheapest top level, and the limit on wavelengths. The constants here are
 * policy on cost, and do not come from a calibration. */
#include "engine/tuning/top.h"

#include "engine/groups.h"
#include "engine/options.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"

#include <math.h>

/* Where the kernel's parameter times a box's half-width is below this, the box's operators cost
 * hardly more than Laplace's. So the search for the top ends at the first such level. */
static const double small_parameter = 1.5;

/* The distant field is accepted in place of a refusal if it has at most this many groups of sources
 * or of targets, which is twice the boxes of level 2; or at most this share of all pairs. */
static const double few_groups = 128, few_pairs = 0.125;

/* The search also ends at a level that costs this many times as much as the best so far. */
static const double hopeless_ratio = 2;

/* A small problem is summed directly unless that costs this many times as much as the tree. */
static const double direct_preference = 1.25;

/* A refusal quotes this share of the wavelengths that can be reached, to leave a margin. */
static const double quoted_share = 0.93;

/* Sets the top, and links the distant field that goes with it, so that its cost is known. */
static fmmd_status set_top(fmmd_plan *plan, int top, fmmd_error *error)
{
    const int order =
        fmmd_expected_order(fmmd_far_error(plan), fmmd_parameter_at(plan, top).wavenumber);
    plan->tuning.top = top;
    fmmd_distant_free(&plan->distant);
    if (!fmmd_needs_distant_field(plan))
        return FMMD_OK;
    return fmmd_distant_link(&plan->distant, plan, top,
                             fmmd_surface_count(plan->kernel->translation, FMMD_INNER, order),
                             error);
}

static bool has_large_boxes(const fmmd_plan *plan, int level)
{
    const fmmd_parameter p = fmmd_parameter_at(plan, level);
    return level <= plan->graph.tree.depth && !plan->options.order &&
           hypot(p.wavenumber, plan->tuning.range > 0 ? p.decay : 0) > small_parameter;
}

/* Tries deeper and deeper levels. Options that ask for a tree must not get what is in effect a
 * direct sum, so for them the distant field may hold only a small share of the pairs. */
fmmd_status fmmd_choose_top(fmmd_plan *plan, fmmd_error *error)
{
    const double most_pairs =
        fmmd_all_pairs(plan) * (fmmd_options_are_tuned(&plan->options) ? few_pairs : 1);
    int best = plan->tuning.top;
    FMMD_TRY(set_top(plan, best, error));
    for (double least = fmmd_amortised_seconds(plan); has_large_boxes(plan, plan->tuning.top);) {
        FMMD_TRY(set_top(plan, plan->tuning.top + 1, error));
        const double cost = fmmd_amortised_seconds(plan);
        if (cost > hopeless_ratio * least || plan->distant.all_pairs > most_pairs)
            break;
        best = cost < least ? plan->tuning.top : best;
        least = fmin(cost, least);
    }
    return plan->tuning.top == best ? FMMD_OK : set_top(plan, best, error);
}

fmmd_status fmmd_check_waves(fmmd_plan *plan, fmmd_error *error)
{
    const double root = plan->graph.tree.cubes[0].half_width;
    const int first = fmmd_screening_level(plan, root), feasible = fmmd_top_level(plan, root);
    if (plan->tuning.sums_directly || feasible == first)
        return FMMD_OK;
    fmmd_derive_tuning(plan);
    FMMD_TRY(set_top(plan, feasible, error));
    const bool has_few_groups = plan->distant.fewer_groups <= few_groups;
    FMMD_TRY(fmmd_choose_top(plan, error));
    if (fmmd_may_fall_back(plan)) {
        plan->tuning.sums_directly =
            fmmd_seconds_if_direct(plan) < direct_preference * fmmd_amortised_seconds(plan);
        return FMMD_OK;
    }
    if (has_few_groups || plan->distant.all_pairs <= few_pairs * fmmd_all_pairs(plan))
        return FMMD_OK;

    const double wavelengths = fabs(plan->parameter.wavenumber) * root / M_PI;
    const double excess =
        fabs(fmmd_parameter_at(plan, first).wavenumber) / fmmd_largest_phase(plan);
    return FMMD_FAIL(error, FMMD_TOLERANCE_UNREACHABLE, "wavenumber",
                     "the points fill a region of about %.3g wavelengths, and at a tolerance of %g "
                     "the FMM reaches %.3g; use a smaller wavenumber, a larger tolerance, or "
                     "method \"direct\"",
                     wavelengths, plan->options.tolerance, quoted_share * wavelengths / excess);
}
