/* Every field of Stokes flow, Biot-Savart and Maxwell, and softening, through the real daemon and
 * the C client. */
#include "calls.h"
#include "jobs.h"

#include "base/catalogue.h"
#include "base/fields.h"

#include <fmmd/client.h>

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { N = 7, M = 5, RHS = 2 };

static fmmd_error error;
static fmmd_client *client;

static void open_client(void)
{
    SUCCEEDS(fmmd_client_create(server.address, NULL, &client, &error));
}

static void close_client(void)
{
    fmmd_client_destroy(client);
}

/* ---- Closed forms ---- */

/* The number at `index` of an array that is complex, or real. */
static double complex number(const double *array, size_t index, bool is_complex)
{
    return is_complex ? array[2 * index] + I * array[2 * index + 1] : array[index];
}

/* Component a of the vector at `v` times r. */
static double complex cross(const double *v, bool is_complex, const double r[3], int a)
{
    return number(v, (a + 1) % 3, is_complex) * r[(a + 2) % 3] -
           number(v, (a + 2) % 3, is_complex) * r[(a + 1) % 3];
}

static void add_flow(const fmmd_arrays *in, size_t j, const double r[3], double complex out[4])
{
    const double rho = sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]), cube = pow(rho, 3);
    const double *f = in->forces + 3 * j, *s = in->stresslets + 9 * j;
    const double fr = f[0] * r[0] + f[1] * r[1] + f[2] * r[2];
    double rsr = 0;
    for (int k = 0; k < 9; k++)
        rsr += r[k / 3] * s[k] * r[k % 3] / (rho * rho);
    for (int a = 0; a < 3; a++)
        out[a] +=
            (f[a] * rho * rho + r[a] * (fr + 6 * rsr) + cross(in->torques + 3 * j, false, r, a)) /
            (8 * M_PI * cube);
    out[3] += (fr + 2 * (3 * rsr - s[0] - s[4] - s[8])) / (4 * M_PI * cube);
}

/* The first output of a kernel at x, and for Stokes the pressure after it. */
static void field_at(const fmmd_options *options, const double *sources, const fmmd_arrays *in,
                     size_t rhs, const double x[3], double complex out[4])
{
    memset(out, 0, 4 * sizeof *out);
    for (size_t j = rhs * N; j < (rhs + 1) * N; j++) {
        const double *y = sources + 3 * (j % N), r[3] = {x[0] - y[0], x[1] - y[1], x[2] - y[2]};
        const double rho = sqrt(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
        const double complex phase = I * number(options->wavenumber, 0, true) * rho;
        const double complex green = cexp(phase) / (4 * M_PI * rho);
        const double complex slope = green * (phase - 1) / (rho * rho);
        if (in->forces)
            add_flow(in, j, r, out);
        for (int a = 0; a < 3 && in->currents; a++)
            out[a] += !in->charges ? -slope * cross(in->currents + 3 * j, false, r, a)
                                   : green * number(in->currents, 3 * j + a, true) +
                                         slope * (number(in->charges, j, true) * r[a] -
                                                  cross(in->magnetic_currents + 6 * j, true, r, a));
    }
}

/* Output `bit` at x. The derivatives are central differences, which are good to about 1e-9. */
static void output_at(const fmmd_options *options, const double *sources, const fmmd_arrays *in,
                      size_t rhs, const double x[3], unsigned bit, double complex out[9])
{
    const double step = 1e-5;
    double complex slopes[3][3], ahead[4], behind[4];
    for (int b = 0; b < 3; b++) {
        double moved[3] = {x[0], x[1], x[2]};
        moved[b] = x[b] + step;
        field_at(options, sources, in, rhs, moved, ahead);
        moved[b] = x[b] - step;
        field_at(options, sources, in, rhs, moved, behind);
        for (int a = 0; a < 3; a++)
            slopes[a][b] = (ahead[a] - behind[a]) / (2 * step);
    }
    field_at(options, sources, in, rhs, x, out);
    if (bit == FMMD_PRESSURE)
        out[0] = out[3];
    if (bit == FMMD_DIVERGENCE)
        out[0] = slopes[0][0] + slopes[1][1] + slopes[2][2];
    for (int a = 0; a < 3 && bit == FMMD_CURL; a++)
        out[a] = slopes[(a + 2) % 3][(a + 1) % 3] - slopes[(a + 1) % 3][(a + 2) % 3];
    if (bit & (FMMD_VELOCITY_GRADIENT | FMMD_FIELD_GRADIENT))
        memcpy(out, slopes, sizeof slopes);
}

/* ---- The client ---- */

START_TEST(every_field_travels_both_ways)
{
    static const char *const names[] = {"stokes", "biot_savart", "maxwell"};
    const fmmd_kernel_info *kernel = fmmd_kernel_find(names[_i / 2]);
    const bool is_complex = kernel->is_complex;
    const fmmd_options options = {sizeof options, kernel->name,
                                  .wavenumber = {1.5 * is_complex, 0.25 * is_complex},
                                  .inputs = kernel->inputs, .outputs = kernel->outputs};
    double *sources = random_numbers(1, 3 * N, -1, 1), *targets = random_numbers(2, 3 * M, 1.5, 3);
    fmmd_arrays arrays = job_arrays(&options, (size_t)RHS * N, (size_t)RHS * M, &(rng){3}, -1);
    fmmd_report report = FMMD_REPORT_INIT;
    fmmd_client_plan *plan = NULL;
    arrays.rhs = RHS;
    arrays.verify = M;
    if (_i % 2) {
        SUCCEEDS(fmmd_client_plan_create(client, &options, N, sources, M, targets, &plan, &error));
        SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    } else {
        SUCCEEDS(fmmd_client_evaluate(client, &options, N, sources, M, targets, &arrays, &report,
                                      &error));
    }
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        const double *values = *fmmd_arrays_output(&arrays, i);
        const double figures[] = {*fmmd_report_error(&report, i),
                                  *fmmd_report_estimate(&report, i)};
        for (int k = 0; k < 2; k++)
            ck_assert(values ? figures[k] >= 0 && figures[k] <= 1e-6 : figures[k] == -1);
        double wrong = 0, size = 0;
        for (size_t row = 0, width = fmmd_outputs[i].width; values && row < (size_t)RHS * M;
             row++) {
            double complex exact[9];
            output_at(&options, sources, &arrays, row / M, targets + 3 * (row % M), 1U << i, exact);
            for (size_t k = 0; k < width; k++) {
                wrong = hypot(wrong, cabs(number(values, row * width + k, is_complex) - exact[k]));
                size = hypot(size, cabs(exact[k]));
            }
        }
        ck_assert_msg(wrong <= 1e-6 * size, "the %s is off by %g", fmmd_outputs[i].name,
                      wrong / size);
    }
    fmmd_client_plan_destroy(plan);
    job_arrays_free(&arrays);
    free(sources);
    free(targets);
}
END_TEST

