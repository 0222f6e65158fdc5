/* The estimate of the error, and refinement: in documents, raw replies, the metrics and the C
 * client. */
#include "calls.h"

#include <fmmd/client.h>

#include <math.h>
#include <stdlib.h>

enum { CIRCLES = 48, ON_CIRCLE = 2 * CIRCLES, N = CIRCLES * ON_CIRCLE, M = 400 };
static const double tolerance = 1e-3;

static double sources[N][3], charges[N], exact[4 * M], computed[4 * M], *targets;
static fmmd_client *client;
static fmmd_client_plan *plan;
static fmmd_options options;
static fmmd_arrays arrays;
static fmmd_report report;
static fmmd_error error;

/* A unit sphere whose charges are the weights of Fejer's first rule, so that their field inside
 * cancels. One charge is raised by 1e-5 of the total, and only its faint field remains. Equal
 * charges would not cancel on these points, so a plan cannot foresee this, and misses. */
static void make_shell(void)
{
    for (int i = 0; i < N; i++) {
        const int circle = i / ON_CIRCLE;
        const double polar = M_PI * (circle + 0.5) / CIRCLES, around = 2 * M_PI * i / ON_CIRCLE;
        sources[i][0] = sin(polar) * cos(around);
        sources[i][1] = sin(polar) * sin(around);
        sources[i][2] = cos(polar);
        charges[i] = 1.0 / N;
        for (int k = 1; k <= CIRCLES / 2; k++)
            charges[i] -= 2 * cos(2 * k * polar) / (4 * k * k - 1) / N;
    }
    charges[N / 2] += 1e-5;
    targets = random_numbers(1, 3 * M, -0.3, 0.3);
    direct_sum(N, sources[0], charges, M, targets, exact, exact + M);
}

static void start(void)
{
    make_shell();
    options = (fmmd_options){sizeof options, .outputs = FMMD_POTENTIAL | FMMD_GRADIENT,
                             .tolerance = tolerance, .leaf_size = 40};
    arrays = (fmmd_arrays){sizeof arrays, .charges = charges, .potential = computed,
                           .gradient = computed + M};
    report = (fmmd_report)FMMD_REPORT_INIT;
    SUCCEEDS(fmmd_client_create(server.address, NULL, &client, &error));
    SUCCEEDS(fmmd_client_plan_create(client, &options, N, sources[0], M, targets, &plan, &error));
}

static void finish(void)
{
    fmmd_client_plan_destroy(plan);
    fmmd_client_destroy(client);
    free(targets);
}

/* The error of the gradient, which follows the potential in `outputs`. */
static double true_error(const void *outputs)
{
    return relative_error(3 * M, (const double *)outputs + M, exact + M);
}

static double checked(const char *outcome)
{
    return metric(text("fmmd_checked_results_total{outcome='%s'}", outcome));
}

static test_reply apply_raw(const char *query)
{
    const char *path = text("/v1/plans/%s/apply%s", fmmd_client_plan_id(plan), query);
    test_reply reply = http_send(
        &server,
        (test_request){.path = path, .type = RAW_TYPE, .body = charges, .size = sizeof charges});
    ck_assert_int_eq(reply.status, 200);
    return reply;
}

static double estimate_header(const test_reply *reply)
{
    static const char name[] = "Fmmd-Estimated-Error: ";
    const char *found = strstr(reply->head, name);
    ck_assert_ptr_nonnull(found);
    return strtod(found + strlen(name), NULL);
}

START_TEST(an_apply_reports_a_miss_and_refines_when_asked)
{
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    const double missed = true_error(computed);
    ck_assert_double_gt(missed, 3 * tolerance);
    ck_assert(report.tolerance_met == 0 && report.refinements == 0);
    ck_assert(report.gradient_estimate > missed / 3 && report.gradient_estimate < 3 * missed);
    ck_assert(report.potential_estimate > 0 && report.potential_estimate <= tolerance);
    ck_assert(report.estimated_error == report.gradient_estimate && report.hessian_estimate == -1);

    arrays.refine = FMMD_ON;
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    ck_assert_double_le(true_error(computed), tolerance);
    ck_assert(report.tolerance_met == 1 && report.refinements > 0);
    ck_assert_msg(true_error(computed) > 1e-8, "it fell back to the direct sum");

    /* A matvec is the plan as it was, and adds nothing to the checked results. */
    SUCCEEDS(fmmd_client_matvec(plan, charges, computed));
    ck_assert_double_eq(true_error(computed), missed);
    ck_assert(checked("met") == 1 && checked("missed") == 1 && checked("no_tolerance") == 0);
    ck_assert_double_eq(metric("fmmd_refinements_total"), report.refinements);

    test_reply status = get("/v1/status");
    const json_t *recent = json_at(status.json, "recent");
    ck_assert_ptr_null(json_object_get(json_array_get(recent, 0), "estimated_error"));
    ck_assert_double_eq(
        json_number_value(json_at(json_array_get(recent, 1), "estimated_error.gradient")),
        report.gradient_estimate);
    ck_assert(json_is_false(json_at(json_array_get(recent, 2), "tolerance_met")));
    reply_free(&status);
}
END_TEST

static fmmd_status evaluate(fmmd_switch refine, fmmd_switch estimate)
{
    arrays.refine = refine;
    arrays.estimate = estimate;
    return fmmd_client_evaluate(client, &options, N, sources[0], M, targets, &arrays, &report,
                                &error);
}

