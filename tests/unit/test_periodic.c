/* Periodic cells, against known constants and against the Ewald sum of tests/support. */
#include "problem.h"
#include "scenes.h"

#include "engine/host.h"

#include <stdlib.h>

static fmmd_error error;
static fmmd_engine *engine;

static void open_engine(void)
{
    SUCCEEDS(fmmd_engine_create(NULL, &engine, &error));
}

static void close_engine(void)
{
    fmmd_engine_destroy(engine);
}

static fmmd_status try_plan(const workload *w, fmmd_engine *on, fmmd_plan **plan)
{
    return fmmd_plan_create(on, &w->options, w->n, w->sources, w->targets ? w->m : 0, w->targets,
                            plan, &error);
}

static fmmd_plan *plan_of(const workload *w, fmmd_engine *on)
{
    fmmd_plan *plan;
    SUCCEEDS(try_plan(w, on, &plan));
    return plan;
}

/* Applies the plan, frees it and the workload, and returns the number of refinements. */
static int expect_tolerance(workload w, fmmd_plan *plan)
{
    fmmd_report report = FMMD_REPORT_INIT;
    SUCCEEDS(fmmd_plan_apply(plan, &w.arrays, &report, &error));
    ck_assert_double_le(scene_error(&w), w.options.tolerance);
    ck_assert_int_eq(report.tolerance_met, 1);
    fmmd_plan_destroy(plan);
    workload_free(&w);
    return report.refinements;
}

static void expect_tolerance_of_tree(scene s, fmmd_engine *on)
{
    workload w = scene_make(s);
    fmmd_plan *plan = plan_of(&w, on);
    expect_tree(plan, scene_tightening(s));
    ck_assert_int_eq(expect_tolerance(w, plan), 0);
}

/* ---- Against Ewald's sum ---- */

static const scene scenes[] = {
    {.work = "gradient", "cube", 1e-6},
    {.work = "hessian", "square", 1e-4},
    {.work = "hessian", "line", 1e-4},
    {.work = "dipoles-3", "triclinic", 1e-4},
    {.work = "dipoles-3", "tilted plane", 1e-4},
    {.work = "dipoles-3", "tilted line", 1e-4},
    {.work = "dipoles", "left-handed", 1e-3},
    {.work = "gradient", "skewed", 1e-3},
    {.work = "gradient", "flat", 1e-3},
    {.work = "stokes", "triclinic", 1e-3},
    {.work = "gradient", "cube", 1e-3, ON_FACES},
    {.work = "gradient", "tilted plane", 1e-3, ON_FACES},
    {.work = "gradient", "triclinic", 1e-3, UNWRAPPED},
    {.work = "gradient", "cube", 1e-3, CLUSTERED},
    {.work = "dipoles-3", "triclinic", 1e-3, SHIFTED},
    {.work = "gradient", "tilted line", 1e-3, SHIFTED},
    {.work = "gradient", "cube", 1e-3, APART},
    {.work = "potential", "square", 1e-3, BESIDE},
    {.work = "potential", "line", 1e-3, BESIDE},
    {.work = "dipoles-3", "triclinic", 1e-3, .unit = 1e-9},
    {.work = "dipoles-3", "line", 1e-3, .unit = 3e22},
    {.work = "potential", "cube", 1e-1},
    {.work = "yukawa", "cube", 1e-3, .screening = 1e-4},
    {.work = "yukawa-2", "tilted plane", 1e-3, .screening = 0.5},
    {.work = "yukawa-2", "line", 1e-3, .screening = 7, .unit = 1e-9},
};

static const scene long_scenes[] = {
    {.work = "gradient", "triclinic", 1e-9},
    {.work = "potential", "cube", 1e-12},
    {.work = "gradient", "tilted plane", 1e-9},
    {.work = "gradient", "tilted line", 1e-9},
    {.work = "stokes", "cube", 1e-6, SHIFTED, .unit = 3e22},
    {.work = "yukawa-2", "triclinic", 1e-6, .screening = 1.5},
};

START_TEST(the_tolerance_holds)
{
    const int quick = COUNT_OF(scenes);
    expect_tolerance_of_tree(_i < quick ? scenes[_i] : long_scenes[_i - quick], engine);
}
END_TEST

