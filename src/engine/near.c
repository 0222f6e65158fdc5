/* The near field, and the direct sum. */
#include "engine/task.h"

#include "base/memory.h"
#include "engine/accuracy.h"

#include <math.h>
#include <omp.h>
#include <sched.h>

typedef struct arithmetic {
    const fmmd_interactions *interactions;
    const fmmd_sweeps *sweeps;
    double guard;
} arithmetic;

static arithmetic arithmetic_for(const fmmd_task *task, fmmd_arithmetic precision)
{
    const fmmd_physics *physics = &task->physics;
    const fmmd_sweeps *sweeps = fmmd_kernel_sweeps(physics->kernel, task->isa, precision,
                                                   physics->in.fields, physics->out.fields);
    return (arithmetic){
        fmmd_interactions_for(task->isa, precision), sweeps,
        fmmd_guard(task->plan, precision, sweeps->expands && task->graph->tree.symmetric)};
}

static void sum_leaf(const fmmd_task *task, const arithmetic *with, int32_t leaf, void *scratch)
{
    const fmmd_tree *tree = &task->graph->tree;
    const fmmd_box *box = &tree->boxes[leaf];
    fmmd_neighbourhood around = {.frame = fmmd_frame_of(tree, leaf),
                                 .guard = with->guard,
                                 .targets = box->targets,
                                 .inside = box->coincident ? (fmmd_span){0, 0} : box->sources,
                                 .mutual = tree->symmetric,
                                 .control = &task->control};
    around.outside = fmmd_u_list(&task->graph->lists, leaf, &around.n_outside);
    with->interactions->p2p(&task->physics, with->sweeps, &around, scratch);
}

/* The lowest unfinished task waits for none, so the team always moves on. */
static void wait_for_tasks(const fmmd_task *task, int32_t end)
{
    for (int t = 0; t < omp_get_num_threads(); t++)
        while (atomic_load(task->scratch[t].progress) < end)
            sched_yield();
}

void fmmd_pass_p2p(const fmmd_task *task)
{
    const fmmd_schedule *schedule = &task->graph->schedule;
    const arithmetic usual = arithmetic_for(task, fmmd_near_precision(task->plan));
    const arithmetic precise = arithmetic_for(task, FMMD_DOUBLE);
    const fmmd_scratch *scratch = fmmd_my_scratch(task);
    atomic_store(scratch->progress, 0);
#pragma omp barrier
#pragma omp for schedule(monotonic : dynamic) nowait
    for (int32_t t = 0; t < schedule->n_tasks; t++) {
        const fmmd_span leaves = schedule->tasks[t].leaves;
        atomic_store(scratch->progress, t);
        wait_for_tasks(task, schedule->tasks[t].after);
        for (int32_t i = leaves.first; i < fmmd_span_end(leaves); i++) {
            const int32_t leaf = schedule->leaves[i];
            sum_leaf(task, task->plan->dense[leaf] ? &precise : &usual, leaf, scratch->interact);
        }
    }
    atomic_store(scratch->progress, schedule->n_tasks);
#pragma omp barrier
}

/* A frame in which coordinates, and so their differences, lose nothing: the scale is a power of
 * two, and the centre is either zero or so near to every point that subtracting it is exact. */
static fmmd_frame exact_frame(const fmmd_task *task, double centre[3])
{
    const fmmd_cube *root = &task->graph->tree.cubes[0];
    for (int a = 0; a < 3; a++)
        centre[a] = fabs(root->centre[a]) / 4 > root->half_width ? root->centre[a] : 0;
    return (fmmd_frame){centre, task->physics.unit};
}

/* The work is cut by targets. Where those are too few to share out, the sources are cut into slices
 * too, each with sums of its own. */
fmmd_status fmmd_direct_sum(const fmmd_task *task, fmmd_particles targets, int32_t count,
                            fmmd_error *error)
{
    enum { TARGETS = 128, WANTED_PIECES = 256, SHORTEST_SLICE = 4096 };
    const int64_t sources = task->graph->tree.sources.count;
    const int64_t groups = (count + TARGETS - 1) / TARGETS;
    const int64_t slices =
        FMMD_MAX(1, FMMD_MIN(WANTED_PIECES / FMMD_MAX(groups, 1), sources / SHORTEST_SLICE));
    const size_t results = (size_t)task->physics.rhs * task->physics.out.count * targets.stride;
    double *partial = fmmd_alloc_zeroed((slices - 1) * results, sizeof(double));
    if (!partial)
        return FMMD_FAIL_MEMORY(error, "a direct sum");

    const arithmetic with = arithmetic_for(task, FMMD_DOUBLE);
    double centre[3];
    const fmmd_frame frame = exact_frame(task, centre);
#pragma omp parallel num_threads(task->control.threads)
    {
        unsigned mode = fmmd_float_mode_enter();
#pragma omp for schedule(dynamic)
        for (int64_t piece = 0; piece < groups * slices; piece++) {
            int64_t slice = piece / groups;
            int64_t begin = sources * slice / slices;
            int64_t end = sources * (slice + 1) / slices;
            int32_t first = (int32_t)(piece % groups * TARGETS);
            fmmd_physics physics = task->physics;
            physics.targets = targets;
            if (slice > 0)
                physics.targets.out = partial + (slice - 1) * results;
            /* The guard only keeps squares within the range of the processor's estimate. */
            fmmd_neighbourhood all = {frame,
                                      0x1p-60,
                                      {first, FMMD_MIN(TARGETS, count - first)},
                                      {(int32_t)begin, (int32_t)(end - begin)},
                                      .control = &task->control};
            with.interactions->p2p(&physics, with.sweeps, &all, fmmd_my_scratch(task)->interact);
        }
#pragma omp for
        for (size_t i = 0; i < (slices > 1 ? results : 0); i++)
            for (int64_t slice = 1; slice < slices; slice++)
                targets.out[i] += partial[(slice - 1) * results + i];
        fmmd_float_mode_leave(mode);
    }
    fmmd_free(partial);
    return fmmd_check_cancelled(&task->control, error);
}
