/* A weighted sample of a plan's targets, at which errors are measured. Opening or drawing one is
 * collective. */
#ifndef FMMD_ENGINE_CHECK_SAMPLE_H
#define FMMD_ENGINE_CHECK_SAMPLE_H

#include "engine/plan.h"

/* Each rank holds the part of a sample that lies among its own targets. */
typedef struct fmmd_sample {
    fmmd_point_set points; /* `order` holds their places among the plan's targets, ascending */
    double *weights;       /* the number of targets that each stands for */
} fmmd_sample;

/* Makes room for `count` targets. On failure the sample must still be freed. */
fmmd_status fmmd_sample_open(fmmd_sample *sample, const fmmd_plan *plan, int32_t count,
                             fmmd_error *error);

/* Makes the plan's target at `place` member `i` of the sample. */
void fmmd_sample_set(fmmd_sample *sample, const fmmd_plan *plan, int32_t i, int32_t place,
                     double weight);

/* Draws one target from each of `count` equal stretches of the Morton curve, or all targets if
 * there are no more than that. On failure the sample must still be freed. */
fmmd_status fmmd_sample_evenly(fmmd_sample *sample, const fmmd_plan *plan, size_t count,
                               uint64_t seed, fmmd_error *error);
void fmmd_sample_free(fmmd_sample *sample);

#endif
