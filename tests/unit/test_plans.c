/* A plan as an object: one fixed operator, its reports, its refusals, and its record. */
#include "problem.h"

#include "base/memory.h"
#include "engine/host.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static fmmd_engine *engine;
static problem p;
static fmmd_error error;

static void open_case(void)
{
    SUCCEEDS(fmmd_engine_create(NULL, &engine, &error));
    p = problem_make("plummer", 5000, 0, -1, 1);
    p.options.tolerance = 1e-2; /* Each test builds its own operators, and these are quick. */
    p.options.leaf_size = 50;
}

static void close_case(void)
{
    problem_free(&p);
    fmmd_engine_destroy(engine);
    ck_assert_uint_eq(fmmd_memory_in_use(), 0);
}

static bool same_bits(const double *a, const double *b, size_t count)
{
    return memcmp((const void *)a, (const void *)b, count * sizeof *a) == 0;
}

/* Whether a plan reproduces the gradient in `p`. */
static bool repeats(const fmmd_plan *plan, int threads)
{
    fmmd_arrays arrays = problem_arrays(&p);
    arrays.gradient = calloc(3 * p.m, sizeof(double));
    SUCCEEDS(fmmd_plan_run(plan, &arrays, &(fmmd_control){.threads = threads}, NULL, &error));
    bool same = same_bits(arrays.gradient, p.gradient, 3 * p.m);
    free(arrays.gradient);
    return same;
}

START_TEST(the_bits_do_not_depend_on_the_threads)
{
    p.options.method = _i ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    problem_solve(&p, engine);
    fmmd_plan *plan = problem_plan(&p, engine);
    for (int threads = 1; threads <= 5; threads += 2)
        ck_assert(repeats(plan, threads));
    fmmd_plan_destroy(plan);
}
END_TEST

START_TEST(a_right_hand_side_gives_the_same_bits_in_a_batch)
{
    enum { RHS = 7 };
    const int isa = _i % FMMD_ISA_COUNT;
    const bool has_gradient = _i < FMMD_ISA_COUNT;
    fmmd_engine *own = engine_for(isa);
    p.options.outputs = has_gradient ? FMMD_POTENTIAL | FMMD_GRADIENT : FMMD_POTENTIAL;
    p.options.tolerance = isa == FMMD_GENERIC ? 1e-2 : has_gradient ? 1e-3 : 1e-6;
    fmmd_plan *plan = problem_plan(&p, own);
    double *charges = random_values(&(rng){2}, RHS * p.n, -1);
    double *potentials = calloc(RHS * p.n, sizeof(double));
    double *gradients = calloc((size_t)3 * RHS * p.n, sizeof(double));
    fmmd_arrays all = {sizeof all, RHS, .charges = charges, .potential = potentials,
                       .gradient = has_gradient ? gradients : NULL};
    SUCCEEDS(fmmd_plan_apply(plan, &all, NULL, &error));
    for (size_t rhs = 0; rhs < RHS; rhs++) {
        fmmd_arrays one = problem_arrays(&p);
        one.charges = charges + rhs * p.n;
        SUCCEEDS(fmmd_plan_apply(plan, &one, NULL, &error));
        ck_assert(same_bits(p.potential, potentials + rhs * p.n, p.n));
        ck_assert(!one.gradient || same_bits(p.gradient, gradients + 3 * rhs * p.n, 3 * p.n));
    }
    free(charges);
    free(potentials);
    free(gradients);
    fmmd_plan_destroy(plan);
    fmmd_engine_destroy(own);
}
END_TEST

START_TEST(verify_reports_the_real_error)
{
    p.options =
        (fmmd_options){sizeof p.options, .outputs = FMMD_POTENTIAL, .order = 3, .leaf_size = 40};
    fmmd_plan *plan = problem_plan(&p, engine);
    fmmd_arrays arrays = problem_arrays(&p);
    fmmd_report report = FMMD_REPORT_INIT;
    arrays.verify = 400;
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, &report, &error));
    ck_assert_double_eq_tol(log(report.potential_error / problem_error(&p)), 0, log(1.5));
    ck_assert_double_eq(report.gradient_error, -1);
    fmmd_plan_destroy(plan);
}
END_TEST

START_TEST(nothing_to_sum)
{
    size_t n = p.n;
    memset(p.sources, 0, 3 * n * sizeof(double));
    for (p.options.leaf_size = 0; p.options.leaf_size < 20; p.options.leaf_size += 10) {
        problem_solve(&p, engine);
        ck_assert(p.potential[0] == 0 && p.gradient[3 * n - 1] == 0);
    }
    problem empty = p;
    empty.n = 0;
    empty.targets = p.sources;
    p.potential[5] = 1;
    problem_solve(&empty, engine);
    ck_assert(p.potential[5] == 0);
    empty = (problem){p.options, .n = n, .sources = p.sources, .targets = p.sources,
                      .charges = p.charges};
    ck_assert_uint_eq(problem_solve(&empty, engine).n_targets, 0);
}
END_TEST

