/* Every kernel, input and output against the direct sum; and what a length scale brings with it. */
#include "jobs.h"
#include "problem.h"

#include "base/memory.h"
#include "engine/plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static fmmd_engine *engine; /* that of the best instruction set */
static fmmd_error error;
static problem p;
static fmmd_plan *plan;

static void set_up(const char *name, double tolerance, const char *shape, size_t n, size_t m)
{
    p = problem_make(shape, n, m, -1, n);
    p.options = job_options(job_named(name), tolerance, p.sources, n);
}

static void tear_down(void)
{
    fmmd_plan_destroy(plan);
    problem_free(&p);
    plan = NULL;
    p = (problem){0};
}

/* Checks the error of `plan` at `sample` targets. The strengths are drawn with the
 * same seed as the points, so in a cube each vector is a linear function of its position. Such
 * smooth strengths with a mean of zero cancel more than random ones do. */
static void expect_tolerance(size_t rhs, size_t sample)
{
    fmmd_arrays arrays = job_arrays(&p.options, rhs * p.n, rhs * p.m, &(rng){p.n}, -1);
    arrays.rhs = rhs;
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
    const double wrong = exact_error(&p.options, p.n, p.sources, p.m, p.targets, &arrays, sample);
    job_arrays_free(&arrays);
    ck_assert_msg(wrong <= p.options.tolerance,
                  "%s, inputs %u, outputs %u: error %.2e at tolerance %.0e", p.options.kernel,
                  p.options.inputs, p.options.outputs, wrong, p.options.tolerance);
}

/* The same for a new `plan`. */
static fmmd_plan_info holds(fmmd_engine *with, size_t rhs, size_t sample)
{
    fmmd_plan_destroy(plan);
    plan = problem_plan(&p, with);
    expect_tolerance(rhs, sample);
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan, &info);
    return info;
}

/* The same on the best engine, where the plan must use its operators; see tree_use.h. */
static fmmd_plan_info holds_through_a_tree(size_t sample, double most_tightening)
{
    const fmmd_plan_info info = holds(engine, 1, sample);
    expect_tree(plan, most_tightening);
    return info;
}

/* An evaluation carries the fields of its near loops, and the far field must take and give the
 * same. These are only tables, so every variant that was compiled is checked. */
START_TEST(all_near_loops_have_their_source_and_target_loops)
{
    const job *work = &jobs[_i];
    const fmmd_kernel *kernel = fmmd_kernel_for(&(fmmd_options){.kernel = work->kernel,
                                                                .inputs = work->inputs,
                                                                .outputs = work->outputs,
                                                                .softening = work->softening});
    const fmmd_kernel *far = kernel->base ? kernel->base : kernel;
    for (fmmd_isa isa = 0; isa < FMMD_ISA_COUNT; isa++)
        for (fmmd_arithmetic precision = 0; precision < FMMD_ARITHMETIC_COUNT; precision++) {
            const fmmd_kernel_loops *loops = far->loops[isa][precision];
            ck_assert(loops || !fmmd_isa_runs_here(isa));
            if (!loops)
                continue;
            ck_assert_msg(fmmd_near_loops_for(kernel, isa, precision, work->inputs, work->outputs),
                          "%s has no near loops", work->name);
            for (const fmmd_near_loops *near = loops->near; near->inputs; near++) {
                ck_assert_msg(fmmd_surface_loop_for(far, isa, precision, near->inputs, true),
                              "%s has no source loop for inputs %u", work->name, near->inputs);
                ck_assert_msg(fmmd_surface_loop_for(far, isa, precision, near->outputs, false),
                              "%s has no target loop for outputs %u", work->name, near->outputs);
            }
        }
}
END_TEST

