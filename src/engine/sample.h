/* Measuring an error: a random sample of the targets, and the direct sum there. */
#ifndef FMMD_ENGINE_SAMPLE_H
#define FMMD_ENGINE_SAMPLE_H

#include "engine/task.h"

/* One target from each of `count` equal stretches of the curve, or all if there are no more. Its
 * `order` holds their places among the plan's targets. Peers draw their shares of it. On failure it
 * must still be freed. */
fmmd_status fmmd_sample_draw(fmmd_cloud *sample, const fmmd_plan *plan, size_t count, uint64_t seed,
                             fmmd_error *error);
void fmmd_sample_free(fmmd_cloud *sample);

/* 2-norms over the sample, for each right-hand side and each row of fmmd_outputs. */
typedef struct fmmd_norms {
    double error[FMMD_MAX_BATCH][4], exact[FMMD_MAX_BATCH][4];
} fmmd_norms;

/* Compares a task's results with the direct sum. The task's targets are those that the sample was
 * drawn from, or else the sample itself. */
fmmd_status fmmd_sample_compare(const fmmd_task *task, const fmmd_cloud *sample, fmmd_norms *norms,
                                fmmd_error *error);

#endif