/* The larger radii reach a source's own images. */
START_TEST(softening_reaches_across_the_faces)
{
    static const char *const cells[] = {"tilted line", "square", "triclinic"};
    static const double radii[] = {0.03, 0.3, 1.4};
    workload w = scene_make((scene){.work = "gradient", cells[_i % 3], 1e-4});
    w.options.softening = radii[_i / 3 % 3];
    if (_i >= 9) {
        w.options.method = FMMD_METHOD_DIRECT;
        w.options.leaf_size = w.options.depth = 0;
    }
    ck_assert_int_eq(expect_tolerance(w, plan_of(&w, engine)), 0);
}
END_TEST

/* The strongest leaves only a near field. */
static const double screenings[] = {1e-4, 0.1, 3, 30, 300};

START_TEST(any_screening_works_with_any_number_of_axes)
{
    static const char *const cells[] = {"tilted line", "square", "triclinic"};
    workload w =
        scene_make((scene){.work = "yukawa-2", cells[_i % 3], 1e-3, FILLING, screenings[_i / 3]});
    fmmd_plan *plan = plan_of(&w, engine);
    if (w.options.screening < 100)
        expect_tree(plan, SLIGHT_TIGHTENING);
    ck_assert(!plan->tuning.sums_directly);
    ck_assert_int_eq(expect_tolerance(w, plan), 0);
}
END_TEST

/* The targets get a field that is faint, or that comes from too far for a tree of images. */
static const scene remote[] = {{.work = "yukawa", "cube", 1e-3, OPPOSITE, 100},
                               {.work = "yukawa-2", "square", 1e-3, BESIDE, 10},
                               {.work = "yukawa", "line", 1e-3, FAR_OFF, 0.5, .n = 200},
                               {.work = "gradient", "tilted plane", 1e-6, FAR_OFF},
                               {.work = "gradient", "line", 1e-6, FAR_OFF}};

START_TEST(remote_targets_keep_the_tolerance)
{
    workload w = scene_make(remote[_i]);
    w.options.leaf_size = remote[_i].layout == FAR_OFF ? 0 : w.options.leaf_size;
    expect_tolerance(w, plan_of(&w, engine));
}
END_TEST

/* By symmetry, the field of a cluster's dipole moment vanishes half a diagonal away. */
START_TEST(a_sum_that_cancels_is_reported_and_refined)
{
    workload w = scene_make((scene){.work = "potential", "cube", 1e-3, OPPOSITE});
    fmmd_plan *plan = plan_of(&w, engine);
    fmmd_report report = FMMD_REPORT_INIT;
    expect_tree(plan, SLIGHT_TIGHTENING);
    SUCCEEDS(fmmd_plan_apply(plan, &w.arrays, &report, &error));
    ck_assert_double_eq_tol(report.estimated_error / scene_error(&w), 1, 0.3);
    w.arrays.refine = FMMD_ON;
    expect_tolerance(w, plan);
}
END_TEST

START_TEST(every_instruction_set_works)
{
    static const scene each[] = {{.work = "dipoles-3", "triclinic", 1e-3},
                                 {.work = "stokes", "cube", 1e-2}};
    fmmd_engine *own = engine_for(_i % FMMD_ISA_COUNT);
    const scene s = each[_i / FMMD_ISA_COUNT];
    expect_tolerance_of_tree(s, own);
    workload w = scene_make(s);
    w.options.method = FMMD_METHOD_DIRECT;
    w.options.tolerance = 1e-12;
    expect_tolerance(w, plan_of(&w, own));
    fmmd_engine_destroy(own);
}
END_TEST

START_TEST(a_column_has_several_far_cubes)
{
    workload w = scene_make((scene){.work = "gradient", "column", 1e-4, .n = 2000});
    fmmd_plan *plan = plan_of(&w, engine);
    expect_tree(plan, SLIGHT_TIGHTENING);
    ck_assert_int_gt(fmmd_far_cube_count(&plan->images.far), 1);
    ck_assert_int_eq(expect_tolerance(w, plan), 0);
}
END_TEST

/* Charges of one sign, aligned dipoles, and settling particles. */
static const scene net[] = {{.work = "gradient", "cube", 1e-3},
                            {.work = "dipoles-2", "triclinic", 1e-3},
                            {.work = "stokes", "cube", 1e-2},
                            {.work = "gradient", "square", 1e-3},
                            {.work = "gradient", "line", 1e-3}};