/* A tree of one leaf has no far field and no self-test, so nothing can make up for a wrong loop. */
START_TEST(every_pair_loop)
{
    static const char *const names[] = {"potential",   "yukawa",    "helmholtz",
                                        "helmholtz-2", "stokes",    "biot-savart",
                                        "maxwell",     "maxwell-2", "softened"};
    static const double tolerances[] = {3e-2, 1e-4, 1e-11}; /* one for each precision */
    const int isa = _i % FMMD_ISA_COUNT, variant = _i / FMMD_ISA_COUNT;
    set_up(names[variant / 2], 1, "twins", 75, variant % 2 ? 37 : 0);
    /* The points come in pairs. Part them all, but leave one pair close and one equal. */
    p.sources[3] += 1e-3;
    for (size_t i = 9; i < 3 * p.n; i += 6)
        p.sources[i] += i == 15 ? 0 : 0.1;
    p.options.leaf_size = 1000;
    const fmmd_kernel_info *kernel = fmmd_kernel_find(p.options.kernel);
    const bool is_soft = p.options.softening > 0;
    const unsigned inputs = is_soft ? FMMD_CHARGES : kernel->inputs;
    const unsigned outputs = is_soft ? FMMD_SLOPES : kernel->outputs;
    p.options.softening *= 20; /* Each piece of the spline then has pairs. */
    for (unsigned in = inputs; in; in = (in - 1) & inputs) /* every subset */
        for (unsigned out = outputs; out; out = (out - 1) & outputs)
            for (size_t i = 0; i < FMMD_COUNT_OF(tolerances); i++) {
                p.options.inputs = in;
                p.options.outputs = out;
                p.options.tolerance = tolerances[i];
                holds(engines[isa], 3, 12);
            }
}
END_TEST

/* With `precision` set, a potential's near field keeps G in float32 and still adds in float64. The
 * third right-hand side is a combination of the first two, and so must its result be. */
START_TEST(a_wide_loop_is_accurate_and_linear)
{
    static const char *const names[] = {"potential", "yukawa", "helmholtz"};
    const int isa = _i % FMMD_ISA_COUNT, variant = _i / FMMD_ISA_COUNT;
    for (int rough = 0; rough < 2; rough++) {
        set_up(names[variant / 2], rough ? 3e-2 : 1e-4, "cube", 1501, variant % 2 ? 237 : 0);
        p.options.leaf_size = 2000;
        p.options.precision = FMMD_PRECISION_FLOAT64;
        ck_assert(holds(engines[isa], 3, 40).is_linear && plan->tuning.is_wide);

        fmmd_arrays arrays = job_arrays(&p.options, 3 * p.n, 3 * p.m, &(rng){1}, -1);
        const size_t parts = 1 + plan->kernel->info->is_complex, n = parts * p.n, m = parts * p.m;
        double *charges = (double *)arrays.charges, *potential = arrays.potential;
        for (size_t i = 0; i < n; i++)
            charges[2 * n + i] = M_PI * charges[i] - charges[n + i];
        arrays.rhs = 3;
        SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
        for (size_t i = 0; i < m; i++)
            potential[i] = M_PI * potential[i] - potential[m + i];
        ck_assert_double_le(relative_error(m, potential, potential + 2 * m), 1e-13);
        job_arrays_free(&arrays);
        tear_down();
    }
}
END_TEST

/* The least decay rules out real modes, and changes nothing else. The sizes depend on the width of
 * a tile, and so on the instruction set. */
START_TEST(real_modes_make_the_operators_smaller)
{
    set_up("helmholtz", 1e-4, "sphere", 4000, 0);
    p.options.leaf_size = 100;
    holds(engines[FMMD_GENERIC], 1, 100);
    expect_tree(plan, SLIGHT_TIGHTENING);
    const size_t with_real_modes = fmmd_operators_bytes(plan->operators);
    p.options.wavenumber[1] = 1e-9;
    holds(engines[FMMD_GENERIC], 1, 100);
    expect_tree(plan, SLIGHT_TIGHTENING);
    ck_assert_uint_lt(with_real_modes, fmmd_operators_bytes(plan->operators));
}
END_TEST

/* The phase reaches hundreds of turns. At a decay of 3000 the terms underflow in float64, and at
 * 1e300 the square of the decay overflows. */
