/* Choosing how a plan sums: directly, as one leaf, or through a tree of some shape. */
#ifndef FMMD_ENGINE_TUNING_TREE_PARAMS_H
#define FMMD_ENGINE_TUNING_TREE_PARAMS_H

#include "engine/plan.h"
#include "tree/root.h"

/* All that the choice needs to know of the points. */
typedef struct fmmd_survey {
    double n_sources, n_targets;
    bool symmetric;
    fmmd_points sample; /* of the sources or the targets, whichever are more */
    int step;           /* the points that each of those stands for */
    fmmd_bounds bounds;
} fmmd_survey;

/* All but the bounds. `targets` may be NULL. */
fmmd_survey fmmd_survey_of(const fmmd_points *sources, const fmmd_points *targets);
int fmmd_survey_step(double points);

/* Sets the plan's `sums_directly`, and the rules for its tree. */
fmmd_status fmmd_choose_rules(fmmd_plan *plan, const fmmd_survey *survey,
                              const fmmd_control *control, fmmd_tree_rules *rules,
                              fmmd_error *error);

#endif
