/* A problem for the engine. */
#ifndef FMMD_TESTS_PROBLEM_H
#define FMMD_TESTS_PROBLEM_H

#include "exact.h"
#include "shapes.h"

#include <fmmd/fmm.h>

#include <check.h>

#define SUCCEEDS(call) ck_assert_msg((call) == FMMD_OK, "%s", error.message)

typedef struct problem {
    fmmd_options options;
    size_t n, m;
    double *sources, *targets; /* `targets` is NULL if they are the sources */
    double *charges;
    double *potential, *gradient;
} problem;

/* Potential and gradient, for charges between `low` and 1. `m` is 0 for no separate targets. */
problem problem_make(const char *shape, size_t n, size_t m, double low, uint64_t seed);
void problem_free(problem *p);

fmmd_plan *problem_plan(const problem *p, fmmd_engine *engine);
fmmd_arrays problem_arrays(const problem *p);

/* Plans, applies and destroys. */
fmmd_plan_info problem_solve(problem *p, fmmd_engine *engine);

/* The largest relative error of the outputs, over a few hundred targets. */
double problem_error(const problem *p);

/* An engine for instruction set number `isa`, or NULL if this processor lacks it. */
fmmd_engine *engine_for(int isa, int threads);

/* Runs a test case in this process, since OpenMP does not survive a fork. */
int run_tests(const char *name, TCase *tests);

#endif
