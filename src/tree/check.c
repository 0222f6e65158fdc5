#include "tree/check.h"

#include "base/memory.h"

#include <math.h>

static bool is_within(fmmd_span span, int32_t count)
{
    return span.first >= 0 && span.count >= 0 && span.count <= count - (int64_t)span.first;
}

fmmd_status fmmd_point_set_check(const fmmd_point_set *set, fmmd_error *error)
{
    bool *seen = fmmd_alloc_zeroed(set->count, sizeof(bool)), sound = true;
    if (!seen)
        return FMMD_FAIL_MEMORY(error, "the stored plan");
    for (int32_t i = 0; i < set->count && sound; i++) {
        int32_t index = set->order[i];
        sound = index >= 0 && index < set->count && !seen[index];
        if (sound)
            seen[index] = true;
    }
    for (size_t i = 0; i < 3 * set->stride; i++)
        sound &= isfinite(set->xyz[i]) != 0;
    fmmd_free(seen);
    return sound ? FMMD_OK
                 : FMMD_FAIL(error, FMMD_MALFORMED, NULL, "the stored plan's points are damaged");
}

static bool is_on_level(const fmmd_tree *tree, int32_t index, int level)
{
    return index >= 0 && index < tree->n_boxes && tree->boxes[index].level == level;
}

static bool box_is_sound(const fmmd_tree *tree, int32_t index)
{
    const fmmd_box *box = &tree->boxes[index];
    bool sound = is_within(box->sources, tree->sources.count) &&
                 is_within(box->targets, tree->targets.count) && box->octant >= 0 &&
                 box->octant < 8 && box->children >= 0 && box->children < 256 &&
                 is_within((fmmd_span){box->first_child, fmmd_child_count(box)}, tree->n_boxes) &&
                 (index == 0 || is_on_level(tree, box->parent, box->level - 1)) &&
                 (!tree->targets_are_sources || (box->sources.first == box->targets.first &&
                                                 box->sources.count == box->targets.count)) &&
                 isnormal(tree->cubes[index].half_width);
    for (int c = 0; sound && c < fmmd_child_count(box); c++)
        sound = is_on_level(tree, box->first_child + c, box->level + 1);
    for (int column = 0; sound && column < FMMD_COLLEAGUES; column++)
        sound = !tree->colleagues[index][column] ||
                is_on_level(tree, tree->colleagues[index][column], box->level);
    return sound;
}

bool fmmd_tree_restore(fmmd_tree *tree)
{
    if (tree->n_boxes < 1 || tree->sources.stride != fmmd_point_stride(tree->sources.count) ||
        tree->targets.stride != fmmd_point_stride(tree->targets.count))
        return false;
    tree->depth = tree->level_start[0] = 0;
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        int32_t level = tree->boxes[i].level;
        if ((level != tree->depth && level != tree->depth + 1) || level > FMMD_MAX_DEPTH ||
            (level == 0) != (i == 0) || !box_is_sound(tree, i))
            return false;
        tree->depth = level;
        tree->level_start[level + 1] = i + 1;
    }
    return true;
}

/* Whether every item of a box's list is a box `finer` levels below it, and the smaller box of each
 * pair is on level 2 or deeper, where expansions begin. */
static bool names_boxes(const fmmd_list *list, const fmmd_tree *tree, int32_t box, int finer)
{
    const int level = tree->boxes[box].level;
    for (int32_t i = list->start[box]; i < list->start[box + 1]; i++)
        if (!is_on_level(tree, list->items[i], level + finer) || FMMD_MAX(level, level + finer) < 2)
            return false;
    return true;
}

static bool is_ascending(const fmmd_list *list, int32_t n_boxes, int multiple)
{
    for (int32_t i = 0; i < n_boxes; i++)
        if (list->start[i] > list->start[i + 1] || list->start[i + 1] % multiple != 0)
            return false;
    return list->start[0] == 0;
}

bool fmmd_lists_are_sound(const fmmd_lists *lists, const fmmd_tree *tree)
{
    bool sound = is_ascending(&lists->u, tree->n_boxes, 2) &&
                 is_ascending(&lists->w, tree->n_boxes, 1) &&
                 is_ascending(&lists->x, tree->n_boxes, 1);
    for (int32_t box = 0; sound && box < tree->n_boxes; box++) {
        int count;
        const fmmd_span *spans = fmmd_u_list(lists, box, &count);
        sound = names_boxes(&lists->w, tree, box, 1) && names_boxes(&lists->x, tree, box, -1);
        for (int i = 0; i < count; i++)
            sound &= is_within(spans[i], tree->sources.count);
    }
    return sound;
}

bool fmmd_schedule_is_sound(const fmmd_schedule *schedule, const fmmd_tree *tree)
{
    bool sound = true;
    for (int32_t i = 0; i < schedule->n_leaves; i++)
        sound &= schedule->leaves[i] >= 0 && schedule->leaves[i] < tree->n_boxes;
    for (int32_t i = 0; i < schedule->n_tasks; i++)
        sound &= is_within(schedule->tasks[i].leaves, schedule->n_leaves) &&
                 schedule->tasks[i].after <= i;
    return sound;
}
