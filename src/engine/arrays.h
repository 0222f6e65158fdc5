/* Between the caller's arrays and an evaluation, which has its points in the tree's order and its
 * numbers scaled to about 1. */
#ifndef FMMD_ENGINE_ARRAYS_H
#define FMMD_ENGINE_ARRAYS_H

#include "engine/passes/evaluation.h"

/* Refuses arrays that do not suit the options, and finds the outputs that are wanted. */
fmmd_status fmmd_arrays_check(const fmmd_options *options, size_t n_sources, size_t n_targets,
                              fmmd_arrays *arrays, unsigned *outputs, fmmd_error *error);

/* Refuses the first strength that is not finite, in one right-hand side of one input. */
fmmd_status fmmd_strengths_check(int input, const double *values, size_t n_sources, int width,
                                 size_t rhs, fmmd_error *error);

/* A batch of right-hand sides on its way. */
typedef struct fmmd_transfer {
    const fmmd_evaluation *eval;
    fmmd_arrays *arrays;
    size_t first_rhs;
    int exponent[FMMD_MAX_BATCH]; /* the strengths are divided by 2 to this power */
} fmmd_transfer;

/* Checks the batch's strengths, and copies them into the evaluation. */
fmmd_status fmmd_load_strengths(fmmd_transfer *t, fmmd_error *error);

/* Copies the evaluation's results to the caller's arrays, and refuses any that is not finite. */
fmmd_status fmmd_store_results(const fmmd_transfer *t, fmmd_error *error);

#endif