/* A linear plan must do it without refining. */
START_TEST(strengths_may_have_a_net_total)
{
    scene s = net[_i / 2];
    s.is_net = true;
    workload w = scene_make(s);
    const bool is_linear = _i % 2;
    w.options.precision = is_linear ? FMMD_PRECISION_FLOAT64 : FMMD_PRECISION_AUTO;
    fmmd_plan *plan = plan_of(&w, engine);
    expect_tree(plan, is_linear ? 100 : scene_tightening(s));
    const int refinements = expect_tolerance(w, plan);
    ck_assert(!is_linear || refinements == 0);
}
END_TEST

START_TEST(m2l_may_be_an_fft)
{
    workload w = scene_make((scene){.work = "gradient", "triclinic", 1e-4});
    w.options.m2l = FMMD_M2L_FFT;
    fmmd_plan *plan = plan_of(&w, engine);
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan, &info);
    ck_assert_int_eq(info.m2l, FMMD_M2L_FFT);
    expect_tree(plan, SLIGHT_TIGHTENING);
    ck_assert_int_eq(expect_tolerance(w, plan), 0);
}
END_TEST

START_TEST(the_error_falls_with_the_order)
{
    workload w = scene_make((scene){.work = "potential", "triclinic", 0, FILLING});
    double before = 3;
    for (w.options.order = 3; w.options.order <= 7; w.options.order += 2) {
        fmmd_plan *plan = plan_of(&w, engine);
        expect_tree(plan, NO_TIGHTENING);
        SUCCEEDS(fmmd_plan_apply(plan, &w.arrays, NULL, &error));
        const double now = scene_error(&w);
        ck_assert_double_lt(now, before / 15);
        before = now;
        fmmd_plan_destroy(plan);
    }
    workload_free(&w);
}
END_TEST

/* ---- Known constants ---- */

/* Rock salt, a chessboard and a chain: ions of alternating sign, a unit apart. */
START_TEST(madelung_constants)
{
    static const double constants[] = {2 * M_LN2, 1.6155426267128247, 1.7475645946331822};
    static const int sides[] = {600, 30, 10};
    const int axes = _i % 3 + 1, side = sides[axes - 1];
    const bool is_direct = _i < 3;
    problem p = problem_make("cube", (size_t)pow(side, axes), 0, 0, 1);
    p.options.outputs = FMMD_POTENTIAL;
    p.options.method = is_direct ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    p.options.leaf_size = 30;
    p.options.tolerance = is_direct ? 1e-12 : 1e-5;
    for (size_t i = 0; i < p.n; i++) {
        p.charges[i] = 1;
        for (size_t a = 0, rest = i; a < 3; a++, rest /= side) {
            p.options.cell[a][a] = (int)a < axes ? side : 0;
            p.sources[3 * i + a] = (double)(rest % side);
            p.charges[i] *= rest % 2 ? -1 : 1;
        }
    }
    fmmd_plan *plan = problem_plan(&p, engine);
    if (!is_direct)
        expect_tree(plan, SLIGHT_TIGHTENING);
    problem_finish(&p, plan);
    for (size_t i = 0; i < p.n; i++)
        p.charges[i] *= -constants[axes - 1] / (4 * M_PI);
    ck_assert_double_le(relative_error(p.n, p.potential, p.charges), p.options.tolerance);
    problem_free(&p);
}
END_TEST

/* The potential of one ion in a cube of side L is -xi / (4 pi L). Hasimoto's drag on a cubic array
 * of small spheres, 6 pi a U / (1 - xi a / L), has the same constant. A grid of points in a larger
 * cell is the same array, and takes the tree. */