START_TEST(a_direct_sum_takes_any_parameter)
{
    static const double decays[] = {0, 1e-9, 40, 3000, 1e300};
    for (int waves = 0; waves < 2; waves++) {
        set_up(waves ? "helmholtz-2" : "yukawa-2", 1e-12, "cube", 100, 0);
        p.options.method = FMMD_METHOD_DIRECT;
        p.options.wavenumber[0] = waves * -900.0;
        *(waves ? &p.options.wavenumber[1] : &p.options.screening) = decays[_i / FMMD_ISA_COUNT];
        holds(engines[_i % FMMD_ISA_COUNT], 1, 100);
        tear_down();
    }
}
END_TEST

START_TEST(every_job_through_a_tree)
{
    const int isa = _i % FMMD_ISA_COUNT;
    set_up(jobs[_i].name, 1e-2, "shells", 2500, _i % 2 ? 0 : 1500);
    p.options.leaf_size = 40;
    p.options.depth = 4;
    holds(engines[isa] ? engines[isa] : engine, 2, 60);
    /* Only forces, which cancel on these shells, give a plan reason to aim much lower. */
    expect_tree(plan, p.options.inputs & FMMD_FORCES ? 30 : SLIGHT_TIGHTENING);
}
END_TEST

/* Most points crowd into a corner, so large leaves lie beside boxes that are small but full enough
 * to be expanded. That gives P2L and M2P work. */
START_TEST(every_list_has_work)
{
    static const char *const names[] = {"yukawa-2", "helmholtz-2", "maxwell-2", "flow",
                                        "biot-savart-2"};
    set_up(names[_i], 1e-2, "cube", 6000, 0);
    for (size_t i = 0; i < 3 * (p.n - 300); i++)
        p.sources[i] *= 0.3;
    p.options.screening /= 10;
    p.options.leaf_size = 600;
    holds_through_a_tree(100, SLIGHT_TIGHTENING);
    if (!fmmd_has_scale(plan->parameter)) { /* Keep even the smallest boxes in W and X. */
        fmmd_lists_free(&plan->graph.lists);
        fmmd_schedule_free(&plan->graph.schedule);
        ck_assert(fmmd_graph_link(&plan->graph, 0, 1));
        expect_tolerance(1, 100);
    }
    ck_assert_int_gt(plan->graph.lists.w.start[plan->graph.tree.n_boxes], 0);
}
END_TEST

START_TEST(six_digits)
{
    static const char *const names[] = {"dipoles-3", "stokes", "yukawa", "helmholtz"};
    set_up(names[_i], 1e-6, "cube", 4000, 0);
    p.options.leaf_size = 60;
    p.options.m2l = _i == 1 ? FMMD_M2L_FFT : FMMD_M2L_AUTO;
    p.options.wavenumber[0] *= 2.5;                                  /* five wavelengths */
    const double most_tightening = _i == 1 ? 16 : SLIGHT_TIGHTENING; /* The forces cancel. */
    ck_assert_int_ge(holds_through_a_tree(100, most_tightening).depth, 3);
}
END_TEST

START_TEST(ten_wavelengths_take_a_higher_order_in_larger_boxes)
{
    set_up("helmholtz", 1e-3, "sphere", 6000, 0);
    p.options.wavenumber[0] *= 5;
    p.options.leaf_size = 50;
    holds_through_a_tree(100, SLIGHT_TIGHTENING);
    ck_assert_int_gt(fmmd_operators_at(plan, 2)->order, fmmd_operators_at(plan, 4)->order + 2);
}
END_TEST

/* At k = sqrt(3) pi / L, a cube of side L holds a standing wave that vanishes on its faces, so
 * values there do not determine the field inside. Here the cube is the inner surface, 0.98 of a
 * box. */
