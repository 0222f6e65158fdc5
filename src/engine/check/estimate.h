/* Estimating the error of an answer, from a direct sum at a few of its targets.
 *
 * The relative error is |computed - exact| / |exact|. The denominator is known, since it is very
 * nearly the norm of the whole answer. Only the numerator comes from the sample. The first sample
 * is as large as a few percent of the apply's time allows. While the estimate is too near the
 * tolerance to tell on which side the error lies, the sample is doubled.
 */
#ifndef FMMD_ENGINE_CHECK_ESTIMATE_H
#define FMMD_ENGINE_CHECK_ESTIMATE_H

#include "base/fields.h"
#include "engine/passes/evaluation.h"

/* Each member is that of the worst right-hand side. It starts as {0}. */
typedef struct fmmd_estimate {
    double error[FMMD_OUTPUT_COUNT]; /* relative, for each row of fmmd_outputs */
    double bound; /* the largest of those, times a margin for the sample's scatter */

    /* For choosing a better operator, if the bound is above the tolerance. */
    double faintness; /* 1 over the root mean square of the exact result, for strengths near 1 */
    double rounding;  /* the relative error that a direct sum in float64 would have */
} fmmd_estimate;

typedef struct fmmd_estimate_request {
    unsigned outputs;
    bool will_refine; /* whether `rounding` is wanted */
} fmmd_estimate_request;

/* Estimates the error of the results that the evaluation now holds, and raises each member of
 * `estimate` that is below the new value. Collective. */
fmmd_status fmmd_estimate_error(const fmmd_evaluation *eval, fmmd_estimate_request request,
                                fmmd_estimate *estimate, fmmd_error *error);

#endif