START_TEST(one_ion_and_hasimotos_drag)
{
    static const double xi = 2.8372974794806195;
    const bool is_stokes = _i % 2;
    const size_t side = _i < 2 ? 1 : 10, n = side * side * side, width = is_stokes ? 3 : 1;
    const scene s = {is_stokes ? "stokes" : "potential", "cube", side == 1 ? 1e-12 : 1e-3,
                     .unit = 2.0 * (double)side, .n = n};
    workload w = scene_make(s);
    double *strengths = (double *)(is_stokes ? w.arrays.forces : w.arrays.charges);
    for (size_t i = 0; i < n; i++)
        for (size_t a = 0, rest = i; a < 3; a++, rest /= side)
            w.sources[3 * i + a] = 0.3 + 2 * (double)(rest % side);
    for (size_t i = 0; i < n * width; i++)
        strengths[i] = 1 + (double)(i % width);
    w.options.leaf_size = side == 1 ? 0 : w.options.leaf_size;
    fmmd_plan *plan = plan_of(&w, engine);
    if (side > 1)
        expect_tree(plan, scene_tightening(s));
    SUCCEEDS(fmmd_plan_apply(plan, &w.arrays, NULL, &error));
    for (size_t i = 0; i < n * width; i++)
        strengths[i] *= -xi / ((is_stokes ? 6 : 4) * M_PI * 2);
    ck_assert_double_le(
        relative_error(n * width, is_stokes ? w.arrays.velocity : w.arrays.potential, strengths),
        w.options.tolerance);
    fmmd_plan_destroy(plan);
    workload_free(&w);
}
END_TEST

/* ---- Properties ---- */

START_TEST(no_sources_give_no_field)
{
    workload w = scene_make((scene){.work = "gradient", cell_name(_i), 1e-6, APART, .n = 10});
    w.n = 0;
    fmmd_plan *plan = plan_of(&w, engine);
    SUCCEEDS(fmmd_plan_apply(plan, &w.arrays, NULL, &error));
    for (size_t i = 0; i < 3 * w.m; i++)
        ck_assert(w.arrays.potential[i / 3] == 0 && w.arrays.gradient[i] == 0);
    fmmd_plan_destroy(plan);
    workload_free(&w);
}
END_TEST

/* There are more right-hand sides than one batch takes. The last is the first less twice the
 * second. */
START_TEST(a_float64_plan_is_linear)
{
    enum { RHS = FMMD_MAX_BATCH + 1 };
    workload w =
        scene_make((scene){.work = "potential", _i ? "tilted plane" : "triclinic", 1e-3, .n = 600});
    rng r = {2};
    w.options.precision = FMMD_PRECISION_FLOAT64;
    job_arrays_free(&w.arrays);
    w.arrays = job_arrays(&w.options, RHS * w.n, RHS * w.n, &r, -1);
    w.arrays.rhs = RHS;
    const size_t last = (RHS - 1) * w.n;
    double *charges = (double *)w.arrays.charges, *potential = w.arrays.potential;
    for (size_t i = 0; i < w.n; i++)
        charges[last + i] = charges[i] - 2 * charges[w.n + i];
    fmmd_plan *plan = plan_of(&w, engine);
    expect_tree(plan, 100);
    SUCCEEDS(fmmd_plan_apply(plan, &w.arrays, NULL, &error));
    ck_assert_double_le(scene_error(&w), w.options.tolerance);
    for (size_t i = 0; i < w.n; i++)
        potential[i] -= 2 * potential[w.n + i];
    ck_assert_double_le(relative_error(w.n, potential, potential + last), 1e-13);
    fmmd_plan_destroy(plan);
    workload_free(&w);
}
END_TEST

/* Through a tree, and as a direct sum. */
START_TEST(threads_do_not_change_the_bits)
{
    workload w = scene_make((scene){.work = "gradient", "triclinic", 1e-4, .n = 5000});
    w.options.method = _i ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    fmmd_plan *plan = plan_of(&w, engine);
    ck_assert_int_eq(plan->tuning.sums_directly, _i);
    double *results[2];
    for (int i = 0; i < 2; i++) {
        SUCCEEDS(fmmd_plan_run(plan, &w.arrays, &(fmmd_control){.threads = i + 1}, NULL, &error));
        results[i] = workload_copy_results(&w);
    }
    ck_assert_mem_eq(results[0], results[1], workload_result_count(&w) * sizeof(double));
    free(results[0]);
    free(results[1]);
    fmmd_plan_destroy(plan);
    workload_free(&w);
}
END_TEST

/* The engine has the operators of the first cell, so the build is cancelled at the second's table.
 */
