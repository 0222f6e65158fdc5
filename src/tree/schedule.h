/* An order for the near field that needs no locks and gives the same sums with any number of
 * threads.
 *
 * The leaves, in Morton order, are cut into tasks of about equal work. Where the targets are the
 * sources, a leaf also adds to the points of its U list. Two tasks that add to the same point must
 * then always run in the same order, one after the other. The tasks are sorted so that such pairs
 * lie far apart, and threads that take them in turn hardly ever wait.
 */
#ifndef FMMD_TREE_SCHEDULE_H
#define FMMD_TREE_SCHEDULE_H

#include "tree/lists.h"

typedef struct fmmd_near_task {
    fmmd_span leaves;
    int32_t after; /* it may start once all the tasks below this number are done */
} fmmd_near_task;

typedef struct fmmd_schedule {
    int32_t n_leaves, n_tasks;
    int32_t *leaves; /* those with targets */
    fmmd_near_task *tasks;
} fmmd_schedule;

/* The tasks are cut to suit a team of `threads`. On failure the schedule must still be freed. */
bool fmmd_schedule_build(fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                         int threads);
void fmmd_schedule_free(fmmd_schedule *schedule);

/* The number of distances that P2P takes for a leaf. */
double fmmd_leaf_pairs(const fmmd_tree *tree, const fmmd_lists *lists, int32_t leaf);

#endif
