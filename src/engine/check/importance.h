/* Drawing the targets at which an answer's error is measured.
 *
 * Errors are not spread evenly. They gather where the field is large, as it is beside a heavy
 * source, and in the corners of boxes, where expansions converge most slowly. So target i is drawn
 * with a probability p_i that favours such places, and in a sample of n it stands for 1 / (n p_i)
 * targets. The weighted sum of squared errors is then an unbiased estimate of the sum over all
 * targets, whatever the probabilities are. They only decide how much the estimate scatters.
 */
#ifndef FMMD_ENGINE_CHECK_IMPORTANCE_H
#define FMMD_ENGINE_CHECK_IMPORTANCE_H

#include "engine/check/compare.h"

/* A target's probability is a mixture of an even part and of these powers of its result's size. */
enum { FMMD_FIRST_POWER, FMMD_SECOND_POWER, FMMD_FOURTH_POWER, FMMD_POWERS };

/* One output of one right-hand side: consecutive rows of the evaluation's results. */
typedef struct fmmd_channel {
    const double *values;
    int rows, rhs, field;
    double scale;                /* keeps the powers within the range of float64 */
    double factors[FMMD_POWERS]; /* from each power of a scaled value to its probability */
} fmmd_channel;

typedef struct fmmd_importance {
    const fmmd_evaluation *eval;
    fmmd_norms norms; /* of the results, over all targets on all ranks */
    int n_channels;
    fmmd_channel channels[FMMD_MAX_BATCH * FMMD_OUTPUT_COUNT];
    int32_t n_chunks;   /* of consecutive targets */
    double *cumulative; /* [n_chunks + 1]: the probability of drawing from an earlier chunk */
} fmmd_importance;

/* Only the fields in `outputs` count. On failure it must still be freed. */
fmmd_status fmmd_importance_make(fmmd_importance *importance, const fmmd_evaluation *eval,
                                 unsigned outputs, fmmd_error *error);
void fmmd_importance_free(fmmd_importance *importance);

/* Draws about `count` targets over all ranks. A target may be drawn more than once. On failure the
 * sample must still be freed. */
fmmd_status fmmd_importance_draw(const fmmd_importance *importance, int count, uint64_t seed,
                                 fmmd_sample *sample, fmmd_error *error);

#endif
