#include "engine/passes/passes.h"

#include "base/clock.h"
#include "engine/passes/direct.h"
#include "engine/passes/distant.h"
#include "engine/passes/near.h"
#include "engine/passes/surfaces.h"
#include "engine/passes/translations.h"
#include "engine/passes/workspace.h"

#include <omp.h>

/* Runs a pass and times it, unless the plan has no work for it. */
static void run(fmmd_task *task, bool has_work, int operator, void (*pass)(const fmmd_task *))
{
    if (!has_work)
        return;
    const double start = fmmd_now();
    pass(task);
    if (omp_get_thread_num() == 0)
        task->seconds[operator] += fmmd_now() - start;
}

static void start_foreign(const fmmd_task *task)
{
#pragma omp master
    if (task->plan->foreign)
        task->plan->foreign->start(task->plan->foreign, task);
}

static void wait_for_foreign(const fmmd_task *task)
{
    if (!task->plan->foreign)
        return;
#pragma omp master
    task->plan->foreign->wait(task->plan->foreign, task);
#pragma omp barrier
}

/* The algorithm of Ying, Biros and Zorin (2004); docs/method.md has each operator's equation. Every
 * thread of the team runs it. */
static void run_passes(fmmd_task *task)
{
    const bool far = task->plan->operators, foreign = task->plan->foreign;
    const bool distant = task->plan->distant.all_pairs > 0;

    /* Upward: the multipole of every box. */
    run(task, far, FMMD_P2M, fmmd_pass_p2m);
    run(task, far, FMMD_M2M, fmmd_pass_m2m);
    run(task, distant, FMMD_M2P, fmmd_pass_distant_sources);

    /* The near field, from U lists. Foreign sources arrive meanwhile. */
    start_foreign(task);
    run(task, true, FMMD_P2P, fmmd_pass_p2p);
    wait_for_foreign(task);
    run(task, foreign, FMMD_P2P, fmmd_pass_foreign_p2p);

    /* Across: the local of every box, from its V and X lists. */
    run(task, far, FMMD_M2L, fmmd_pass_m2l);
    run(task, far, FMMD_P2L, fmmd_pass_p2l);
    run(task, distant, FMMD_M2P, fmmd_pass_distant_targets);

    /* Downward: to the leaves, and to their targets, with the W lists. */
    run(task, far, FMMD_L2L, fmmd_pass_l2l);
    run(task, far, FMMD_L2P, fmmd_pass_l2p);
    run(task, far, FMMD_M2P, fmmd_pass_m2p);
}

fmmd_status fmmd_task_evaluate(fmmd_task *task, fmmd_error *error)
{
    const fmmd_plan *plan = task->plan;
#pragma omp parallel num_threads(task->control.threads)
    {
        unsigned mode = fmmd_float_mode_enter();
        fmmd_task_clear(task);
        if (!plan->tuning.sums_directly)
            run_passes(task);
        fmmd_float_mode_leave(mode);
    }
    if (plan->tuning.sums_directly) {
        const double start = fmmd_now();
        FMMD_TRY(fmmd_direct_sum(task, task->physics.targets, task->graph->tree.targets.count,
                                 FMMD_IN_FLOAT64, error));
        task->seconds[FMMD_P2P] += fmmd_now() - start;
    }
    return fmmd_agree(plan->comm, fmmd_check_cancelled(&task->control, error), error);
}
