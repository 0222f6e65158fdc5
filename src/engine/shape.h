/* Choosing how a plan sums: directly, as one leaf, or through a tree of some shape. */
#ifndef FMMD_ENGINE_SHAPE_H
#define FMMD_ENGINE_SHAPE_H

#include "engine/plan.h"

/* Sets the plan's `sums_directly`, and the rules for its tree. `targets` may be NULL. */
fmmd_status fmmd_choose_rules(fmmd_plan *plan, const fmmd_points *sources,
                              const fmmd_points *targets, const fmmd_control *control,
                              fmmd_tree_rules *rules, fmmd_error *error);

/* Refuses a root whose largest boxes span too many wavelengths for the plan's goal. */
fmmd_status fmmd_check_waves(const fmmd_plan *plan, double root_half_width, fmmd_error *error);

/* Whether a plan for so many pairs may sum directly where a tree cannot keep its tolerance. */
bool fmmd_may_fall_back(const fmmd_plan *plan, double pairs);

#endif
