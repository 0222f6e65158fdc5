/* Copying between the caller's arrays and an evaluation. An evaluation has its points in the tree's
 * order, and its numbers scaled by powers of two to about 1, so that float32 has the range for
 * them. */
#ifndef FMMD_ENGINE_ARRAYS_H
#define FMMD_ENGINE_ARRAYS_H

#include "engine/passes/evaluation.h"

/* Refuses arrays that do not suit the options, and finds the outputs that are wanted. */
fmmd_status fmmd_arrays_check(const fmmd_options *options, size_t n_sources, size_t n_targets,
                              fmmd_arrays *arrays, unsigned *outputs, fmmd_error *error);

/* Refuses the first strength that is not finite, in one right-hand side of one input. */
fmmd_status fmmd_strengths_check(int input, const double *values, size_t n_sources, int width,
                                 size_t rhs, fmmd_error *error);

/* The right-hand sides that one evaluation takes together. */
typedef struct fmmd_rhs_batch {
    const fmmd_evaluation *eval;
    fmmd_arrays *arrays;
    size_t first_rhs;
    int exponent[FMMD_MAX_BATCH]; /* the strengths are divided by 2 to this power */
} fmmd_rhs_batch;

/* Checks the batch's strengths, and copies them into the evaluation. It is collective, but a rank
 * that finds a bad strength returns at once. So over MPI, call fmmd_strengths_check beforehand. */
fmmd_status fmmd_load_strengths(fmmd_rhs_batch *batch, fmmd_error *error);

/* Whether any component of the evaluation's strengths has a total that random signs would not give.
 * Collective. */
bool fmmd_have_net_total(const fmmd_evaluation *eval);

/* Copies the evaluation's results to the caller's arrays, and refuses any that is not finite. */
fmmd_status fmmd_store_results(const fmmd_rhs_batch *batch, fmmd_error *error);

#endif
