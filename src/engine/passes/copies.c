#include "engine/passes/copies.h"

#include "base/memory.h"

enum { POINTS = 1024 }; /* at a time, so that their rows stay in the cache */

/* The padding is spread too, so that it is zero. */
static void spread(const fmmd_evaluation *eval, const fmmd_eval_context *own, double *strengths)
{
    const int64_t count = (int64_t)own->sources.stride;
#pragma omp for nowait
    for (int64_t first = 0; first < count; first += POINTS)
        fmmd_spread_strengths(&eval->copies, own, &eval->far.context,
                              (fmmd_span){(int32_t)first, (int32_t)FMMD_MIN(POINTS, count - first)},
                              strengths);
    fmmd_team_barrier(eval->team);
}

void fmmd_pass_spread(const fmmd_evaluation *eval)
{
    spread(eval, &eval->context, eval->far.strengths);
}

void fmmd_pass_foreign_spread(const fmmd_evaluation *eval)
{
    const fmmd_evaluation view = fmmd_foreign_view(eval);
    spread(eval, &view.context, eval->far.foreign_strengths);
}

void fmmd_pass_combine(const fmmd_evaluation *eval)
{
    const int64_t count = eval->graph->tree.targets.count;
#pragma omp for nowait
    for (int64_t first = 0; first < count; first += POINTS)
        fmmd_combine_results(&eval->copies, &eval->context, &eval->far.context,
                             (fmmd_span){(int32_t)first, (int32_t)FMMD_MIN(POINTS, count - first)});
    fmmd_team_barrier(eval->team);
}