START_TEST(a_box_that_resonates_does_no_harm)
{
    set_up("helmholtz", 1e-3, "cube", 3000, 0);
    p.options.leaf_size = 70;
    p.options.depth = 2;
    p.options.wavenumber[0] = 14;
    holds(engines[FMMD_GENERIC], 1, 50); /* The choice of root depends on the instruction set. */
    const double root = plan->graph.tree.cubes[0].half_width;
    p.options.wavenumber[0] = sqrt(3) * M_PI / (2 * 0.98 * root / 4);
    holds(engines[FMMD_GENERIC], 1, 200);
    expect_tree(plan, NO_TIGHTENING);
    ck_assert_double_eq(plan->graph.tree.cubes[0].half_width, root);
}
END_TEST

START_TEST(a_screened_far_field_is_skipped)
{
    set_up("yukawa-2", 1e-3, "cube", 5000, 0);
    p.options.leaf_size = 30;
    holds_through_a_tree(100, SLIGHT_TIGHTENING);
    ck_assert_int_gt(plan->tuning.top, 2);
    p.options.screening = 500;
    const fmmd_plan_info info = holds(engine, 1, 100);
    ck_assert(info.method == FMMD_METHOD_AUTO && info.depth >= 3 && info.rank == 0);
}
END_TEST

/* No source is near these targets, so the screened far field must not be skipped. */
START_TEST(targets_behind_the_screening_get_their_field)
{
    set_up("yukawa", 1e-3, "cube", 12000, 12000);
    for (size_t i = 0; i < p.m; i++)
        p.targets[3 * i] += 3;
    p.options.screening = 150;
    holds(engine, 1, 30);
    p.options.leaf_size = 100;
    holds(engine, 1, 30);
    expect_tree_use(plan, DISTANT_FIELD, 30);
}
END_TEST

START_TEST(too_many_wavelengths_are_summed_directly_or_refused)
{
    set_up("helmholtz", 1e-6, "cube", 200000, 0);
    p.options.wavenumber[0] = 400;
    ck_assert_int_eq(fmmd_plan_create(engine, &p.options, p.n, p.sources, 0, NULL, &plan, &error),
                     FMMD_TOLERANCE_UNREACHABLE);
    ck_assert_str_eq(error.field, "wavenumber");
    ck_assert_ptr_nonnull(strstr(error.message, "the FMM reaches"));
    p.n = p.m = 1000;
    ck_assert_int_eq(holds(engine, 1, 50).method, FMMD_METHOD_DIRECT);

    fmmd_plan *refused; /* The phase itself is beyond float64. */
    p.options.wavenumber[0] = 1e13;
    ck_assert_int_eq(
        fmmd_plan_create(engine, &p.options, p.n, p.sources, 0, NULL, &refused, &error),
        FMMD_TOLERANCE_UNREACHABLE);
}
END_TEST

START_TEST(similar_geometries_share_their_operators)
{
    set_up("yukawa", 1e-2, "cube", 3000, 0);
    p.options.leaf_size = 40;
    holds_through_a_tree(50, SLIGHT_TIGHTENING);
    fmmd_plan *first = plan;
    plan = NULL;
    for (size_t i = 0; i < 3 * p.n; i++)
        p.sources[i] = 7 + 0.995 * p.sources[i];
    holds(engine, 1, 50);
    ck_assert_ptr_eq(plan->operators, first->operators);
    fmmd_plan_destroy(first);
}
END_TEST

/* A pressure on a closed surface drives no flow. What is left is the noise of the random points. */
START_TEST(normal_forces_on_a_sphere_cancel)
{
    set_up("stokes", 1e-3, "sphere", 60000, 0);
    plan = problem_plan(&p, engine);
    expect_tree(plan, 16);
    fmmd_arrays arrays = job_arrays(&p.options, p.n, p.m, &(rng){1}, 0);
    memcpy((double *)arrays.forces, p.sources, 3 * p.n * sizeof(double));
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
    ck_assert_double_le(exact_error(&p.options, p.n, p.sources, p.m, NULL, &arrays, 100), 1e-3);
    job_arrays_free(&arrays);
}
END_TEST

