/* Choosing a plan's top level, and a more accurate tuning after a miss. Both go by the cost model,
 * and never by a clock or by what is in memory, so the same request always gets the same choice. */
#ifndef FMMD_ENGINE_TUNING_TIGHTEN_H
#define FMMD_ENGINE_TUNING_TIGHTEN_H

#include "engine/plan.h"

typedef struct fmmd_miss {
    double error;      /* the relative error that was found */
    double factor;     /* by which it is to shrink */
    double faintness;  /* 1 over the root mean square of the exact result, for strengths near 1 */
    bool wants_direct; /* whether a direct sum is worth any cost, once no operator is left to try */
} fmmd_miss;

/* Changes the plan's goal, range or method to the cheapest that promises to cure the miss. It must
 * then be equipped again. `found` says whether there was any. */
fmmd_status fmmd_tighten(fmmd_plan *plan, const fmmd_miss *miss, bool *found, fmmd_error *error);

#endif
