/* Measuring an error: the direct sum at a sample of the targets, and weighted norms over that
 * sample, which estimate the norms over all targets. Both functions are collective. */
#ifndef FMMD_ENGINE_CHECK_COMPARE_H
#define FMMD_ENGINE_CHECK_COMPARE_H

#include "base/fields.h"
#include "engine/check/sample.h"
#include "engine/passes/direct.h"

/* A 2-norm over all targets, for each right-hand side and each row of fmmd_outputs. */
typedef struct fmmd_norms {
    double of[FMMD_MAX_BATCH][FMMD_OUTPUT_COUNT];
} fmmd_norms;

typedef struct fmmd_comparison {
    fmmd_norms error, exact;
} fmmd_comparison;

/* Compares an evaluation's results with a direct sum. The evaluation's targets are those that the
 * sample was drawn from, or else the sample itself. */
fmmd_status fmmd_sample_compare(const fmmd_evaluation *eval, const fmmd_sample *sample,
                                fmmd_summation summation, fmmd_comparison *norms,
                                fmmd_error *error);

/* Estimates the error that rounding leaves in a direct sum in float64. `of_results` says that the
 * evaluation's results are such a sum already. Its strengths are changed, and then restored. */
fmmd_status fmmd_sample_rounding(const fmmd_evaluation *eval, const fmmd_sample *sample,
                                 bool of_results, fmmd_comparison *norms, fmmd_error *error);

#endif
