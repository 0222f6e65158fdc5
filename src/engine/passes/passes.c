/* The order of the passes. run_passes is the whole algorithm. */
#include "engine/passes/passes.h"

#include "base/clock.h"
#include "engine/passes/direct.h"
#include "engine/passes/distant.h"
#include "engine/passes/far_images.h"
#include "engine/passes/images.h"
#include "engine/passes/leaves.h"
#include "engine/passes/near.h"
#include "engine/passes/surfaces.h"
#include "engine/passes/translations.h"
#include "engine/passes/workspace.h"

#include <omp.h>

/* Runs a pass and times it, unless the plan has no work for it. */
static void run(fmmd_evaluation *eval, bool has_work, int timer,
                void (*pass)(const fmmd_evaluation *))
{
    if (!has_work)
        return;
    const double start = fmmd_now();
    pass(eval);
    if (omp_get_thread_num() == 0)
        eval->seconds[timer] += fmmd_now() - start;
}

static void start_foreign(const fmmd_evaluation *eval)
{
#pragma omp master
    if (eval->plan->foreign)
        eval->plan->foreign->start(eval->plan->foreign, eval);
}

static void wait_for_foreign(const fmmd_evaluation *eval)
{
    if (!eval->plan->foreign)
        return;
#pragma omp master
    eval->plan->foreign->wait(eval->plan->foreign, eval);
    fmmd_team_barrier(eval->team);
}

/* The algorithm of Ying, Biros and Zorin (2004); docs/method.md has each operator's equation. Every
 * thread of the team runs it. */
static void run_passes(fmmd_evaluation *eval)
{
    const bool far = eval->plan->operators, foreign = eval->plan->foreign;
    const bool distant = eval->plan->distant.all_pairs > 0, periodic = fmmd_is_periodic(eval->plan);

    /* Upward: the multipole of every box. */
    run(eval, far, FMMD_P2M, fmmd_pass_p2m);
    run(eval, far, FMMD_M2M, fmmd_pass_m2m);
    run(eval, distant, FMMD_M2P, fmmd_pass_distant_sources);
    run(eval, periodic, FMMD_P2M, fmmd_pass_image_sources);

    /* The near field, from U lists. Foreign sources arrive meanwhile. */
    start_foreign(eval);
    run(eval, true, FMMD_P2P, fmmd_pass_p2p);
    run(eval, periodic, FMMD_P2P, fmmd_pass_image_p2p);
    wait_for_foreign(eval);
    run(eval, foreign, FMMD_P2P, fmmd_pass_foreign_p2p);

    /* Across: the local of every box, from its V and X lists. */
    run(eval, far && periodic, FMMD_M2L, fmmd_pass_image_twins);
    run(eval, far, FMMD_M2L, fmmd_pass_m2l);
    run(eval, far, FMMD_P2L, fmmd_pass_p2l);
    run(eval, distant, FMMD_M2P, fmmd_pass_distant_targets);

    /* Downward: to the leaves, and to their targets, with the W lists. */
    run(eval, far, FMMD_L2L, fmmd_pass_l2l);
    run(eval, far, FMMD_L2P, fmmd_pass_l2p);
    run(eval, far, FMMD_M2P, fmmd_pass_m2p);
    run(eval, eval->plan->images.far.table, FMMD_M2P, fmmd_pass_far_images);
}

fmmd_status fmmd_run_passes(fmmd_evaluation *eval, fmmd_error *error)
{
    const fmmd_plan *plan = eval->plan;
    fmmd_team team = FMMD_TEAM_INIT;
    eval->team = &team;
#pragma omp parallel num_threads(eval->control.threads)
    {
        unsigned mode = fmmd_float_mode_enter();
        fmmd_workspace_clear(eval);
        if (!plan->tuning.sums_directly)
            run_passes(eval);
        fmmd_float_mode_leave(mode);
    }
    eval->team = NULL;
    fmmd_team_free(&team);
    if (plan->tuning.sums_directly) {
        const double start = fmmd_now();
        FMMD_TRY(fmmd_direct_sum(eval, eval->context.targets, eval->graph->tree.targets.count,
                                 FMMD_IN_FLOAT64, error));
        eval->seconds[FMMD_P2P] += fmmd_now() - start;
    }
    return fmmd_agree(plan->comm, fmmd_check_cancelled(&eval->control, error), error);
}
