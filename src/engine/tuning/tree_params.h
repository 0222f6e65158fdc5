/* Choosing how a plan sums: directly, as one leaf, or through a tree. For a tree, it chooses the
 * root and the leaf size with the least predicted cost. */
#ifndef FMMD_ENGINE_TUNING_TREE_PARAMS_H
#define FMMD_ENGINE_TUNING_TREE_PARAMS_H

#include "engine/plan.h"
#include "tree/root.h"

/* All that the choice needs to know of the points. */
typedef struct fmmd_point_stats {
    double n_sources, n_targets;
    bool targets_are_sources;
    fmmd_points sample; /* of the sources or the targets, whichever are more */
    int step;           /* the points that each of those stands for */
    fmmd_bounds bounds;
} fmmd_point_stats;

/* Fills in all members but `bounds`. `targets` is NULL if they are the sources. */
fmmd_point_stats fmmd_point_stats_of(const fmmd_points *sources, const fmmd_points *targets);

/* The sample of a set of this many points takes one point in every so many. */
int fmmd_sample_step(double points);

/* Sets the plan's `sums_directly`, and the parameters of its tree. */
fmmd_status fmmd_choose_tree_params(fmmd_plan *plan, const fmmd_point_stats *stats,
                                    const fmmd_control *control, fmmd_tree_params *params,
                                    fmmd_error *error);

#endif