/* Down in a speck, a distant source's Hessian is 24 decades below its potential. */
START_TEST(the_hessian_of_a_distant_source_survives_a_deep_tree)
{
    set_up("hessian", 1e-3, "stray", 1000, 0);
    p.options.leaf_size = 50;
    plan = problem_plan(&p, engine);
    expect_tree(plan, SLIGHT_TIGHTENING);
    fmmd_arrays arrays = job_arrays(&p.options, p.n, p.m, &(rng){1}, 0);
    memset((double *)arrays.charges + 1, 0, (p.n - 1) * sizeof(double));
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
    ck_assert_double_le(exact_error(&p.options, p.n, p.sources, p.m, NULL, &arrays, 100), 1e-3);
    job_arrays_free(&arrays);
}
END_TEST

/* As the wavenumber falls, the field's divergence and curl become tiny parts of its derivatives. */
START_TEST(maxwell_holds_at_a_low_frequency)
{
    static const unsigned inputs[] = {FMMD_CHARGES, FMMD_RADIATORS};
    set_up("maxwell-2", 1e-3, "sphere", 3000, 0);
    p.options.wavenumber[0] = 1e-7;
    p.options.wavenumber[1] = 0;
    p.options.leaf_size = 60;
    p.options.inputs = inputs[_i];
    holds_through_a_tree(100, SLIGHT_TIGHTENING);
}
END_TEST

/* Leaves of ten points would be far narrower than the larger radii. */
START_TEST(softening_does_not_depend_on_the_leaves)
{
    static const double radii[] = {1e-4, 0.05, 0.2, 3};
    set_up("softened", 1e-5, _i % 2 ? "cube" : "plummer", 4000, _i % 2 ? 1000 : 0);
    p.options.softening = radii[_i / 2];
    p.options.leaf_size = 10;
    holds(engine, 2, 200);
}
END_TEST

static void choose_engine(void)
{
    open_engines();
    for (int isa = 0; isa < FMMD_ISA_COUNT; isa++)
        if (engines[isa])
            engine = engines[isa];
}

int main(void)
{
    int n_jobs = 0;
    while (jobs[n_jobs].name)
        n_jobs++;

    TCase *tests = tcase_create("kernels"), *slow = tcase_create("slow");
    tcase_add_unchecked_fixture(tests, choose_engine, close_engines);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, all_near_loops_have_their_source_and_target_loops, 0, n_jobs);
    add_isa_tests(tests, every_pair_loop, 0, 18 * FMMD_ISA_COUNT);
    add_isa_tests(tests, a_wide_loop_is_accurate_and_linear, 0, 6 * FMMD_ISA_COUNT);
    add_isa_tests(tests, a_direct_sum_takes_any_parameter, 0, 5 * FMMD_ISA_COUNT);
    tcase_add_loop_test(tests, every_job_through_a_tree, 0, n_jobs - 1);
    tcase_add_test(tests, a_screened_far_field_is_skipped);
    tcase_add_test(tests, too_many_wavelengths_are_summed_directly_or_refused);
    tcase_add_test(tests, the_hessian_of_a_distant_source_survives_a_deep_tree);
    tcase_add_loop_test(tests, softening_does_not_depend_on_the_leaves, 0, 8);
    tcase_add_test(tests, similar_geometries_share_their_operators);

    tcase_add_unchecked_fixture(slow, choose_engine, close_engines);
    tcase_add_checked_fixture(slow, NULL, tear_down);
    tcase_set_tags(slow, "long");
    tcase_add_loop_test(slow, every_job_through_a_tree, n_jobs - 1, n_jobs);
    tcase_add_loop_test(slow, every_list_has_work, 0, 5);
    tcase_add_loop_test(slow, six_digits, 0, 4);
    tcase_add_loop_test(slow, maxwell_holds_at_a_low_frequency, 0, 2);
    tcase_add_test(slow, ten_wavelengths_take_a_higher_order_in_larger_boxes);
    tcase_add_test(slow, real_modes_make_the_operators_smaller);
    tcase_add_test(slow, normal_forces_on_a_sphere_cancel);
    tcase_add_test(slow, a_box_that_resonates_does_no_harm);
    tcase_add_test(slow, targets_behind_the_screening_get_their_field);
    return run_tests("kernels", tests) | run_tests("slow", slow);
}
