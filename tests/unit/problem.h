/* A problem for the engine. */
#ifndef FMMD_TESTS_PROBLEM_H
#define FMMD_TESTS_PROBLEM_H

#include "checks.h"
#include "exact.h"
#include "shapes.h"
#include "suites.h"
#include "tree_use.h"

#include "simd/isa.h"

#include <fmmd/fmm.h>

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

/* Applies the plan, destroys it, and returns its description. */
fmmd_plan_info problem_finish(problem *p, fmmd_plan *plan);

/* Plans, applies and destroys. */
fmmd_plan_info problem_solve(problem *p, fmmd_engine *engine);

/* The largest relative error of the outputs, over a few hundred targets. */
double problem_error(const problem *p);

int kernel_count(void);

/* Like tcase_add_loop_test, for a test whose instruction set is _i % FMMD_ISA_COUNT. Where the
 * processor or the build lacks that set, the test counts as skipped. */
void add_isa_tests(TCase *tests, const TTest *test, int first, int end);

/* A new engine with two threads. The instruction set must run here. */
fmmd_engine *engine_for(int isa);

/* An engine for each instruction set, or NULL where it does not run; and the fixture that makes
 * them. Tests that share an engine also share its operators, which are slow to build. */
extern fmmd_engine *engines[FMMD_ISA_COUNT];
void open_engines(void);
void close_engines(void);

#endif
