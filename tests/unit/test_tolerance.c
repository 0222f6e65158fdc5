/* The tolerance on the strengths that users have: fixed plans, the estimate, `refine`, `precision`
 * and empty space. Every error is over all the targets. The exact answer is the engine's direct
 * sum, which an independent one confirms at a sample. */
#include "jobs.h"
#include "problem.h"
#include "workloads.h"

#include "base/memory.h"
#include "engine/host.h"

#include <math.h>
#include <stdlib.h>

static fmmd_error error;
static fmmd_engine *engine; /* shared, so that operators are built once */

typedef struct trial {
    const char *name;
    double tolerance;
    size_t n;
} trial;

typedef struct scene {
    workload w;
    double *exact;
    fmmd_plan *plan;
} scene;

/* A leaf size rules out a direct sum, which would pass any test. */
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
    SUCCEEDS(
        fmmd_plan_create(engine, &w->options, w->n, w->sources, w->m, w->targets, &s.plan, &error));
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

static const trial ordinary[] = {
    {"double-sheet", 1e-3, 8000},     {"double-sheet", 1e-6, 8000}, {"double-calm", 1e-3, 8000},
    {"double-unmeshed", 1e-3, 16000}, {"double-torus", 1e-3, 8000}, {"double-ring", 1e-6, 8000},
    {"magnet", 1e-3, 8000},           {"magnet", 1e-6, 8000},       {"membrane", 1e-3, 8000},
    {"shaken-ring", 1e-2, 4000},      {"random", 1e-6, 8000},       {"stars", 1e-3, 8000}};

START_TEST(a_fixed_plan_keeps_the_tolerance_for_ordinary_strengths)
{
    scene s = scene_make(ordinary[_i]);
    const fmmd_report report = scene_apply(&s, FMMD_DEFAULT);
    const double wrong = workload_error(&s.w, s.exact);
    ck_assert_double_gt(report.operator_seconds[FMMD_M2L], 0);
    ck_assert_double_le(wrong, ordinary[_i].tolerance);
    ck_assert_int_eq(report.tolerance_met, 1);
    ck_assert_int_eq(report.refinements, 0);
    ck_assert_double_le(fabs(log2(report.estimated_error / wrong)), 1.5);
    scene_free(&s);
}
END_TEST

static const trial faint[] = {{"shell", 1e-2, 16000},
                              {"drop", 1e-3, 16000},
                              {"molecules", 1e-3, 9000},
                              {"crystal", 1e-6, 16000},
                              {"screened-blob", 1e-2, 4000}};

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

static const trial spread_out[] = {{"microphone", 1e-2, 4000},
                                   {"far-field", 1e-2, 9000},
                                   {"incoming", 1e-2, 9000},
                                   {"scatterers", 1e-2, 24000},
                                   {"colloids", 1e-2, 6000}};

START_TEST(empty_space_is_no_reason_to_refuse)
{
    scene s = scene_make(spread_out[_i]);
    const fmmd_report report = scene_apply(&s, FMMD_DEFAULT);
    ck_assert_double_gt(report.operator_seconds[FMMD_M2P], 0);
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

/* From afar, these two charges leave 1e-13 of their terms, and so three digits. */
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
    scene s = scene_make((trial){"molecules", 1e-3, 3000});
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

START_TEST(a_float64_plan_is_linear)
{
    enum { N = 3000 };
    static const char *const names[] = {"gradient", "dipoles", "stokes", "yukawa"};
    rng r = {7};
    double *points = shape_points(shape_named("cube"), &r, N);
    fmmd_options options = job_options(job_named(names[_i]), 1e-2, points, N);
    options.leaf_size = 50;
    options.precision = FMMD_PRECISION_FLOAT64;
    fmmd_plan *plan;
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    SUCCEEDS(fmmd_plan_create(engine, &options, N, points, 0, NULL, &plan, &error));
    fmmd_plan_describe(plan, &info);
    ck_assert(info.is_linear && info.m2l != FMMD_M2L_AUTO);

    /* Three right-hand sides: x, y and 0.3 x - 1.7 y. */
    fmmd_arrays arrays = job_arrays(&options, (size_t)3 * N, (size_t)3 * N, &r, -1);
    const size_t in = arrays.charges ? N : 3 * N, out = arrays.velocity ? 3 * N : N;
    double *x = (double *)(arrays.charges   ? arrays.charges
                           : arrays.dipoles ? arrays.dipoles
                                            : arrays.forces);
    double *y = arrays.velocity ? arrays.velocity : arrays.potential;
    for (size_t i = 0; i < in; i++)
        x[2 * in + i] = 0.3 * x[i] - 1.7 * x[in + i];
    arrays.rhs = 3;
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
    for (size_t i = 0; i < out; i++)
        y[i] = 0.3 * y[i] - 1.7 * y[out + i];
    ck_assert_double_le(relative_error(out, y + 2 * out, y), 1e-13);
    fmmd_plan_destroy(plan);

    options.precision = FMMD_PRECISION_AUTO;
    SUCCEEDS(fmmd_plan_create(engine, &options, N, points, 0, NULL, &plan, &error));
    fmmd_plan_describe(plan, &info);
    ck_assert(!info.is_linear);
    fmmd_plan_destroy(plan);
    job_arrays_free(&arrays);
    free(points);
}
END_TEST

START_TEST(options_are_stored_by_name)
{
    const double points[] = {0, 0, 0, 1, 0, 0};
    fmmd_options given = {sizeof given, "helmholtz", .wavenumber = {0, 2}, .tolerance = 1e-4,
                          .precision = FMMD_PRECISION_FLOAT64};
    fmmd_options read;
    fmmd_geometry geometry = {2, 2, points, NULL};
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
    tcase_add_loop_test(tests, a_fixed_plan_keeps_the_tolerance_for_ordinary_strengths, 0,
                        FMMD_COUNT_OF(ordinary));
    tcase_add_loop_test(tests, a_miss_is_reported_and_refining_cures_it, 0, FMMD_COUNT_OF(faint));
    tcase_add_loop_test(tests, empty_space_is_no_reason_to_refuse, 0, FMMD_COUNT_OF(spread_out));
    tcase_add_test(tests, a_sum_lost_in_rounding_is_not_called_accurate);
    tcase_add_test(tests, the_check_can_be_skipped_and_limited);
    tcase_add_loop_test(tests, a_float64_plan_is_linear, 0, 4);
    tcase_add_test(tests, options_are_stored_by_name);
    const int status = run_tests("tolerance", tests);
    fmmd_engine_destroy(engine);
    return status;
}
