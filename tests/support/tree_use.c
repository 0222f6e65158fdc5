#include "tree_use.h"

#include <check.h>
#include <stdio.h>

const char *tree_complaint(const fmmd_plan *plan, tree_use use, double most_tightening)
{
    static char message[128];
    if (plan->tuning.sums_directly)
        return "the plan sums directly";
    if (use == EXPANSIONS && !plan->operators)
        return "the plan has no expansions";
    if (use == DISTANT_FIELD && plan->distant.all_pairs == 0)
        return "the plan has no distant field";
    const double tightening = plan->first_tolerance / plan->tuning.working_tolerance;
    if (tightening <= most_tightening)
        return NULL;
    (void)snprintf(message, sizeof message,
                   "the plan lowered its working tolerance %.3g times, and %g is allowed",
                   tightening, most_tightening);
    return message;
}

void expect_tree_use(const fmmd_plan *plan, tree_use use, double most_tightening)
{
    const char *complaint = tree_complaint(plan, use, most_tightening);
    ck_assert_msg(!complaint, "%s", complaint);
}

void expect_tree(const fmmd_plan *plan, double most_tightening)
{
    expect_tree_use(plan, EXPANSIONS, most_tightening);
}
