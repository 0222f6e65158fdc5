#include "tree/schedule.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The tasks fall into some thirty colours (see order_tasks), and each colour should have several
 * tasks for each thread. Yet a task should be long enough to reuse the neighbours that it loads, so
 * its pairs are kept within these limits. They are empirical; tests/bench/profile shows their
 * effect on P2P. */
enum { TASKS_PER_THREAD = 192 };
static const double fewest_pairs = 2e5, most_pairs = 3e6;

/* Two tasks conflict if they write to the same grain, which is GRAIN consecutive points. A grain
 * has one bit for each colour. */
enum { GRAIN = 16, COLOURS = 64 };

double fmmd_leaf_pairs(const fmmd_tree *tree, const fmmd_lists *lists, int32_t leaf)
{
    const fmmd_box *box = &tree->boxes[leaf];
    double sources = box->coincident ? 0 : box->sources.count;
    int count;
    const fmmd_span *spans = fmmd_u_list(lists, leaf, &count);
    for (int i = 0; i < count; i++)
        sources += spans[i].count;
    return sources * box->targets.count;
}

static void list_leaves(fmmd_schedule *schedule, const fmmd_tree *tree, int32_t index)
{
    const fmmd_box *box = &tree->boxes[index];
    if (box->targets.count == 0)
        return;
    if (!box->children)
        schedule->leaves[schedule->n_leaves++] = index;
    for (int c = 0; box->children && c < fmmd_child_count(box); c++)
        list_leaves(schedule, tree, box->first_child + c);
}

static void cut_tasks(fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                      int threads)
{
    double total = 0;
    for (int32_t i = 0; i < schedule->n_leaves; i++)
        total += fmmd_leaf_pairs(tree, lists, schedule->leaves[i]);
    double share = fmin(fmax(total / TASKS_PER_THREAD / threads, fewest_pairs), most_pairs);
    double work = share;
    for (int32_t i = 0; i < schedule->n_leaves; i++) {
        if (work >= share) {
            schedule->tasks[schedule->n_tasks++] = (fmmd_near_task){.leaves.first = i};
            work = 0;
        }
        schedule->tasks[schedule->n_tasks - 1].leaves.count++;
        work += fmmd_leaf_pairs(tree, lists, schedule->leaves[i]);
    }
}

/* Marks every grain that a task's leaves write to. If `is_colour`, a grain holds a set of colours:
 * `mark` is added to it, and the union of the earlier sets is returned. Otherwise a grain holds one
 * more than the number of the last task that wrote to it: `mark` replaces that, and the largest
 * earlier value is returned. */
static uint64_t visit(const fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                      fmmd_span leaves, uint64_t *grains, uint64_t mark, bool is_colour)
{
    uint64_t found = 0;
    for (int32_t i = leaves.first; i < fmmd_span_end(leaves); i++) {
        int count;
        const fmmd_span *spans = fmmd_u_list(lists, schedule->leaves[i], &count);
        for (int s = -1; s < count; s++) {
            fmmd_span span = s < 0 ? tree->boxes[schedule->leaves[i]].targets : spans[s];
            for (int32_t g = span.first / GRAIN; g <= (fmmd_span_end(span) - 1) / GRAIN; g++) {
                if (is_colour)
                    found |= grains[g];
                else if (grains[g] != mark)
                    found = FMMD_MAX(found, grains[g]);
                grains[g] = is_colour ? grains[g] | mark : mark;
            }
        }
    }
    return found;
}

static int compare_tasks(const void *left, const void *right)
{
    const fmmd_near_task *a = left, *b = right;
    return a->after != b->after ? a->after - b->after : a->leaves.first - b->leaves.first;
}

/* Gives each task the first colour that no conflicting task has, and sorts the tasks by colour.
 * Then sets each task's `after` to just past the last earlier task that it conflicts with. Until
 * the sort, `after` holds the colour. */
static bool order_tasks(fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists)
{
    const size_t n_grains = (size_t)tree->targets.count / GRAIN + 1;
    uint64_t *grains = fmmd_alloc_zeroed(n_grains, sizeof *grains);
    if (!grains)
        return false;
    fmmd_near_task *tasks = schedule->tasks;
    for (int32_t t = 0; t < schedule->n_tasks; t++) {
        const uint64_t open = ~visit(schedule, tree, lists, tasks[t].leaves, grains, 0, true);
        tasks[t].after = open ? __builtin_ctzll(open) : t % COLOURS;
        visit(schedule, tree, lists, tasks[t].leaves, grains, open & -open, true);
    }
    qsort(tasks, schedule->n_tasks, sizeof *tasks, compare_tasks);
    memset(grains, 0, n_grains * sizeof *grains);
    for (int32_t t = 0; t < schedule->n_tasks; t++)
        tasks[t].after =
            (int32_t)visit(schedule, tree, lists, tasks[t].leaves, grains, t + 1U, false);
    fmmd_free(grains);
    return true;
}

bool fmmd_schedule_build(fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                         int threads)
{
    *schedule = (fmmd_schedule){.leaves = fmmd_alloc(tree->n_boxes, sizeof(int32_t)),
                                .tasks = fmmd_alloc(tree->n_boxes, sizeof(fmmd_near_task))};
    if (!schedule->leaves || !schedule->tasks)
        return false;
    list_leaves(schedule, tree, 0);
    cut_tasks(schedule, tree, lists, threads);
    return !tree->targets_are_sources || order_tasks(schedule, tree, lists);
}

void fmmd_schedule_free(fmmd_schedule *schedule)
{
    fmmd_free(schedule->leaves);
    fmmd_free(schedule->tasks);
    *schedule = (fmmd_schedule){0};
}