START_TEST(a_one_shot_sum_refines_unless_told_otherwise)
{
    SUCCEEDS(evaluate(FMMD_DEFAULT, FMMD_DEFAULT));
    ck_assert(true_error(computed) <= tolerance && report.tolerance_met == 1);
    SUCCEEDS(evaluate(FMMD_OFF, FMMD_DEFAULT));
    ck_assert(true_error(computed) > tolerance && report.tolerance_met == 0);
    SUCCEEDS(evaluate(FMMD_DEFAULT, FMMD_OFF));
    ck_assert(true_error(computed) > tolerance && report.tolerance_met == -1);
    ck_assert(report.estimated_error == -1 && report.gradient_estimate == -1);
    FAILS(evaluate(FMMD_ON, FMMD_OFF), FMMD_INVALID, "refine", "needs the estimate");
    FAILS(evaluate(FMMD_OFF + 1, FMMD_DEFAULT), FMMD_INVALID, "refine", "FMMD_ON");

    options.tolerance = 0;
    options.order = 3;
    SUCCEEDS(evaluate(FMMD_ON, FMMD_DEFAULT));
    ck_assert(report.estimated_error > 0 && report.tolerance_met == -1 && report.refinements == 0);
    ck_assert_double_eq(checked("no_tolerance"), 1);
}
END_TEST

/* The plan of a one-shot sum is a draft, with no test. For dipoles on a sphere, the test leads to
 * other operators. Whatever came before, each kind of request must get the same bits. */
START_TEST(a_draft_is_tested_before_it_is_applied)
{
    enum { FIRST, AFTER_DRAFT, AGAIN, FRESH, SUMS };
    static double results[SUMS][N];
    const fmmd_options layer = {sizeof layer, .inputs = FMMD_DIPOLES, .tolerance = tolerance,
                                .leaf_size = 40};
    for (int i = 0; i < SUMS; i++) {
        const fmmd_arrays own = {sizeof own, .dipoles = sources[0], .potential = results[i]};
        fmmd_client_plan *tested;
        if (i == FIRST || i == AGAIN) {
            SUCCEEDS(
                fmmd_client_evaluate(client, &layer, N, sources[0], 0, NULL, &own, NULL, &error));
            continue;
        }
        SUCCEEDS(fmmd_client_plan_create(client, &layer, N, sources[0], 0, NULL, &tested, &error));
        if (i == FRESH) {
            const char *path = text("/v1/plans/%s", fmmd_client_plan_id(tested));
            expect_status(http_send(&server, (test_request){.method = "DELETE", .path = path}),
                          204);
            fmmd_client_plan_destroy(tested);
            SUCCEEDS(
                fmmd_client_plan_create(client, &layer, N, sources[0], 0, NULL, &tested, &error));
        }
        SUCCEEDS(fmmd_client_plan_apply(tested, &own, NULL, &error));
        fmmd_client_plan_destroy(tested);
    }
    ck_assert_mem_eq(results[FIRST], results[AGAIN], sizeof *results);
    ck_assert_mem_eq(results[AFTER_DRAFT], results[FRESH], sizeof *results);
    ck_assert_mem_ne(results[FIRST], results[FRESH], sizeof *results);
}
END_TEST

START_TEST(a_raw_reply_has_the_check_in_its_headers)
{
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    test_reply reply = apply_raw("");
    ck_assert_double_eq(estimate_header(&reply), report.estimated_error);
    ck_assert_ptr_nonnull(strstr(reply.head, "Fmmd-Tolerance-Met: false\r\n"));
    reply_free(&reply);

    reply = apply_raw("?refine=true&rhs=1&estimate=true");
    ck_assert(true_error(reply.body) <= tolerance && estimate_header(&reply) <= tolerance);
    ck_assert_ptr_nonnull(strstr(reply.head, "Fmmd-Tolerance-Met: true\r\n"));
    reply_free(&reply);

    reply = apply_raw("?estimate=false&refine=false");
    ck_assert_ptr_null(strstr(reply.head, "Fmmd-"));
    ck_assert_mem_eq(reply.body, computed, sizeof computed);
    reply_free(&reply);
}
END_TEST

START_TEST(a_description_says_whether_the_plan_is_linear)
{
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_client_plan_describe(plan, &info);
    ck_assert(!info.is_linear);

    fmmd_client_plan_destroy(plan);
    options.precision = FMMD_PRECISION_FLOAT64;
    SUCCEEDS(fmmd_client_plan_create(client, &options, N, sources[0], M, targets, &plan, &error));
    fmmd_client_plan_describe(plan, &info);
    ck_assert(info.is_linear);

    restart_server(NULL);
    test_reply stored = get(text("/v1/plans/%s", fmmd_client_plan_id(plan)));
    ck_assert(json_is_true(json_at(stored.json, "linear")));
    expect_plan(stored, 200, "disk");
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("estimate");
    TCase *tests = add_served_case(suite, "inside a charged shell");
    tcase_add_checked_fixture(tests, start, finish);
    tcase_add_test(tests, an_apply_reports_a_miss_and_refines_when_asked);
    tcase_add_test(tests, a_one_shot_sum_refines_unless_told_otherwise);
    tcase_add_test(tests, a_draft_is_tested_before_it_is_applied);
    tcase_add_test(tests, a_raw_reply_has_the_check_in_its_headers);
    tcase_add_test(tests, a_description_says_whether_the_plan_is_linear);
    return run_suite(suite);
}