/* The source is at the origin and the target at (0, 0, 1). With a wavenumber of 2 pi, 4 pi G is 1
 * there, and its slope is 2 pi i - 1. */
START_TEST(maxwell_takes_its_currents_first)
{
    const double source[3] = {0}, target[] = {0, 0, 1};
    const double strengths[14] = {[0] = 2, [6] = 3, [12] = 5}; /* along x, along x, and a charge */
    const double exact[] = {2, 0, -3, 6 * M_PI, -5, 10 * M_PI};
    fmmd_options options = {sizeof options, "maxwell", .wavenumber = {2 * M_PI},
                            .method = FMMD_METHOD_DIRECT};
    double field[6];
    fmmd_client_plan *plan;
    for (int is_whole = 0; is_whole < 2; is_whole++) {
        options.inputs = is_whole ? FMMD_RADIATORS : 0;
        SUCCEEDS(fmmd_client_plan_create(client, &options, 1, source, 1, target, &plan, &error));
        ck_assert_int_eq(fmmd_client_matvec(plan, strengths, field), FMMD_OK);
        for (int k = 0; k < 6; k++)
            ck_assert_double_eq_tol(4 * M_PI * field[k], is_whole || k < 2 ? exact[k] : 0, 1e-12);
        if (!is_whole)
            fmmd_client_plan_destroy(plan);
    }

    test_request request = {.path = text("/v1/plans/%s/apply", fmmd_client_plan_id(plan)),
                            .type = RAW_TYPE,
                            .body = strengths,
                            .size = sizeof strengths};
    test_reply reply = http_send(&server, request);
    ck_assert_uint_eq(reply.size, sizeof field);
    ck_assert_mem_eq(reply.body, field, sizeof field);
    expect_status(reply, 200);
    request.size -= sizeof(double);
    reply = http_send(&server, request);
    ck_assert_ptr_nonnull(strstr(reply.body, "currents, magnetic_currents, charges"));
    expect_problem(reply, 422, "invalid", "currents");
    reply = get(text("/v1/plans/%s", fmmd_client_plan_id(plan)));
    ck_assert_ptr_nonnull(strstr(reply.body, text("['currents','magnetic_currents','charges']")));
    expect_status(reply, 200);
    fmmd_client_plan_destroy(plan);
}
END_TEST

