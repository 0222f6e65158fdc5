#include "problem.h"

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

fmmd_plan_info problem_finish(problem *p, fmmd_plan *plan)
{
    fmmd_error error;
    fmmd_report report = FMMD_REPORT_INIT;
    fmmd_arrays arrays = problem_arrays(p);
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, &report, &error));
    ck_assert_int_eq(report.refinements, 0);
    fmmd_plan_describe(plan, &info);
    fmmd_plan_destroy(plan);
    return info;
}

fmmd_plan_info problem_solve(problem *p, fmmd_engine *engine)
{
    return problem_finish(p, problem_plan(p, engine));
}

double problem_error(const problem *p)
{
    const fmmd_arrays arrays = problem_arrays(p);
    return exact_error(&p->options, p->n, p->sources, p->m, p->targets, &arrays, 200);
}

int kernel_count(void)
{
    int count = 0;
    while (fmmd_kernel_at(count))
        count++;
    return count;
}

void add_isa_tests(TCase *tests, const TTest *test, int first, int end)
{
    for (int i = first; i < end; i++)
        if (fmmd_isa_runs_here((fmmd_isa)(i % FMMD_ISA_COUNT)))
            tcase_add_loop_test(tests, test, i, i + 1);
        else
            note_skipped(tests);
}

fmmd_engine *engine_for(int isa)
{
    fmmd_error error;
    fmmd_engine_options options = FMMD_ENGINE_OPTIONS_INIT;
    options.isa = fmmd_isa_name((fmmd_isa)isa);
    options.threads = 2;
    fmmd_engine *engine;
    SUCCEEDS(fmmd_engine_create(&options, &engine, &error));
    return engine;
}

fmmd_engine *engines[FMMD_ISA_COUNT];

void open_engines(void)
{
    for (int isa = 0; isa < FMMD_ISA_COUNT; isa++)
        engines[isa] = fmmd_isa_runs_here((fmmd_isa)isa) ? engine_for(isa) : NULL;
}

void close_engines(void)
{
    for (int isa = 0; isa < FMMD_ISA_COUNT; isa++)
        fmmd_engine_destroy(engines[isa]);
}