START_TEST(only_equal_points_are_skipped)
{
    memcpy(p.sources, (double[]){0, 0, 0, 1e-250, 0, 0, 0, -0.0, 0}, 9 * sizeof(double));
    p.options.outputs = FMMD_POTENTIAL;
    p.options.method = _i ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    problem_solve(&p, engine);
    ck_assert_double_eq_tol(p.potential[0] * 4 * M_PI * 1e-250 / p.charges[1], 1, 1e-12);

    p.options.outputs = FMMD_GRADIENT;
    fmmd_plan *plan = problem_plan(&p, engine);
    fmmd_arrays arrays = problem_arrays(&p);
    FAILS(fmmd_plan_apply(plan, &arrays, NULL, &error), FMMD_OVERFLOW, "gradient", "");
    fmmd_plan_destroy(plan);
}
END_TEST

START_TEST(a_wrong_option_is_named)
{
    static const struct {
        fmmd_options options;
        fmmd_status status;
        const char *field;
    } cases[] = {
        {{.kernel = "laplce"}, FMMD_INVALID, "kernel"},
        {{.tolerance = -1}, FMMD_INVALID, "tolerance"},
        {{.tolerance = NAN}, FMMD_INVALID, "tolerance"},
        {{.tolerance = 1e-15}, FMMD_TOLERANCE_UNREACHABLE, "tolerance"},
        {{.tolerance = 1e-3, .order = 4}, FMMD_INVALID, "order"},
        {{.order = 21}, FMMD_INVALID, "order"},
        {{.rank = 10}, FMMD_INVALID, "rank"},
        {{.order = 3, .rank = 27}, FMMD_INVALID, "rank"},
        {{.depth = -1}, FMMD_INVALID, "depth"},
        {{.leaf_size = -1}, FMMD_INVALID, "leaf_size"},
        {{.inputs = FMMD_FORCES}, FMMD_INVALID, "inputs"},
        {{.outputs = FMMD_VELOCITY}, FMMD_INVALID, "outputs"},
        {{.screening = 1}, FMMD_INVALID, "screening"},
    };
    for (size_t i = 0; i < FMMD_COUNT_OF(cases); i++) {
        fmmd_options options = cases[i].options;
        fmmd_plan *plan;
        FAILS(fmmd_plan_create(engine, &options, p.n, p.sources, 0, NULL, &plan, &error),
              FMMD_INVALID, "size", "");
        options.size = sizeof options;
        FAILS(fmmd_plan_create(engine, &options, p.n, p.sources, 0, NULL, &plan, &error),
              cases[i].status, cases[i].field, "");
        ck_assert_ptr_null(plan);
    }
}
END_TEST

/* No processor has both AVX2 and NEON, so at least one set is refused. */
START_TEST(an_instruction_set_that_cannot_run_is_refused)
{
    int refused = 0;
    for (fmmd_isa isa = 0; isa < FMMD_ISA_COUNT; isa++) {
        const fmmd_engine_options options = {sizeof options, .isa = fmmd_isa_name(isa)};
        fmmd_engine *own;
        const fmmd_status status = fmmd_engine_create(&options, &own, NULL);
        ck_assert_int_eq(status, fmmd_isa_runs_here(isa) ? FMMD_OK : FMMD_UNSUPPORTED);
        refused += status != FMMD_OK;
        fmmd_engine_destroy(own);
    }
    ck_assert_int_gt(refused, 0);
}
END_TEST

START_TEST(a_wrong_array_is_named)
{
    fmmd_plan *plan = problem_plan(&p, NULL), *other;
    fmmd_arrays arrays = problem_arrays(&p);
    p.charges[77] = INFINITY;
    FAILS(fmmd_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID, "charges", "source 77");
    arrays.hessian = p.gradient;
    FAILS(fmmd_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID, "outputs", "");
    arrays.charges = NULL;
    FAILS(fmmd_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID, "charges", "");
    p.sources[31] = NAN;
    FAILS(fmmd_plan_create(engine, NULL, 10, p.sources, 20, p.sources, &other, &error),
          FMMD_INVALID, "targets", "");
    FAILS(fmmd_plan_create(engine, NULL, 10, NULL, 0, NULL, &other, &error), FMMD_INVALID,
          "sources", "");
    fmmd_plan_destroy(plan);
}
END_TEST

