#include "engine/passes/near.h"

#include "base/memory.h"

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
        task->plan->tuning.guards[precision][sweeps->expands && task->graph->tree.symmetric]};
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
    const arithmetic usual = arithmetic_for(task, task->plan->tuning.near);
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

void fmmd_pass_foreign_p2p(const fmmd_task *task)
{
    const fmmd_task view = fmmd_foreign_view(task);
    fmmd_pass_p2p(&view);
}
