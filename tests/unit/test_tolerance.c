/* The tolerance on the strengths that users have: fixed plans, the estimate, `refine`, `precision`
 * and empty space. Every error is over all the targets. The exact answer is the engine's direct
 * sum, which an independent one confirms at a sample. */
#include "problem.h"
#include "workloads.h"

#include "base/memory.h"
#include "engine/host.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static fmmd_error error;
static fmmd_engine *engine; /* shared, so that operators are built once */

typedef struct trial {
    const char *name;
    double tolerance;
    size_t n;
    double most_tightening; /* see tree_use.h */
} trial;

typedef struct scene {
    workload w;
    double *exact;
    fmmd_plan *plan;
} scene;

/* The exact results of a workload, and a plan that sums it through a tree. */
static scene scene_make(trial t)
{
    scene s = {.w = workload_make(workload_named(t.name), t.n, 1)};
    workload *w = &s.w;
    fmmd_options direct = w->options;
    direct.method = FMMD_METHOD_DIRECT;
    SUCCEEDS(fmmd_evaluate(engine, &direct, w->n, w->sources, w->m, w->targets, &w->arrays, NULL,
                           &error));
    ck_assert_double_le(
        exact_error(&w->options, w->n, w->sources, w->m, w->targets, &w->arrays, 10),
        t.tolerance / 100);
    s.exact = workload_copy_results(w);
    w->options.tolerance = t.tolerance;
    w->options.leaf_size = 150;
    fmmd_plan *plan;
    SUCCEEDS(
        fmmd_plan_create(engine, &w->options, w->n, w->sources, w->m, w->targets, &plan, &error));
    s.plan = plan;
    expect_tree_use(s.plan,
                    w->options.screening && w->kind == SPREAD_OUT ? DISTANT_FIELD : EXPANSIONS,
                    t.most_tightening);
    return s;
}

static void scene_free(scene *s)
{
    fmmd_plan_destroy(s->plan);
    free(s->exact);
    workload_free(&s->w);
}

static fmmd_report scene_apply(scene *s, fmmd_switch refine)
{
    fmmd_report report = FMMD_REPORT_INIT;
    s->w.arrays.refine = refine;
    SUCCEEDS(fmmd_plan_apply(s->plan, &s->w.arrays, &report, &error));
    return report;
}

/* The first row of each table is quick. The others are tagged "long". The terms of a double layer
 * cancel, the more so the flatter it is, and the plan is meant to tighten for that. */
static const trial ordinary[] = {{"random", 1e-3, 3000, SLIGHT_TIGHTENING},
                                 {"double-sheet", 1e-3, 8000, 120},
                                 {"double-sheet", 1e-6, 8000, 600},
                                 {"double-calm", 1e-3, 8000, 10000},
                                 {"double-unmeshed", 1e-3, 16000, 30},
                                 {"double-torus", 1e-3, 8000, 12},
                                 {"double-ring", 1e-6, 8000, 30},
                                 {"magnet", 1e-3, 8000, SLIGHT_TIGHTENING},
                                 {"magnet", 1e-6, 8000, 20},
                                 {"membrane", 1e-3, 8000, SLIGHT_TIGHTENING},
                                 {"shaken-ring", 1e-2, 4000, SLIGHT_TIGHTENING},
                                 {"random", 1e-6, 8000, SLIGHT_TIGHTENING},
                                 {"stars", 1e-3, 8000, SLIGHT_TIGHTENING}};

START_TEST(a_fixed_plan_keeps_the_tolerance_for_ordinary_strengths)
{
    scene s = scene_make(ordinary[_i]);
    const fmmd_report report = scene_apply(&s, FMMD_DEFAULT);
    const double wrong = workload_error(&s.w, s.exact);
    ck_assert_double_le(wrong, ordinary[_i].tolerance);
    ck_assert_int_eq(report.tolerance_met, 1);
    ck_assert_int_eq(report.refinements, 0);
    ck_assert_double_le(fabs(log2(report.estimated_error / wrong)), 1.5);
    scene_free(&s);
}
END_TEST

static const trial faint[] = {
    {"molecules", 1e-3, 3000, SLIGHT_TIGHTENING}, {"shell", 1e-2, 16000, SLIGHT_TIGHTENING},
    {"drop", 1e-3, 16000, SLIGHT_TIGHTENING},     {"molecules", 1e-3, 9000, SLIGHT_TIGHTENING},
    {"crystal", 1e-6, 16000, SLIGHT_TIGHTENING},  {"screened-blob", 1e-2, 4000, SLIGHT_TIGHTENING}};

