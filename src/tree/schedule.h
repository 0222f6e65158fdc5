/* An order for the near field that needs no locks and gives the same sums with any team.
 *
 * The leaves, along the curve, are cut into tasks of about equal work. In a symmetric tree a leaf
 * also writes to its U list, so the tasks are sorted into phases within which no two write to the
 * same point.
 */
#ifndef FMMD_TREE_SCHEDULE_H
#define FMMD_TREE_SCHEDULE_H

#include "tree/lists.h"

typedef struct fmmd_schedule {
    int32_t n_leaves, n_tasks, n_phases;
    int32_t *leaves;   /* those with targets */
    fmmd_span *tasks;  /* of leaves */
    fmmd_span *phases; /* of tasks */
} fmmd_schedule;

/* The tasks are cut to suit a team of `threads`. On failure the schedule must still be freed. */
bool fmmd_schedule_build(fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                         int threads);
void fmmd_schedule_free(fmmd_schedule *schedule);

/* The number of distances that P2P takes for a leaf. */
double fmmd_leaf_pairs(const fmmd_tree *tree, const fmmd_lists *lists, int32_t leaf);

#endif