/* Members past a struct's size are neither read nor written. */
START_TEST(the_structs_of_an_older_program_still_serve)
{
    const double points[] = {0, 0, 0, 0, 0, 1}, forces[] = {0, 0, 1, 0, 0, 0};
    double velocity[6], pressure[] = {7, 7};
    const fmmd_options options = {offsetof(fmmd_options, softening), "stokes", .softening = 1};
    const fmmd_arrays arrays = {offsetof(fmmd_arrays, stresslets), .forces = forces,
                                .velocity = velocity, .torques = points, .pressure = pressure};
    fmmd_report report = {offsetof(fmmd_report, pressure_error), .pressure_error = 7,
                          .divergence_estimate = 7};
    SUCCEEDS(fmmd_client_evaluate(client, &options, 2, points, 0, NULL, &arrays, &report, &error));
    ck_assert_double_eq_tol(4 * M_PI * velocity[5], 1, 1e-6);
    ck_assert_int_eq(report.tolerance_met, 1);
    ck_assert(pressure[1] == 7 && report.pressure_error == 7 && report.divergence_estimate == 7);
}
END_TEST

/* ---- Softening ---- */

/* At half the radius of the spline, 4 pi G is 28 / (15 h). */
START_TEST(a_softened_plan_comes_back_from_the_cache)
{
    const double points[] = {0, 0, 0, 1, 0, 0}, charges[] = {15, 0};
    const fmmd_options options = {sizeof options, .softening = 2};
    double once[2], potential[2];
    fmmd_client_plan *plan;
    const fmmd_arrays arrays = {sizeof arrays, .charges = charges, .potential = once};
    SUCCEEDS(fmmd_client_evaluate(client, &options, 2, points, 0, NULL, &arrays, NULL, &error));
    ck_assert_double_eq_tol(4 * M_PI * once[1], 14, 14e-6);
    SUCCEEDS(fmmd_client_plan_create(client, &options, 2, points, 0, NULL, &plan, &error));
    for (int turn = 0; turn < 3; turn++) { /* in memory, on disk, and loaded again */
        if (turn == 1)
            restart_server(NULL);
        test_reply reply = get(text("/v1/plans/%s", fmmd_client_plan_id(plan)));
        ck_assert_double_eq(json_real_value(json_at(reply.json, "softening")), 2);
        expect_plan(reply, 200, turn == 1 ? "disk" : "memory");
        ck_assert_int_eq(fmmd_client_matvec(plan, charges, potential), FMMD_OK);
        ck_assert_double_eq_tol(4 * M_PI * potential[1], 14, 14e-6);
    }
    fmmd_client_plan_destroy(plan);
}
END_TEST

START_TEST(a_softened_tree_gives_the_same_bits_after_a_restart)
{
    enum { POINTS = 1500 };
    double *points = random_numbers(1, 3 * POINTS, 0, 1), before[POINTS];
    const char *fields = TREE ",'softening':0.2";
    const test_plan plan = expect_plan(post_cloud("/v1/plans", 1, POINTS, fields), 201, "built");
    for (int turn = 0; turn < 2; turn++) {
        test_reply reply = http_send(&server, (test_request){.path = plan.apply,
                                                             .type = RAW_TYPE,
                                                             .body = points,
                                                             .size = sizeof before});
        ck_assert_uint_eq(reply.size, sizeof before);
        if (turn == 0) {
            memcpy(before, reply.body, sizeof before);
            restart_server(NULL);
        }
        ck_assert_mem_eq(reply.body, before, sizeof before);
        expect_status(reply, 200);
    }
    free(points);
}
END_TEST

START_TEST(no_softening_leaves_the_id_and_the_description_alone)
{
    const test_plan plain = expect_plan(post_cloud("/v1/plans", 1, N, ""), 201, "built");
    test_reply reply = post_cloud("/v1/plans", 1, N, "'softening':-0.0");
    ck_assert_ptr_null(json_object_get(reply.json, "softening"));
    ck_assert_str_eq(string_at(reply.json, "id"), plain.id);
    expect_plan(reply, 200, "memory");
    expect_plan(post_cloud("/v1/plans", 1, N, "'softening':0.1"), 201, "built");
    expect_plan(post_cloud("/v1/plans", 1, N, "'softening':0.2"), 201, "built");
    expect_problem(post_cloud("/v1/plans", 1, N, "'softening':-1"), 422, "invalid", "softening");
    expect_problem(post_cloud("/v1/plans", 1, N, "'softening':1,'kernel':'stokes'"), 422, "invalid",
                   "softening");
    expect_problem(post_cloud("/v1/plans", 1, N, "'softening':1,'outputs':['hessian']"), 422,
                   "unsupported", "softening");
}
END_TEST

/* ---- Shapes and sizes ---- */

static void expect_json(const json_t *value, const char *expected)
{
    char *found = json_dumps(value, JSON_COMPACT);
    ck_assert_str_eq(found, text("%s", expected));
    free(found);
}

