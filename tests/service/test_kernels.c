/* The other kernels through the real daemon: each encoding, the cache, and the C client. */
#include "calls.h"
#include "jobs.h"

#include "base/fields.h"

#include <fmmd/client.h>

#include <stdlib.h>
#include <string.h>

enum { N = 900, RHS = 2 };

static const char *const names[] = {"dipoles-3", "yukawa", "helmholtz", "stokes"};
static const int highest_orders[] = {5, 5, 6, 4};

START_TEST(the_client_gets_the_same_bits_after_a_restart)
{
    fmmd_error error;
    fmmd_client *client;
    fmmd_client_plan *plan;
    rng r = {1};
    double *points = shape_points(shape_named("cube"), &r, N);
    fmmd_options options = job_options(job_named(names[_i]), 3e-2, points, N);
    options.leaf_size = 15;
    options.depth = 3;
    fmmd_arrays before = job_arrays(&options, (size_t)RHS * N, (size_t)RHS * N, &(rng){2}, -1);
    fmmd_arrays after = job_arrays(&options, (size_t)RHS * N, (size_t)RHS * N, &(rng){2}, -1);
    fmmd_report report = FMMD_REPORT_INIT;
    before.rhs = after.rhs = RHS;
    before.verify = N;
    before.refine = FMMD_OFF; /* so that it takes the same tested plan as an apply */

    SUCCEEDS(fmmd_client_create(server.address, NULL, &client, &error));
    SUCCEEDS(fmmd_client_evaluate(client, &options, N, points, 0, NULL, &before, &report, &error));
    const double wrong = exact_error(&options, N, points, N, NULL, &before, 100);
    ck_assert_double_le(wrong, options.tolerance);
    const double measured = *fmmd_report_error(&report, __builtin_ctz(options.outputs));
    ck_assert(measured > 0 && measured <= options.tolerance);

    SUCCEEDS(fmmd_client_plan_create(client, &options, N, points, 0, NULL, &plan, &error));
    restart_server(NULL);
    fmmd_client_plan_destroy(plan);
    test_reply listed = get("/v1/operators");
    ck_assert_uint_eq(json_array_size(json_at(listed.json, "operators")), 0);
    expect_status(listed, 200);
    SUCCEEDS(fmmd_client_plan_create(client, &options, N, points, 0, NULL, &plan, &error));
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_client_plan_describe(plan, &info);
    EXPECT_TREE(info.order, highest_orders[_i]);
    SUCCEEDS(fmmd_client_plan_apply(plan, &after, NULL, &error));
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        if (options.outputs >> i & 1)
            ck_assert_mem_eq(*fmmd_arrays_output(&before, i), *fmmd_arrays_output(&after, i),
                             sizeof(double) * RHS * N * fmmd_outputs[i].width);

    fmmd_client_plan_destroy(plan);
    fmmd_client_destroy(client);
    job_arrays_free(&before);
    job_arrays_free(&after);
    free(points);
}
END_TEST

START_TEST(operators_for_several_levels_come_back_from_disk)
{
    const char *fields = TREE ",'kernel':'helmholtz','wavenumber':{'real':-2,'imag':0.5}";
    expect_plan(post_cloud("/v1/plans", 1, 3000, fields), 201, "built");
    restart_server(NULL);
    test_reply reply = post_cloud("/v1/plans", 1, 3000, fields);
    ck_assert_str_eq(string_at(reply.json, "cache.operators"), "disk");
    ck_assert_int_ge(json_integer_value(json_at(reply.json, "depth")), 3);
    expect_plan(reply, 200, "disk");
}
END_TEST

START_TEST(complex_numbers_in_json_and_raw)
{
    const double sources[] = {0, 0, 0, 2, 0, 1};
    const double strengths[] = {1, -2, 3, 0.5, 1, 0, 0, 1, 2, 0, 0, 0, 3, 1, 0, 0};
    const fmmd_options options = {.kernel = "helmholtz", .wavenumber = {1.5, 0.25}};
    const test_plan plan =
        expect_plan(post_json("/v1/plans",
                              text("{'sources':[[0,0,0],[2,0,1]],'kernel':'helmholtz','wavenumber':"
                                   "{'real':1.5,'imag':0.25},'inputs':['dipoles','charges']}")),
                    201, "built");
    test_reply raw = http_send(&server, (test_request){.path = plan.apply,
                                                       .type = RAW_TYPE,
                                                       .body = strengths,
                                                       .size = sizeof strengths});
    double potential[4];
    ck_assert_uint_eq(raw.size, sizeof potential);
    memcpy(potential, raw.body, sizeof potential);
    const fmmd_arrays arrays = {
        .charges = strengths, .dipoles = strengths + 4, .potential = potential};
    ck_assert_double_le(exact_error(&options, 2, sources, 2, NULL, &arrays, 100), 1e-14);

    test_reply json =
        post_json(plan.apply, text("{'charges':{'real':[1,3],'imag':[-2,0.5]},'dipoles':"
                                   "{'real':[[1,0,2],[0,3,0]],'imag':[[0,1,0],[0,1,0]]}}"));
    for (int part = 0; part < 2; part++) {
        double *numbers =
            numbers_of(json_at(json.json, part ? "potential.imag" : "potential.real"), 2);
        ck_assert(numbers[0] == potential[part] && numbers[1] == potential[2 + part]);
        free(numbers);
    }
    expect_status(raw, 200);
    expect_status(json, 200);
}
END_TEST

START_TEST(what_a_kernel_lacks_is_named)
{
    static const char *const cases[][2] = {
        {"outputs", "'kernel':'yukawa','screening':1,'charges':[1],'outputs':['hessian']"},
        {"inputs", "'kernel':'stokes','charges':[1]"},
        {"screening", "'kernel':'yukawa','screening':-1,'charges':[1]"},
        {"screening", "'kernel':'helmholtz','screening':1,'charges':[1]"},
        {"wavenumber", "'kernel':'helmholtz','wavenumber':{'real':1,'imag':-1},'charges':[1]"},
        {"charges", "'kernel':'yukawa','screening':1,'charges':{'real':[1],'imag':[1]}"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_problem(post_json("/v1/evaluate", text("{'sources':[[0,0,0]],%s}", cases[i][1])),
                       422, "invalid", cases[i][0]);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("kernels");
    TCase *tests = add_served_case(suite, "kernels");
    tcase_add_loop_test(tests, the_client_gets_the_same_bits_after_a_restart, 0, 4);
    tcase_add_test(tests, operators_for_several_levels_come_back_from_disk);
    tcase_add_test(tests, complex_numbers_in_json_and_raw);
    tcase_add_test(tests, what_a_kernel_lacks_is_named);
    return run_suite(suite);
}