START_TEST(a_miss_is_reported_and_refining_cures_it)
{
    const double tolerance = faint[_i].tolerance;
    scene s = scene_make(faint[_i]);
    fmmd_report report = scene_apply(&s, FMMD_DEFAULT);
    const double wrong = workload_error(&s.w, s.exact);
    double *first = workload_copy_results(&s.w);
    ck_assert_double_gt(wrong, tolerance);
    ck_assert_int_eq(report.tolerance_met, 0);
    ck_assert_double_le(fabs(log2(report.estimated_error / wrong)), 2);

    report = scene_apply(&s, FMMD_ON);
    ck_assert_int_eq(report.tolerance_met, 1);
    ck_assert_int_gt(report.refinements, 0);
    ck_assert_int_le(report.refinements, 2);
    ck_assert_double_le(workload_error(&s.w, s.exact), tolerance);
    ck_assert_msg(workload_error(&s.w, s.exact) > 0, "it fell back to the direct sum");

    /* Neither the plan nor a second refinement is changed by the first. */
    double *refined = workload_copy_results(&s.w);
    scene_apply(&s, FMMD_OFF);
    ck_assert_double_eq(workload_error(&s.w, first), 0);
    scene_apply(&s, FMMD_ON);
    ck_assert_double_eq(workload_error(&s.w, refined), 0);
    free(first);
    free(refined);
    scene_free(&s);
}
END_TEST

static const trial spread_out[] = {{"microphone", 1e-2, 4000, SLIGHT_TIGHTENING},
                                   {"far-field", 1e-2, 9000, SLIGHT_TIGHTENING},
                                   {"incoming", 1e-2, 9000, SLIGHT_TIGHTENING},
                                   {"scatterers", 1e-2, 24000, SLIGHT_TIGHTENING},
                                   {"colloids", 1e-2, 6000, 30}};

START_TEST(empty_space_is_no_reason_to_refuse)
{
    scene s = scene_make(spread_out[_i]);
    const fmmd_report report = scene_apply(&s, FMMD_DEFAULT);
    ck_assert_double_gt(s.plan->distant.all_pairs, 0);
    ck_assert_double_le(workload_error(&s.w, s.exact), spread_out[_i].tolerance);
    ck_assert_int_eq(report.tolerance_met, 1);

    /* The distant field is found again when a stored plan is opened. */
    double *first = workload_copy_results(&s.w);
    fmmd_record record = {0};
    fmmd_plan *stored = s.plan;
    fmmd_origin origin;
    SUCCEEDS(fmmd_plan_export(stored, &record, &error));
    SUCCEEDS(
        fmmd_plan_import(engine, &record, &(fmmd_control){.threads = 2}, &s.plan, &origin, &error));
    scene_apply(&s, FMMD_DEFAULT);
    ck_assert_double_eq(workload_error(&s.w, first), 0);
    fmmd_record_clear(&record);
    fmmd_plan_destroy(stored);
    free(first);
    scene_free(&s);
}
END_TEST

/* The potential of these two charges is 1e-13 of either term, so float64 gives it to three digits.
 */
START_TEST(a_sum_lost_in_rounding_is_not_called_accurate)
{
    const double sources[] = {0, 0, 0, 1e-13, 0, 0}, charges[] = {1, -1},
                 target[] = {0.9, 0.3, 0.2};
    double potential;
    const fmmd_arrays arrays = {sizeof arrays, .charges = charges, .potential = &potential};
    fmmd_report report = FMMD_REPORT_INIT;
    SUCCEEDS(fmmd_evaluate(NULL, NULL, 2, sources, 1, target, &arrays, &report, &error));
    ck_assert_int_eq(report.tolerance_met, 0);
    ck_assert_double_gt(report.potential_estimate, 1e-4);
    ck_assert_double_eq(report.gradient_estimate, -1);

    const fmmd_options loose = {sizeof loose, .tolerance = 0.1};
    SUCCEEDS(fmmd_evaluate(NULL, &loose, 2, sources, 1, target, &arrays, &report, &error));
    ck_assert_int_eq(report.tolerance_met, 1);
    ck_assert_double_eq_tol(potential * 4 * M_PI * pow(0.94, 1.5) / -0.9e-13, 1, 0.1);
}
END_TEST

START_TEST(the_check_can_be_skipped_and_limited)
{
    scene s = scene_make(faint[0]);
    fmmd_arrays arrays = s.w.arrays;
    fmmd_report report = FMMD_REPORT_INIT;
    arrays.estimate = FMMD_OFF;
    SUCCEEDS(fmmd_plan_apply(s.plan, &arrays, &report, &error));
    ck_assert_int_eq(report.tolerance_met, -1);
    ck_assert_double_eq(report.estimated_error, -1);

    arrays.refine = FMMD_ON;
    ck_assert_int_eq(fmmd_plan_apply(s.plan, &arrays, NULL, &error), FMMD_INVALID);
    ck_assert_str_eq(error.field, "refine");
    arrays.estimate = FMMD_DEFAULT;
    const fmmd_control hurried = {.threads = 1, .most_seconds = 1e-9};
    ck_assert_int_eq(fmmd_plan_run(s.plan, &arrays, &hurried, NULL, &error), FMMD_TOO_LARGE);
    ck_assert_str_eq(error.field, "refine");
    scene_free(&s);
}
END_TEST