START_TEST(the_info_has_the_order_the_shapes_and_softening)
{
    test_reply reply = get("/v1/info");
    const json_t *kernels = json_at(reply.json, "kernels");
    for (size_t i = 0; i < json_array_size(kernels); i++)
        ck_assert_ptr_eq(json_at(json_array_get(kernels, i), "softening"), json_boolean(i == 0));
    expect_json(json_at(json_array_get(kernels, 3), "inputs"), "['forces','stresslets','torques']");
    expect_json(json_at(json_array_get(kernels, 5), "inputs"),
                "['currents','magnetic_currents','charges']");
    expect_json(json_at(reply.json, "shapes.stresslets"), "[3,3]");
    expect_json(json_at(reply.json, "shapes.field_gradient"), "[3,3]");
    expect_status(reply, 200);
}
END_TEST

START_TEST(stresslets_are_matrices)
{
    static const char *const cases[][2] = {
        {"[[1,2,3,4,5,6,7,8,9]]", "shape [1, 9], but the plan's 1 sources need [1, 3, 3]"},
        {"[[1,2,3],[4,5,6],[7,8,9]]", "shape [3, 3], but"},
        {"[[[1,2,3],[4,5,6]]]", "shape [1, 2, 3], but"},
        {"[[[1,2,3],[4,5,6],[7,8]]]", "stresslets[0] does not fit"},
        {"[[[[[1]]]]]", "more than 4 lists deep"},
        {"[]", "shape [0, 3, 3], but"},
    };
    const char *start = "'kernel':'stokes','outputs':['velocity_gradient'],'targets':[[0,0,1]]";
    for (int i = 0; i < COUNT_OF(cases); i++) {
        test_reply reply = post_json(
            "/v1/evaluate", text("{%s,'sources':[[0,0,0]],'stresslets':%s}", start, cases[i][0]));
        ck_assert_msg(strstr(string_at(reply.json, "detail"), cases[i][1]), "%s", reply.body);
        expect_problem(reply, 422, "invalid", "stresslets");
    }
    test_reply reply =
        post_json("/v1/evaluate", text("{%s,'sources':[],'stresslets':[[],[]]}", start));
    const json_t *second = json_array_get(json_at(reply.json, "velocity_gradient"), 1);
    ck_assert_uint_eq(json_array_size(json_array_get(second, 0)), 3);
    free(numbers_of(second, 9));
    expect_status(reply, 200);
}
END_TEST

START_TEST(an_unknown_field_is_answered_with_all_the_others)
{
    test_reply reply = post_json("/v1/evaluate", text("{'sources':[],'stresslet':[]}"));
    ck_assert_msg(strstr(reply.body, "stresslets, torques") && strstr(reply.body, "softening;"),
                  "%s", reply.body);
    expect_problem(reply, 422, "invalid", "stresslet");
}
END_TEST

/* The pressures take 4.8 MB, and the gradients nine times that. */
START_TEST(the_memory_limit_counts_all_nine_numbers)
{
    enum { TARGETS = 2000, MANY = 300 };
    restart_server((const char *[]){"--max-memory", "32M", NULL});
    const fmmd_options options = {sizeof options, "stokes", .outputs = FMMD_FLOW};
    double *numbers = random_numbers(1, 3 * TARGETS, 0, 1);
    double *results = malloc(sizeof(double[MANY][TARGETS][9]));
    fmmd_client_plan *plan;
    SUCCEEDS(
        fmmd_client_plan_create(client, &options, 1, numbers, TARGETS, numbers, &plan, &error));
    fmmd_arrays arrays = {sizeof arrays, MANY, .forces = numbers, .velocity_gradient = results};
    FAILS(fmmd_client_plan_apply(plan, &arrays, NULL, &error), FMMD_TOO_LARGE, "", "--max-memory");
    arrays = (fmmd_arrays){sizeof arrays, MANY, .forces = numbers, .pressure = results};
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, NULL, &error));
    fmmd_client_plan_destroy(plan);
    free(results);
    free(numbers);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("fields");
    TCase *tests = add_served_case(suite, "fields");
    tcase_add_checked_fixture(tests, open_client, close_client);
    tcase_add_loop_test(tests, every_field_travels_both_ways, 0, 6);
    tcase_add_test(tests, maxwell_takes_its_currents_first);
    tcase_add_test(tests, the_structs_of_an_older_program_still_serve);
    tcase_add_test(tests, a_softened_plan_comes_back_from_the_cache);
    tcase_add_test(tests, a_softened_tree_gives_the_same_bits_after_a_restart);
    tcase_add_test(tests, no_softening_leaves_the_id_and_the_description_alone);
    tcase_add_test(tests, the_info_has_the_order_the_shapes_and_softening);
    tcase_add_test(tests, stresslets_are_matrices);
    tcase_add_test(tests, an_unknown_field_is_answered_with_all_the_others);
    tcase_add_test(tests, the_memory_limit_counts_all_nine_numbers);
    return run_suite(suite);
}
