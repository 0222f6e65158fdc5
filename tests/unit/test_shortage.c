/* Each allocation of a plan and of an apply fails in turn. The call must then report that or
 * succeed with the right bits, and leak nothing.
 *
 * Building operators takes thousands. A sample of those fails, or all with the argument "all". */
#include "problem.h"
#include "shortage.h"

#include "base/memory.h"

#include <string.h>

static long cold_step = 37;

static fmmd_status solve(fmmd_engine *engine, problem *p, fmmd_error *error)
{
    fmmd_plan *plan;
    fmmd_arrays arrays = problem_arrays(p);
    arrays.verify = 5;
    fmmd_status status =
        fmmd_plan_create(engine, &p->options, p->n, p->sources, p->m, p->targets, &plan, error);
    if (status == FMMD_OK)
        status = fmmd_plan_apply(plan, &arrays, NULL, error);
    fmmd_plan_destroy(plan);
    return status;
}

/* Cases 0 to 2 are a tree, a tree with separate targets, and a direct sum, on an engine that keeps
 * its operators. Cases 3 and 4 are a tree and a direct sum in a periodic cell. The last two have no
 * engine, so every call builds operators: in free space, and in a cell. */
START_TEST(every_allocation_may_fail)
{
    enum { N = 150 };
    const bool is_cold = _i >= 5, is_direct = _i == 2 || _i == 4;
    fmmd_error error;
    fmmd_engine *engine = is_cold ? NULL : engine_for(FMMD_GENERIC);
    problem p = problem_make("cube", N, _i == 1 ? N : 0, -1, 1);
    p.options.outputs = FMMD_POTENTIAL;
    p.options.leaf_size = 10;
    p.options.method = is_direct ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    p.options.order = is_cold ? 2 : 0;
    p.options.tolerance = is_cold ? 0 : 0.1;
    for (int a = 0; a < 3 && _i >= 3 && _i != 5; a++)
        p.options.cell[a][a] = 1;
    double expected[N];
    SUCCEEDS(solve(engine, &p, &error));
    memcpy(expected, p.potential, sizeof expected);

    long refusals = 0;
    for (long turn = 1, left = 0; left <= 0; turn += is_cold ? cold_step : 1) {
        atomic_store(&countdown, turn);
        const fmmd_status status = solve(engine, &p, &error);
        left = atomic_exchange(&countdown, 0);
        ck_assert_msg(status == FMMD_OK || (status == FMMD_NO_MEMORY && left <= 0), "turn %ld: %s",
                      turn, error.message);
        ck_assert(status ||
                  memcmp((const void *)expected, (const void *)p.potential, sizeof expected) == 0);
        refusals += status != FMMD_OK;
    }
    ck_assert_int_gt(refusals, 10);
    fmmd_engine_destroy(engine);
    problem_free(&p);
    ck_assert_uint_eq(fmmd_memory_in_use(), 0);
}
END_TEST

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "all") == 0)
        cold_step = 1;
    TCase *tests = tcase_create("shortage"), *cold = tcase_create("operators");
    tcase_add_loop_test(tests, every_allocation_may_fail, 0, 5);
    tcase_set_tags(cold, "long");
    tcase_add_loop_test(cold, every_allocation_may_fail, 5, 7);
    return run_tests("shortage", tests) | run_tests("operators", cold);
}
