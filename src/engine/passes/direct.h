/* The direct sum: every source against every one of some targets. In a periodic cell it is Ewald's.
 */
#ifndef FMMD_ENGINE_PASSES_DIRECT_H
#define FMMD_ENGINE_PASSES_DIRECT_H

#include "engine/passes/evaluation.h"

typedef enum fmmd_summation {
    FMMD_IN_FLOAT64,
    FMMD_FOR_A_CHECK, /* the same, but Ewald's sum stops well below the working tolerance */
    FMMD_REORDERED,   /* also in float64, but with the terms added in another order */
    FMMD_IN_FLOAT32   /* also for a check */
} fmmd_summation;

/* Adds the field of all ranks' sources to the results of this rank's `targets`. It is collective,
 * and starts its own team of threads. */
fmmd_status fmmd_direct_sum(const fmmd_evaluation *eval, fmmd_particles targets, int32_t count,
                            fmmd_summation summation, fmmd_error *error);

#endif
