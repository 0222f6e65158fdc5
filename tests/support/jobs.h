/* Named choices of a kernel, inputs and outputs, and random arrays for any of them. */
#ifndef FMMD_TESTS_JOBS_H
#define FMMD_TESTS_JOBS_H

#include "shapes.h"

#include <fmmd/types.h>

typedef struct job {
    const char *name, *kernel;
    unsigned inputs, outputs;
    double phase, decay; /* across the points */
    double softening;    /* as a share of their extent */
} job;

/* Ends with a NULL name. */
extern const job jobs[];
const job *job_named(const char *name);

fmmd_options job_options(const job *work, double tolerance, const double *points, size_t n);

/* Arrays for `options`, with strengths between `low` and 1. The options must name all their inputs
 * and outputs. */
fmmd_arrays job_arrays(const fmmd_options *options, size_t n, size_t m, rng *r, double low);
void job_arrays_free(fmmd_arrays *arrays);

#endif
