/* Choosing a more accurate tuning, after a plan's test or an answer's estimate has missed the
 * tolerance. The choice goes by the cost model, and never by a clock or by what is in memory, so
 * the same request always gets the same tuning. */
#ifndef FMMD_ENGINE_TUNING_TIGHTEN_H
#define FMMD_ENGINE_TUNING_TIGHTEN_H

#include "engine/plan.h"

/* The tuning that a plan's options lead to, before any miss. */
fmmd_tuning fmmd_first_tuning(const fmmd_plan *plan);

typedef struct fmmd_miss {
    double error;      /* the relative error that was found */
    double factor;     /* by which it is to shrink */
    double faintness;  /* 1 over the root mean square of the exact result, for strengths near 1 */
    bool wants_direct; /* whether a direct sum is worth any cost, once no operator is left to try */
    bool spares_near;  /* whether the near field keeps its arithmetic */
} fmmd_miss;

/* Changes the plan's `working_tolerance`, `near_tolerance`, `range` or `sums_directly`, in the
 * cheapest way that should cure the miss. `found` says whether there was a way. If so, the plan
 * must be equipped again. Collective. */
fmmd_status fmmd_tighten(fmmd_plan *plan, const fmmd_miss *miss, bool *found, fmmd_error *error);

#endif
