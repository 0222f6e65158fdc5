#include "tree/schedule.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* Enough tasks for the team in each of some thirty phases, yet long enough to reuse the neighbours
 * that they load. */
enum { TASKS_PER_THREAD = 192 };
static const double fewest_pairs = 2e5, most_pairs = 3e6;

/* Conflicts are tracked for groups of this many points, in one bit for each of PHASES phases. */
enum { GRAIN = 16, PHASES = 64 };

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
            schedule->tasks[schedule->n_tasks++] = (fmmd_span){i, 0};
            work = 0;
        }
        schedule->tasks[schedule->n_tasks - 1].count++;
        work += fmmd_leaf_pairs(tree, lists, schedule->leaves[i]);
    }
}

/* Adds `claim` to the phases in which the task's points are written, and returns them all. */
static uint64_t visit(const fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                      fmmd_span task, uint64_t *written, uint64_t claim)
{
    uint64_t phases = 0;
    for (int32_t i = task.first; i < fmmd_span_end(task); i++) {
        int count;
        const fmmd_span *spans = fmmd_u_list(lists, schedule->leaves[i], &count);
        for (int s = -1; s < count; s++) {
            fmmd_span span = s < 0 ? tree->boxes[schedule->leaves[i]].targets : spans[s];
            for (int32_t g = span.first / GRAIN; g <= (fmmd_span_end(span) - 1) / GRAIN; g++)
                phases |= written[g] |= claim;
        }
    }
    return phases;
}

/* Greedy colouring. Tasks that fit none of the 64 phases wait for the next 64. */
static bool sort_into_phases(fmmd_schedule *schedule, const fmmd_tree *tree,
                             const fmmd_lists *lists)
{
    size_t grains = (size_t)tree->targets.count / GRAIN + 1;
    uint64_t *written = fmmd_alloc(grains, sizeof *written);
    struct waiting {
        fmmd_span task;
        int phase;
    } *waiting = fmmd_alloc(schedule->n_tasks, sizeof *waiting);
    bool ok = written && waiting;
    int32_t n_waiting = ok ? schedule->n_tasks : 0, placed = 0;
    for (int32_t t = 0; t < n_waiting; t++)
        waiting[t].task = schedule->tasks[t];

    while (n_waiting > 0) {
        memset(written, 0, grains * sizeof *written);
        for (int32_t t = 0; t < n_waiting; t++) {
            uint64_t open = ~visit(schedule, tree, lists, waiting[t].task, written, 0);
            waiting[t].phase = open ? __builtin_ctzll(open) : PHASES;
            visit(schedule, tree, lists, waiting[t].task, written, open & -open);
        }
        for (int phase = 0; phase < PHASES; phase++) {
            int32_t first = placed;
            for (int32_t t = 0; t < n_waiting; t++)
                if (waiting[t].phase == phase)
                    schedule->tasks[placed++] = waiting[t].task;
            if (placed > first)
                schedule->phases[schedule->n_phases++] = (fmmd_span){first, placed - first};
        }
        int32_t left = 0;
        for (int32_t t = 0; t < n_waiting; t++)
            if (waiting[t].phase == PHASES)
                waiting[left++] = waiting[t];
        n_waiting = left;
    }
    fmmd_free(written);
    fmmd_free(waiting);
    return ok;
}

bool fmmd_schedule_build(fmmd_schedule *schedule, const fmmd_tree *tree, const fmmd_lists *lists,
                         int threads)
{
    *schedule = (fmmd_schedule){.leaves = fmmd_alloc(tree->n_boxes, sizeof(int32_t)),
                                .tasks = fmmd_alloc(tree->n_boxes, sizeof(fmmd_span))};
    if (!schedule->leaves || !schedule->tasks)
        return false;
    list_leaves(schedule, tree, 0);
    cut_tasks(schedule, tree, lists, threads);
    schedule->phases = fmmd_alloc((size_t)schedule->n_tasks + 1, sizeof(fmmd_span));
    if (!schedule->phases)
        return false;
    if (tree->symmetric)
        return sort_into_phases(schedule, tree, lists);
    schedule->phases[schedule->n_phases++] = (fmmd_span){0, schedule->n_tasks};
    return true;
}

void fmmd_schedule_free(fmmd_schedule *schedule)
{
    fmmd_free(schedule->leaves);
    fmmd_free(schedule->tasks);
    fmmd_free(schedule->phases);
    *schedule = (fmmd_schedule){0};
}