START_TEST(a_cancelled_call_does_no_harm)
{
    workload w = scene_make((scene){.work = "gradient", "cube", 1e-3, FILLING});
    w.options.method = _i ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    const atomic_bool cancel = true;
    const fmmd_control control = {.threads = 2, .cancel = &cancel};
    fmmd_plan *plan = plan_of(&w, engine), *other;
    FAILS(fmmd_plan_run(plan, &w.arrays, &control, NULL, &error), FMMD_CANCELLED, "", "cancelled");
    fmmd_plan_destroy(plan);
    w.options.cell[0][0] = 1.01;
    fmmd_origin origin;
    FAILS(fmmd_plan_build(engine, &w.options, &(fmmd_geometry){w.n, 0, w.sources, NULL, 0},
                          &control, &other, &origin, &error),
          FMMD_CANCELLED, "", "cancelled");
    expect_tolerance(w, plan_of(&w, engine));
}
END_TEST

START_TEST(refusals)
{
    static const struct {
        fmmd_options options;
        fmmd_status status;
        const char *field, *words;
    } cases[] = {
        {{.cell = {{1, 2, 3}, {4, 5, 6}, {7, 8, 9}}}, FMMD_INVALID, "cell", "independent"},
        {{.cell = {{0.1, 0.2, 0}, {0.3, 0.6, 0}}}, FMMD_INVALID, "cell", "independent"},
        {{.cell = {{1, 0, 0}, {0}, {0, 0, 1}}}, FMMD_INVALID, "cell", "is zero"},
        {{.cell = {{NAN, 0, 0}}}, FMMD_INVALID, "cell", "cell"},
        {{.cell = {{1e-15, 0, 0}}}, FMMD_INVALID, "cell", "same units"},
        {{.kernel = "helmholtz", .cell = {{1}}}, FMMD_UNSUPPORTED, "cell", "no periodic sums"},
        {{.kernel = "stokes", .cell = {{1}, {0, 1}}}, FMMD_UNSUPPORTED, "cell", "3 lattice"},
        {{.kernel = "yukawa", .cell = {{1}}}, FMMD_UNSUPPORTED, "screening", "above 0"},
    };
    workload w = scene_make((scene){.work = "potential", "cube", .n = 10});
    fmmd_plan *plan;
    for (int i = 0; i < COUNT_OF(cases); i++) {
        w.options = cases[i].options;
        w.options.size = sizeof w.options;
        FAILS(try_plan(&w, engine, &plan), cases[i].status, cases[i].field, cases[i].words);
    }
    workload_free(&w);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("periodic"), *long_tests = tcase_create("long");
    const int quick = COUNT_OF(scenes), sanitized = 6;
    tcase_add_unchecked_fixture(tests, open_engine, close_engine);
    tcase_add_loop_test(tests, the_tolerance_holds, 0, sanitized);
    tcase_add_loop_test(tests, remote_targets_keep_the_tolerance, 0, COUNT_OF(remote));
    tcase_add_test(tests, a_column_has_several_far_cubes);
    tcase_add_test(tests, softening_reaches_across_the_faces);
    tcase_add_loop_test(tests, one_ion_and_hasimotos_drag, 0, 4);
    tcase_add_loop_test(tests, no_sources_give_no_field, 5, 9);
    tcase_add_loop_test(tests, a_cancelled_call_does_no_harm, 0, 2);
    tcase_add_test(tests, refusals);
    tcase_set_tags(long_tests, "long");
    tcase_add_unchecked_fixture(long_tests, open_engine, close_engine);
    tcase_add_loop_test(long_tests, the_tolerance_holds, sanitized, quick + COUNT_OF(long_scenes));
    tcase_add_test(long_tests, a_sum_that_cancels_is_reported_and_refined);
    add_isa_tests(long_tests, every_instruction_set_works, 0, 2 * FMMD_ISA_COUNT);
    tcase_add_loop_test(long_tests, strengths_may_have_a_net_total, 0, 2 * COUNT_OF(net));
    tcase_add_test(long_tests, m2l_may_be_an_fft);
    tcase_add_loop_test(long_tests, madelung_constants, 0, 6);
    tcase_add_loop_test(long_tests, a_float64_plan_is_linear, 0, 2);
    tcase_add_loop_test(long_tests, threads_do_not_change_the_bits, 0, 2);
    tcase_add_loop_test(long_tests, any_screening_works_with_any_number_of_axes, 0,
                        3 * COUNT_OF(screenings));
    tcase_add_loop_test(long_tests, softening_reaches_across_the_faces, 1, 18);
    tcase_add_test(long_tests, the_error_falls_with_the_order);
    return run_tests("periodic", tests) | run_tests("periodic, long", long_tests);
}
