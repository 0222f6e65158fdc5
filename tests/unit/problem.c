#include "problem.h"

#include "simd/isa.h"

#include <math.h>
#include <stdlib.h>

problem problem_make(const char *shape, size_t n, size_t m, double low, uint64_t seed)
{
    rng r = {seed};
    problem p = {.options = FMMD_OPTIONS_INIT, .n = n, .m = m ? m : n};
    p.options.outputs = FMMD_POTENTIAL | FMMD_GRADIENT;
    p.sources = shape_points(shape_named(shape), &r, n);
    p.targets = m ? shape_points(shape_named("cube"), &r, m) : NULL;
    p.charges = random_values(&r, n, low);
    p.potential = random_values(&r, p.m, 0);
    p.gradient = random_values(&r, 3 * p.m, 0);
    return p;
}

void problem_free(problem *p)
{
    free(p->sources);
    free(p->targets);
    free(p->charges);
    free(p->potential);
    free(p->gradient);
}

fmmd_plan *problem_plan(const problem *p, fmmd_engine *engine)
{
    fmmd_error error;
    fmmd_plan *plan;
    SUCCEEDS(
        fmmd_plan_create(engine, &p->options, p->n, p->sources, p->m, p->targets, &plan, &error));
    return plan;
}

fmmd_arrays problem_arrays(const problem *p)
{
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    arrays.charges = p->charges;
    arrays.potential = p->options.outputs & FMMD_POTENTIAL ? p->potential : NULL;
    arrays.gradient = p->options.outputs & FMMD_GRADIENT ? p->gradient : NULL;
    return arrays;
}

fmmd_plan_info problem_solve(problem *p, fmmd_engine *engine)
{
    fmmd_error error;
    fmmd_plan *plan = problem_plan(p, engine);
    fmmd_arrays arrays = problem_arrays(p);
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
    fmmd_plan_describe(plan, &info);
    fmmd_plan_destroy(plan);
    return info;
}

/* Sanitizers are for the engine, and would make this most of the time of a test. */
__attribute__((no_sanitize("address", "undefined"))) void
add_exact_field(const double target[3], const double source[3], double charge, long double field[4])
{
    long double r[3], squared = 0;
    for (int a = 0; a < 3; a++) {
        r[a] = (long double)target[a] - source[a];
        squared += r[a] * r[a];
    }
    if (squared == 0)
        return;
    long double potential = charge / sqrtl(squared), slope = potential / squared;
    field[0] += potential;
    for (int a = 0; a < 3; a++)
        field[1 + a] -= slope * r[a];
}

double problem_error(const problem *p)
{
    long double wrong[2] = {0}, size[2] = {0};
    for (size_t i = 0; i < p->m; i += p->m / 200 | 1) {
        long double field[4] = {0};
        for (size_t j = 0; j < p->n; j++)
            add_exact_field((p->targets ? p->targets : p->sources) + 3 * i, p->sources + 3 * j,
                            p->charges[j], field);
        for (int c = 0; c < 4; c++) {
            long double exact = field[c] / (4 * M_PIl);
            long double computed = c ? p->gradient[3 * i + c - 1] : p->potential[i];
            wrong[c > 0] += (computed - exact) * (computed - exact);
            size[c > 0] += exact * exact;
        }
    }
    double worst = 0;
    for (int output = 0; output < 2; output++)
        if (p->options.outputs >> output & 1 && wrong[output] != 0) {
            double relative = (double)sqrtl(wrong[output] / size[output]);
            worst = relative <= worst ? worst : isnan(relative) ? INFINITY : relative;
        }
    return worst;
}

fmmd_engine *engine_for(int isa, int threads)
{
    fmmd_engine_options options = FMMD_ENGINE_OPTIONS_INIT;
    options.isa = fmmd_isa_name((fmmd_isa)isa);
    options.threads = threads;
    fmmd_engine *engine;
    ck_assert_int_eq(fmmd_engine_create(&options, &engine, NULL),
                     fmmd_isa_runs_here((fmmd_isa)isa) ? FMMD_OK : FMMD_UNSUPPORTED);
    return engine;
}

int run_tests(const char *name, TCase *tests)
{
    Suite *suite = suite_create(name);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_set_fork_status(runner, CK_NOFORK);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
