/* The tolerance is kept: across its range, on every shape, and on every instruction set. */
#include "problem.h"

#include <math.h>

static fmmd_engine *engine;

/* The tolerance holds through a tree, with at most this tightening; see tree_use.h. */
static fmmd_plan_info holds_with(problem *p, double tolerance, fmmd_engine *with,
                                 double most_tightening)
{
    p->options.tolerance = tolerance;
    fmmd_plan *plan = problem_plan(p, with);
    expect_tree(plan, most_tightening);
    fmmd_plan_info info = problem_finish(p, plan);
    double error = problem_error(p);
    ck_assert_msg(error <= tolerance, "error %.2e at tolerance %.0e", error, tolerance);
    return info;
}

static fmmd_plan_info holds(problem *p, double tolerance, fmmd_engine *with)
{
    return holds_with(p, tolerance, with, SLIGHT_TIGHTENING);
}

START_TEST(every_decade)
{
    problem p = problem_make(shape_name(_i % 3), 8000, 0, _i % 2 - 1, _i);
    p.options.leaf_size = 80;
    p.options.outputs = _i % 4 < 2 ? FMMD_POTENTIAL : FMMD_POTENTIAL | FMMD_GRADIENT;
    ck_assert_int_ge(holds_with(&p, pow(10, -_i), engine, NO_TIGHTENING).depth, 3);
    problem_free(&p);
}
END_TEST

START_TEST(every_shape)
{
    for (int signs = 0; signs < 2; signs++) {
        problem p = problem_make(shape_name(_i), 8000, 0, -signs, _i);
        p.options.leaf_size = 60;
        holds(&p, 1e-3, engine);
        holds(&p, 1e-6, engine);
        problem_free(&p);
    }
}
END_TEST

START_TEST(separate_targets)
{
    problem p = problem_make(shape_name(_i), 12000, 17000, -1, _i);
    ck_assert_int_eq(holds(&p, 1e-5, engine).method, FMMD_METHOD_AUTO);
    problem_free(&p);
}
END_TEST

START_TEST(every_instruction_set)
{
    fmmd_engine *own = engine_for(_i % FMMD_ISA_COUNT);
    for (int separate = 0; separate < 2; separate++) {
        problem p = problem_make("plummer", 4000, separate ? 3000 : 0, -1, _i);
        p.options.leaf_size = 50;
        for (int digits = 2; digits <= 8; digits += 3)
            if ((digits > 2) == (_i >= FMMD_ISA_COUNT))
                holds(&p, pow(10, -digits), own);
        p.options.method = FMMD_METHOD_DIRECT;
        p.n = 2000;
        p.m = separate ? p.m : p.n;
        problem_solve(&p, own);
        ck_assert_double_le(problem_error(&p), 1e-14);
        problem_free(&p);
    }
    fmmd_engine_destroy(own);
}
END_TEST

START_TEST(the_fft_m2l)
{
    const int isa = _i % FMMD_ISA_COUNT;
    const bool is_fine = _i >= FMMD_ISA_COUNT;
    fmmd_engine *own = engine_for(isa);
    problem p = problem_make(isa == FMMD_GENERIC ? "cube" : "plummer", is_fine ? 4000 : 1500,
                             isa == FMMD_AVX512 ? 3000 : 0, -1, _i);
    p.options.m2l = FMMD_M2L_FFT;
    p.options.leaf_size = 60;
    ck_assert_int_eq(holds(&p, is_fine ? 1e-7 : 1e-3, own).m2l, FMMD_M2L_FFT);
    problem_free(&p);
    fmmd_engine_destroy(own);
}
END_TEST

/* The field of distant sources barely changes across these targets, and yet it has a gradient. */
START_TEST(a_speck_of_targets_far_from_the_sources)
{
    problem p = problem_make("cube", 20000, 20000, 0, 1);
    for (size_t i = 0; i < 3 * p.m; i++)
        p.targets[i] = 3 + 1e-7 * p.targets[i];
    ck_assert_int_gt(holds(&p, 1e-6, engine).depth, 20);
    problem_free(&p);
}
END_TEST

/* Inside a charged shell, the gradient is far smaller than the terms that it is the sum of. */
START_TEST(inside_a_shell_the_plan_raises_its_own_accuracy)
{
    problem p = problem_make("sphere", 40000, 10000, 1, 1);
    int outside = holds(&p, 1e-4, engine).rank;
    for (size_t i = 0; i < 3 * p.m; i++)
        p.targets[i] = p.targets[i] - 0.5;
    ck_assert_int_gt(holds_with(&p, 1e-4, engine, 30).rank, outside);
    problem_free(&p);
}
END_TEST

