/* The order of the passes. run_passes is the whole algorithm. */
#include "engine/passes/passes.h"

#include "base/clock.h"
#include "engine/passes/copies.h"
#include "engine/passes/direct.h"
#include "engine/passes/distant.h"
#include "engine/passes/far_images.h"
#include "engine/passes/images.h"
#include "engine/passes/leaves.h"
#include "engine/passes/near.h"
#include "engine/passes/surfaces.h"
#include "engine/passes/transfers.h"
#include "engine/passes/translations.h"
#include "engine/passes/workspace.h"

#include <omp.h>
#include <string.h>

/* Runs a pass and times it, unless the plan has no work for it. */
static void run(const fmmd_evaluation *eval, bool has_work, double *seconds,
                void (*pass)(const fmmd_evaluation *))
{
    if (!has_work)
        return;
    const double start = fmmd_now();
    pass(eval);
    if (omp_get_thread_num() == 0)
        *seconds += fmmd_now() - start;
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
static void run_passes(const fmmd_evaluation *near, const fmmd_evaluation *far, double *seconds)
{
    const fmmd_plan *plan = near->plan;
    const bool expands = plan->operators, foreign = plan->foreign,
               copies = plan->kernel->has_copies;
    const bool distant = plan->distant.all_pairs > 0, periodic = fmmd_is_periodic(plan);

    /* Upward: the multipole of every box. */
    run(near, copies, &seconds[FMMD_P2M], fmmd_pass_spread);
    run(far, expands, &seconds[FMMD_P2M], fmmd_pass_p2m);
    run(far, expands, &seconds[FMMD_M2M], fmmd_pass_m2m);
    run(far, distant, &seconds[FMMD_M2P], fmmd_pass_distant_sources);
    run(far, periodic, &seconds[FMMD_P2M], fmmd_pass_image_sources);

    /* The near field, from U lists. Foreign sources arrive meanwhile. */
    start_foreign(near);
    run(near, true, &seconds[FMMD_P2P], fmmd_pass_p2p);
    run(near, periodic, &seconds[FMMD_P2P], fmmd_pass_image_p2p);
    wait_for_foreign(near);
    run(near, foreign, &seconds[FMMD_P2P], fmmd_pass_foreign_p2p);
    run(near, foreign && copies, &seconds[FMMD_P2L], fmmd_pass_foreign_spread);

    /* Across: the local of every box, from its V and X lists. */
    run(far, expands && periodic, &seconds[FMMD_M2L], fmmd_pass_image_twins);
    run(far, expands, &seconds[FMMD_M2L], fmmd_pass_m2l);
    run(far, expands, &seconds[FMMD_P2L], fmmd_pass_p2l);
    run(far, distant, &seconds[FMMD_M2P], fmmd_pass_distant_targets);

    /* Downward: to the leaves, and to their targets, with the W lists. */
    run(far, expands, &seconds[FMMD_L2L], fmmd_pass_l2l);
    run(far, expands, &seconds[FMMD_L2P], fmmd_pass_l2p);
    run(far, expands, &seconds[FMMD_M2P], fmmd_pass_m2p);
    run(far, plan->images.far.table, &seconds[FMMD_M2P], fmmd_pass_far_images);
    run(near, copies, &seconds[FMMD_L2P], fmmd_pass_combine);
}

/* Torques have no pressure, but the expansions of their velocity would leave some. */
static void clear_silent_outputs(const fmmd_evaluation *eval)
{
    const fmmd_eval_context *context = &eval->context;
    for (int row = 0;
         row < context->rhs * context->out.count && eval->plan->options.inputs == FMMD_TORQUES;
         row++)
        if (1U << context->out.component[row % context->out.count].field == FMMD_PRESSURE)
            memset(context->targets.out + row * context->targets.stride, 0,
                   context->targets.stride * sizeof(double));
}

fmmd_status fmmd_run_passes(fmmd_evaluation *eval, fmmd_error *error)
{
    const fmmd_plan *plan = eval->plan;
    fmmd_team team = FMMD_TEAM_INIT;
    eval->team = &team;
    const fmmd_evaluation far = fmmd_far_view(eval);
#pragma omp parallel num_threads(eval->control.threads)
    {
        unsigned mode = fmmd_float_mode_enter();
        fmmd_workspace_clear(eval);
        if (!plan->tuning.sums_directly)
            run_passes(eval, &far, eval->seconds);
        fmmd_float_mode_leave(mode);
    }
    eval->team = NULL;
    fmmd_team_free(&team);
    clear_silent_outputs(eval);
    if (plan->tuning.sums_directly) {
        const double start = fmmd_now();
        FMMD_TRY(fmmd_direct_sum(eval, eval->context.targets, eval->graph->tree.targets.count,
                                 FMMD_IN_FLOAT64, error));
        eval->seconds[FMMD_P2P] += fmmd_now() - start;
    }
    return fmmd_agree(plan->comm, fmmd_check_cancelled(&eval->control, error), error);
}