/* test_properties.c shows that the plans which say so are linear. */
START_TEST(a_plan_says_whether_it_is_linear)
{
    problem p = problem_make("cube", 1000, 0, -1, 7);
    p.options.tolerance = 1e-2;
    p.options.leaf_size = 50;
    ck_assert(!problem_solve(&p, engine).is_linear);
    p.options.precision = FMMD_PRECISION_FLOAT64;
    ck_assert(problem_solve(&p, engine).is_linear);
    problem_free(&p);
}
END_TEST

/* A flat double layer makes the plan's test tighten it, which a one-shot sum must not see. */
START_TEST(a_one_shot_sum_is_the_same_on_a_tested_plan)
{
    scene s = scene_make(ordinary[1]);
    workload *w = &s.w;
    ck_assert(s.plan->tuning.is_tightened);
    w->arrays.refine = FMMD_ON;
    SUCCEEDS(fmmd_evaluate(engine, &w->options, w->n, w->sources, w->m, w->targets, &w->arrays,
                           NULL, &error));
    ck_assert_double_le(workload_error(w, s.exact), w->options.tolerance);
    double *alone = workload_copy_results(w);
    const fmmd_control control = {fmmd_engine_threads(engine), .is_one_shot = true};
    SUCCEEDS(fmmd_plan_run(s.plan, &w->arrays, &control, NULL, &error));
    ck_assert_double_eq(workload_error(w, alone), 0);
    free(alone);
    scene_free(&s);
}
END_TEST

START_TEST(a_copy_of_the_sources_is_no_targets)
{
    problem p = problem_make("cube", 2000, 2000, -1, 7);
    p.options.tolerance = 1e-3;
    p.options.leaf_size = 50;
    memcpy(p.targets, p.sources, sizeof(double[2000][3]));
    for (int differs = 0; differs < 2; differs++) {
        p.targets[3 * p.m - 1] += differs * 1e-3;
        fmmd_plan *plan = problem_plan(&p, engine);
        const fmmd_arrays arrays = problem_arrays(&p);
        ck_assert(plan->graph.tree.targets_are_sources == !differs);
        SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
        ck_assert_double_le(problem_error(&p), p.options.tolerance);
        fmmd_plan_destroy(plan);
    }
    problem_free(&p);
}
END_TEST

START_TEST(options_are_stored_by_name)
{
    const double points[] = {0, 0, 0, 1, 0, 0};
    static fmmd_options given = {sizeof given, "helmholtz", .wavenumber = {0, 2}, .tolerance = 1e-4,
                                 .precision = FMMD_PRECISION_FLOAT64};
    fmmd_options read;
    fmmd_geometry geometry = {2, 2, points, NULL, 0};
    fmmd_record record = {0};
    SUCCEEDS(fmmd_options_resolve(&given, &given, NULL, &error));
    SUCCEEDS(fmmd_problem_export(&given, &geometry, &record, &error));
    SUCCEEDS(fmmd_problem_import(&record, &read, &geometry, &error));
    ck_assert_mem_eq(&read, &given, sizeof read);
    fmmd_geometry_free(&geometry);

    /* A later release's option must not be passed over, since it changes the sum. */
    fmmd_record_copy(&record, "option_of_the_future", FMMD_FLOAT64, 1, points);
    ck_assert_int_eq(fmmd_problem_import(&record, &read, &geometry, &error), FMMD_UNSUPPORTED);
    fmmd_record_clear(&record);
}
END_TEST

int main(void)
{
    if (fmmd_engine_create(NULL, &engine, NULL) != FMMD_OK)
        return EXIT_FAILURE;
    TCase *tests = tcase_create("tolerance");
    tcase_add_loop_test(tests, a_fixed_plan_keeps_the_tolerance_for_ordinary_strengths, 0, 1);
    tcase_add_loop_test(tests, a_miss_is_reported_and_refining_cures_it, 0, 1);
    tcase_add_loop_test(tests, empty_space_is_no_reason_to_refuse, 0, 1);
    tcase_add_test(tests, a_sum_lost_in_rounding_is_not_called_accurate);
    tcase_add_test(tests, the_check_can_be_skipped_and_limited);
    tcase_add_test(tests, a_plan_says_whether_it_is_linear);
    tcase_add_test(tests, a_copy_of_the_sources_is_no_targets);
    tcase_add_test(tests, options_are_stored_by_name);

    TCase *slow = tcase_create("slow");
    tcase_set_tags(slow, "long");
    tcase_add_test(slow, a_one_shot_sum_is_the_same_on_a_tested_plan);
    tcase_add_loop_test(slow, a_fixed_plan_keeps_the_tolerance_for_ordinary_strengths, 1,
                        FMMD_COUNT_OF(ordinary));
    tcase_add_loop_test(slow, a_miss_is_reported_and_refining_cures_it, 1, FMMD_COUNT_OF(faint));
    tcase_add_loop_test(slow, empty_space_is_no_reason_to_refuse, 1, FMMD_COUNT_OF(spread_out));
    const int status = run_tests("tolerance", tests) | run_tests("slow", slow);
    fmmd_engine_destroy(engine);
    return status;
}