START_TEST(any_units)
{
    static const double lengths[] = {1e-9, 1e21, 1e-140, 1e140, 1e-290, 1e305};
    static const double charges[] = {1.6e-19, 2e41, 1e-200, 1e200, 1e-300, 1e305};
    problem p = problem_make("cube", 9000, 0, -1, 1);
    for (size_t i = 0; i < 3 * p.n; i++)
        p.sources[i] *= lengths[_i];
    for (size_t i = 0; i < p.n; i++)
        p.charges[i] *= charges[_i];
    if (_i < 4) {
        holds(&p, 1e-3, engine);
        holds(&p, 1e-6, engine);
    } else { /* Arithmetic on boxes of such a size would leave the range of float64. */
        ck_assert_int_eq(problem_solve(&p, engine).method, FMMD_METHOD_DIRECT);
        ck_assert_double_le(problem_error(&p), 1e-13);
    }
    problem_free(&p);
}
END_TEST

/* Too few for a tree, or just enough, so the plan may sum them in either way. */
START_TEST(few_points)
{
    static const size_t counts[] = {1, 2, 3, 17, 129, 151, 1000, 2500};
    for (int variant = 0; variant < 4; variant++) {
        problem p = problem_make(variant % 2 ? "cube" : "stray", counts[_i],
                                 variant == 3 ? 2 * counts[_i] : 0, 0, _i);
        p.options.leaf_size = variant / 2 * 2;
        p.options.tolerance = 1e-6;
        problem_solve(&p, engine);
        ck_assert_double_le(problem_error(&p), 1e-6);
        problem_free(&p);
    }
}
END_TEST

START_TEST(error_falls_with_order_and_rank)
{
    problem p = problem_make("cube", 20000, 0, 0, 1);
    p.options.outputs = FMMD_POTENTIAL;
    p.options.leaf_size = 50;
    double last = 1;
    for (p.options.order = 2; p.options.order <= 8; p.options.order += 2) {
        ck_assert_int_eq(problem_solve(&p, engine).order, p.options.order);
        ck_assert_double_lt(problem_error(&p), last / 10);
        last = problem_error(&p);
    }
    p.options.order = 6;
    for (p.options.rank = 1, last = 1; p.options.rank <= 100; p.options.rank *= 10) {
        ck_assert_int_eq(problem_solve(&p, engine).rank, p.options.rank);
        ck_assert_double_lt(problem_error(&p), last / 5);
        last = problem_error(&p);
    }
    ck_assert_double_lt(last, 1e-6);
    problem_free(&p);
}
END_TEST

START_TEST(a_depth_limit_holds)
{
    problem p = problem_make("speck", 8000, 0, -1, 1);
    p.options.depth = 3;
    p.options.leaf_size = 20;
    ck_assert_int_eq(holds(&p, 1e-6, engine).depth, 3);
    problem_free(&p);
}
END_TEST

int main(void)
{
    if (fmmd_engine_create(NULL, &engine, NULL) != FMMD_OK)
        return 1;
    TCase *tests = tcase_create("accuracy");
    tcase_add_loop_test(tests, every_decade, 1, 5);
    tcase_add_loop_test(tests, every_shape, 0, ALL_SHAPES);
    tcase_add_loop_test(tests, separate_targets, 0, ORDINARY_SHAPES);
    add_isa_tests(tests, every_instruction_set, 0, FMMD_ISA_COUNT);
    add_isa_tests(tests, the_fft_m2l, 0, FMMD_ISA_COUNT);
    tcase_add_test(tests, a_speck_of_targets_far_from_the_sources);
    tcase_add_test(tests, inside_a_shell_the_plan_raises_its_own_accuracy);
    tcase_add_loop_test(tests, few_points, 0, 8);
    tcase_add_test(tests, a_depth_limit_holds);
    /* These build many operator sets or direct sums, and are too slow under sanitizers. */
    TCase *slow = tcase_create("slow");
    tcase_set_tags(slow, "long");
    tcase_add_loop_test(slow, every_decade, 5, 13);
    add_isa_tests(slow, the_fft_m2l, FMMD_ISA_COUNT, 2 * FMMD_ISA_COUNT);
    add_isa_tests(slow, every_instruction_set, FMMD_ISA_COUNT, 2 * FMMD_ISA_COUNT);
    tcase_add_loop_test(slow, any_units, 0, 6);
    tcase_add_test(slow, error_falls_with_order_and_rank);
    int status = run_tests("accuracy", tests) | run_tests("slow", slow);
    fmmd_engine_destroy(engine);
    return status;
}
