/* Sums that users compute, with the strengths that they really have. */
#ifndef FMMD_TESTS_WORKLOADS_H
#define FMMD_TESTS_WORKLOADS_H

#include <fmmd/types.h>

#include <stdint.h>

typedef enum workload_kind {
    ORDINARY,  /* a fixed plan must keep the tolerance */
    FAINT,     /* the sum cancels, decays or is all from one source, so it may need `refine` */
    SPREAD_OUT /* mostly empty space, of many wavelengths or screening lengths */
} workload_kind;

typedef struct workload {
    const char *name;
    workload_kind kind;
    fmmd_options options; /* with no tolerance */
    size_t n, m;
    double *sources, *targets; /* `targets` is NULL if they are the sources */
    fmmd_arrays arrays;
} workload;

int workload_count(void);
const char *workload_name(int index);
int workload_named(const char *name); /* -1 if there is none */

/* It has about `n` sources. A seed above 0 also turns the whole scene. */
workload workload_make(int index, size_t n, uint64_t seed);
void workload_free(workload *w);

/* The numbers in all of a workload's outputs, and a copy of them, end to end, from malloc. */
size_t workload_result_count(const workload *w);
double *workload_copy_results(const workload *w);

/* The largest relative error of any output, against such a copy. */
double workload_error(const workload *w, const double *exact);

#endif