START_TEST(structs_of_other_releases_work)
{
    struct {
        fmmd_options known;
        double later;
    } newer = {p.options, 0};
    fmmd_options resolved;
    newer.known.size = sizeof newer;
    SUCCEEDS(fmmd_options_resolve(&newer.known, &resolved, NULL, &error));
    newer.later = 1;
    FAILS(fmmd_options_resolve(&newer.known, &resolved, NULL, &error), FMMD_UNSUPPORTED, "size",
          "");
    newer.known.size = offsetof(fmmd_options, inputs);
    SUCCEEDS(fmmd_options_resolve(&newer.known, &resolved, NULL, &error));
    ck_assert(resolved.tolerance == p.options.tolerance && resolved.outputs == FMMD_POTENTIAL);
}
END_TEST

/* The record is intact, or from another revision, or has an index out of range. In the last two
 * cases the plan is built again from the stored points. */
START_TEST(a_record_gives_the_plan_back)
{
    if (_i % 2) {
        p.targets = shape_points(shape_named("sphere"), &(rng){3}, p.m);
    }
    problem_solve(&p, engine);
    fmmd_plan *plan = problem_plan(&p, engine), *copy;
    fmmd_record record = {0};
    fmmd_origin origin;
    SUCCEEDS(fmmd_plan_export(plan, &record, &error));
    if (_i / 2 == 1)
        *(char *)fmmd_record_find(&record, "tag", FMMD_TEXT)->data = '?';
    if (_i / 2 == 2)
        ((int32_t *)fmmd_record_find(&record, "u_items", FMMD_INT32)->data)[1] = INT32_MAX;
    const fmmd_control control = {.threads = 2};
    SUCCEEDS(fmmd_plan_import(engine, &record, &control, &copy, &origin, &error));
    ck_assert(repeats(copy, 2));
    fmmd_plan_destroy(copy);

    ((int32_t *)fmmd_record_find(&record, "source_order", FMMD_INT32)->data)[0] = -1;
    FAILS(fmmd_plan_import(engine, &record, &control, &copy, &origin, &error), FMMD_MALFORMED, "",
          "");
    fmmd_record_clear(&record);
    fmmd_plan_destroy(plan);
}
END_TEST

static fmmd_record shelf;

static void save_copy(void *context, const char *key, const fmmd_record *record)
{
    (void)key;
    for (const fmmd_entry *e = record->entries; e && e < record->entries + record->count; e++)
        memcpy(fmmd_record_add(context, e->name, e->element, e->rows, e->columns), e->data,
               e->rows * e->columns * fmmd_element_size(e->element));
}

static bool load_copy(void *context, const char *key, fmmd_record *record)
{
    save_copy(record, key, context);
    return record->count > 0;
}

/* A stored operator set gives the same bits, and one with an index out of range is built again. */
START_TEST(a_record_gives_the_operators_back)
{
    static const fmmd_origin expected[] = {FMMD_ORIGIN_BUILT, FMMD_ORIGIN_DISK, FMMD_ORIGIN_BUILT};
    p.options.m2l = _i % 2 ? FMMD_M2L_FFT : FMMD_M2L_SVD;
    p.options.order = _i < 2 ? 3 : 5; /* float32 and float64 */
    p.options.tolerance = 0;
    problem_solve(&p, NULL);
    fmmd_engine_set_backing(engine, (fmmd_backing){&shelf, load_copy, save_copy});
    for (int round = 0; round < 3; round++) {
        fmmd_plan *plan;
        fmmd_origin origin;
        if (round == 2)
            *(int32_t *)fmmd_record_find(&shelf, "inputs", FMMD_INT32)->data = 1 << 30;
        SUCCEEDS(fmmd_plan_build(engine, &p.options, &(fmmd_geometry){p.n, 0, p.sources, NULL, 0},
                                 &(fmmd_control){.threads = 2}, &plan, &origin, &error));
        ck_assert_int_eq(origin, expected[round]);
        ck_assert(repeats(plan, 2));
        fmmd_plan_destroy(plan);
        fmmd_engine_trim(engine);
    }
    fmmd_record_clear(&shelf);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("plans");
    tcase_add_checked_fixture(tests, open_case, close_case);
    tcase_add_loop_test(tests, the_bits_do_not_depend_on_the_threads, 0, 2);
    add_isa_tests(tests, a_right_hand_side_gives_the_same_bits_in_a_batch, 0, 2 * FMMD_ISA_COUNT);
    tcase_add_test(tests, verify_reports_the_real_error);
    tcase_add_test(tests, nothing_to_sum);
    tcase_add_loop_test(tests, only_equal_points_are_skipped, 0, 2);
    tcase_add_test(tests, a_wrong_option_is_named);
    tcase_add_test(tests, an_instruction_set_that_cannot_run_is_refused);
    tcase_add_test(tests, a_wrong_array_is_named);
    tcase_add_test(tests, structs_of_other_releases_work);
    tcase_add_loop_test(tests, a_record_gives_the_plan_back, 0, 6);
    tcase_add_loop_test(tests, a_record_gives_the_operators_back, 0, 4);
    return run_tests("plans", tests);
}
