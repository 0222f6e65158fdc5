/* Checks on a tree that was read rather than built. They prove that every index is in range, so
 * that the passes are safe. That the numbers are the right ones is up to a checksum. */
#ifndef FMMD_TREE_CHECK_H
#define FMMD_TREE_CHECK_H

#include "tree/schedule.h"

/* FMMD_MALFORMED unless the coordinates are finite and `order` is a permutation. */
fmmd_status fmmd_point_set_check(const fmmd_point_set *set, fmmd_error *error);

/* Checks a tree that has its arrays, and fills in its levels. */
bool fmmd_tree_restore(fmmd_tree *tree);

bool fmmd_lists_are_sound(const fmmd_lists *lists, const fmmd_tree *tree);
bool fmmd_schedule_is_sound(const fmmd_schedule *schedule, const fmmd_tree *tree);

#endif
