/* The real daemon's answers to bad requests. Each test sends many to one daemon, which must then
 * exit cleanly, so under a sanitizer no refusal may leak. */
#include "calls.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A good request, with one field replaced. */
static test_reply evaluate_with(const char *field, const char *value)
{
    const char *sources = strcmp(field, "sources") != 0 ? "'sources':[[0,0,0],[1,0,0]]," : "";
    const char *charges = strcmp(field, "charges") != 0 ? "'charges':[1,2]," : "";
    return post_json("/v1/evaluate", text("{%s%s'%s':%s}", sources, charges, field, value));
}

START_TEST(a_wrong_field_is_named)
{
    static const char *const wrong[][2] = {
        {"sources", "'text'"},
        {"sources", "null"},
        {"sources", "[0,0,0]"},
        {"sources", "[[0,0],[1,0]]"},
        {"sources", "[[0,0,0],[1,0]]"},
        {"sources", "[[0,0,0],[1,0,'0']]"},
        {"sources", "[[],[]]"},
        {"sources", "[[[[0]]]]"},
        {"sources", "{'real':[[0,0,0]],'imag':[[0,0,0]]}"},
        {"sources", "{'dtype':'float64','shape':[2,3],'offset':0}"},
        {"targets", "[[1,2]]"},
        {"targets", "3"},
        {"charges", "[1]"},
        {"charges", "[1,true]"},
        {"charges", "[[1],[2]]"},
        {"charges", "[[[1,2]]]"},
        {"charges", "{'real':[1,2],'imag':[0,1]}"},
        {"charges", "{'real':[1,2]}"},
        {"tolerance", "0"},
        {"tolerance", "-1e-3"},
        {"tolerance", "0.5"},
        {"tolerance", "'1e-3'"},
        {"order", "0"},
        {"order", "1"},
        {"order", "500"},
        {"order", "4.5"},
        {"order", "4294967300"},
        {"rank", "0"},
        {"rank", "10"},
        {"depth", "0"},
        {"leaf_size", "0"},
        {"leaf_size", "-1"},
        {"kernel", "'laplce'"},
        {"kernel", "''"},
        {"kernel", "7"},
        {"screening", "0"},
        {"wavenumber", "2"},
        {"wavenumber", "{'real':0,'imag':0}"},
        {"inputs", "[]"},
        {"outputs", "[]"},
        {"outputs", "'potential'"},
        {"outputs", "[1]"},
        {"outputs", "['potentiel']"},
        {"outputs", "['velocity']"},
        {"m2l", "'fast'"},
        {"method", "true"},
        {"verify", "-1"},
        {"verify", "true"},
        {"tolerence", "1e-3"},
        {"größe", "1"},
    };
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        expect_problem(evaluate_with(wrong[i][0], wrong[i][1]), 422, "invalid", wrong[i][0]);
    expect_problem(post_json("/v1/evaluate", text("{'charges':[1]}")), 422, "invalid", "sources");
    expect_problem(post_json("/v1/evaluate", text("{'sources':[]}")), 422, "invalid", "charges");
    expect_problem(post_json("/v1/plans", text("{'sources':[],'charges':[]}")), 422, "invalid",
                   "charges");
    expect_problem(evaluate_with("charges", "[1e999,1]"), 422, "invalid", NULL);
    expect_problem(evaluate_with("tolerance", "1e-20"), 422, "tolerance_unreachable", "tolerance");
    expect_status(evaluate_with("tolerance", "1e-3"), 200);
}
END_TEST

START_TEST(numbers_that_are_not_finite)
{
    static const char *const owners[] = {"sources", "sources", "sources", "targets",
                                         "targets", "targets", "charges"};
    for (size_t i = 0; i < COUNT_OF(owners); i++) {
        double numbers[] = {0, 0, 0, 1, 1, 1, 1};
        numbers[i] = i % 2 ? INFINITY : NAN;
        const char *header = text("{'sources':{'dtype':'float64','shape':[1,3],'offset':0},"
                                  "'targets':{'dtype':'float64','shape':[1,3],'offset':24},"
                                  "'charges':{'dtype':'float64','shape':[1],'offset':48}}");
        expect_problem(post_frame("/v1/evaluate", header, numbers, sizeof numbers), 422, "invalid",
                       owners[i]);
    }
    test_reply reply = post_json("/v1/evaluate",
                                 text("{'sources':[[0,0,0],[1e-10,0,0]],'charges':[1e308,1e308]}"));
    ck_assert_str_eq(string_at(reply.json, "code"), "overflow");
    expect_status(reply, 422);
}
END_TEST

START_TEST(an_apply_must_fit_its_plan)
{
    test_plan plan = expect_plan(post_cloud("/v1/plans", 1, 2, ""), 201, "built");
    static const char *const wrong[][2] = {
        {"charges", "{}"},
        {"charges", "{'charges':[1,2,3]}"},
        {"dipoles", "{'charges':[1,2],'dipoles':[[0,0,1],[0,0,1]]}"},
        {"outputs", "{'charges':[1,2],'outputs':['gradient']}"},
        {"tolerance", "{'charges':[1,2],'tolerance':1e-3}"},
        {"sources", "{'charges':[1,2],'sources':[]}"},
        {"precision", "{'charges':[1,2],'precision':'float64'}"},
        {"refine", "{'charges':[1,2],'refine':1}"},
        {"estimate", "{'charges':[1,2],'estimate':'false'}"},
        {"refine", "{'charges':[1,2],'refine':true,'estimate':false}"},
    };
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        expect_problem(post_json(plan.apply, text("%s", wrong[i][1])), 422, "invalid", wrong[i][0]);

    static const char *const queries[][2] = {{"charges", "rhs=2"},
                                             {"rhs", "rhs=0"},
                                             {"rhs", "rhs=-1"},
                                             {"rhs", "rhs=1x"},
                                             {"rhs", "rhs"},
                                             {"rhs", "rhs=1&rhs=1"},
                                             {"verify", "verify=9"},
                                             {"refine", "refine"},
                                             {"estimate", "estimate=0"},
                                             {"refine", "refine=true&refine=true"},
                                             {"refine", "refine=true&estimate=false"}};
    test_request raw = {.type = RAW_TYPE, .body = (double[]){1, 2}, .size = 16};
    for (size_t i = 0; i < COUNT_OF(queries); i++) {
        raw.path = text("%s?%s", plan.apply, queries[i][1]);
        expect_problem(http_send(&server, raw), 422, "invalid", queries[i][0]);
    }
    raw.path = text("%s?rhs=99999999999999999999999", plan.apply);
    expect_problem(http_send(&server, raw), 413, "too_large", "charges");
    expect_problem(post_json(text("%s?rhs=1", plan.apply), text("{'charges':[1,2]}")), 422,
                   "invalid", "rhs");
    expect_problem(post_json(text("%s?refine=true", plan.apply), text("{'charges':[1,2]}")), 422,
                   "invalid", "refine");
    expect_problem(http_send(&server, (test_request){.path = plan.apply,
                                                     .headers = {"Accept: " RAW_TYPE},
                                                     .body = text("{'charges':[1,2],'verify':1}")}),
                   422, "invalid", "verify");
}
END_TEST

START_TEST(broken_documents)
{
    static char deep[100001];
    memset(deep, '[', sizeof deep - 1);
    const char *const bodies[] = {
        "",  "{\"sources\": [[0,0", "[]", "{} {}", "{\"a\":1,\"a\":1}", "{\"a\":NaN}", "\xFF\xFE",
        deep};
    for (size_t i = 0; i < COUNT_OF(bodies); i++)
        expect_problem(post_json("/v1/evaluate", bodies[i]), 400, "malformed", NULL);

    static const char frames[][17] = {"FMM2\x08\0\0\0{}      ", "FMM1\x02\0\0\0{}      ",
                                      "FMM1\xF8\xFF\xFF\xFF{}      ", "FMM1\0\0\0\0{}      "};
    test_request request = {.path = "/v1/plans", .type = FRAME_TYPE, .body = "FMM1"};
    expect_problem(http_send(&server, request), 400, "malformed", NULL);
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        request.body = frames[i];
        request.size = 16;
        expect_problem(http_send(&server, request), 400, "malformed", NULL);
    }
}
END_TEST

START_TEST(broken_descriptors)
{
    static const struct {
        long status;
        const char *members;
    } wrong[] = {
        {400, "'dtype':'float64','shape':[2,3],'offset':0"},
        {400, "'dtype':'float64','shape':[1,3],'offset':16"},
        {400, "'dtype':'float64','shape':[1,3],'offset':4"},
        {400, "'dtype':'float64','shape':[1,3],'offset':-8"},
        {400, "'dtype':'float64','shape':[0,3],'offset':1e18"},
        {400, "'dtype':'float64','shape':[2305843009213693952,3],'offset':0"},
        {422, "'dtype':'int64','shape':[1,3],'offset':0"},
        {422, "'dtype':'float64','shape':[-1,3],'offset':0"},
        {422, "'dtype':'float64','shape':[],'offset':0"},
        {422, "'dtype':'float64','shape':[1,3]"},
        {422, "'dtype':'float64','shape':[1,3],'offset':0,'order':'F'"},
        {422, "'dtype':'complex64','shape':[1,3],'offset':0"},
    };
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        expect_problem(
            post_frame("/v1/plans", text("{'sources':{%s}}", wrong[i].members), (double[4]){0}, 32),
            wrong[i].status, wrong[i].status == 400 ? "malformed" : "invalid", "sources");
}
END_TEST

START_TEST(wrong_routes_methods_and_types)
{
    expect_problem(get("/v2/info"), 404, "not_found", NULL);
    expect_problem(get("/%FF%0A"), 404, "not_found", NULL);
    expect_problem(get("/v1/plans/"), 404, "not_found", NULL);
    expect_problem(get("/v1/plans/short"), 404, "unknown_plan", NULL);
    expect_problem(get(text("/v1/plans/%064d", 0)), 404, "unknown_plan", NULL);
    expect_problem(post_json(text("/v1/plans/%064d/apply", 0), "{}"), 404, "unknown_plan", NULL);
    expect_problem(get("/page/..%2Fpage.am"), 404, "not_found", NULL);
    expect_problem(get("/page/other.js"), 404, "not_found", NULL);

    test_plan plan = expect_plan(post_cloud("/v1/plans", 1, 2, ""), 201, "built");
    expect_problem(get(text("%s0", plan.path)), 404, "unknown_plan", NULL);
    test_reply reply = post_json(plan.path, "{}");
    ck_assert_ptr_nonnull(strstr(reply.head, "Allow: GET, HEAD, DELETE\r\n"));
    expect_problem(reply, 405, "method_not_allowed", NULL);

    const test_request foreign[] = {
        {.path = "/v1/evaluate", .body = "{}", .type = "text/csv"},
        {.path = "/v1/evaluate", .body = "{}", .type = RAW_TYPE},
        {.path = "/v1/evaluate", .body = "{}", .headers = {"Accept: " RAW_TYPE}},
        {.path = "/v1/evaluate", .body = "{}", .headers = {"Content-Encoding: gzip"}},
        {.path = "/v1/plans", .body = "{}", .type = RAW_TYPE, .headers = {"Expect: 100-continue"}},
    };
    for (size_t i = 0; i < COUNT_OF(foreign); i++)
        expect_problem(http_send(&server, foreign[i]), 415, "unsupported_media_type", NULL);
}
END_TEST

static void expect_limit(test_reply reply, const char *words)
{
    ck_assert_msg(strstr(string_at(reply.json, "detail"), words), "%s", reply.body);
    expect_problem(reply, 413, "too_large", NULL);
}

START_TEST(a_limit_is_named)
{
    restart_server(
        (const char *[]){"--max-body", "64K", "--max-json", "200", "--max-memory", "1M", NULL});
    test_request request = {.path = "/v1/evaluate",
                            .type = FRAME_TYPE,
                            .headers = {"Content-Length: 10000000000000"},
                            .body = ""};
    expect_limit(http_send(&server, request), "--max-body");
    request.headers[0] = "Transfer-Encoding: chunked";
    request.size = 300000;
    request.body = random_numbers(0, request.size / sizeof(double), 0, 1);
    expect_limit(http_send(&server, request), "--max-body");
    free((void *)request.body);

    expect_limit(post_json("/v1/evaluate", text("{}%200s", "")), "--max-json");
    expect_limit(post_frame("/v1/evaluate", text("{}%200s", ""), "", 0), "--max-json");

    static const char format[] = "{'sources':[],'targets':[[0,0,0],[0,0,0],[0,0,0]],"
                                 "'charges':{'dtype':'float64','shape':[%s,0],'offset':0}}";
    expect_limit(post_frame("/v1/evaluate", text(format, "60000"), "", 0), "--max-memory");
    expect_limit(post_frame("/v1/evaluate", text(format, "1e12"), "", 0), "right-hand sides");
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("refusals");
    TCase *tests = add_served_case(suite, "refusals");
    tcase_add_test(tests, a_wrong_field_is_named);
    tcase_add_test(tests, numbers_that_are_not_finite);
    tcase_add_test(tests, an_apply_must_fit_its_plan);
    tcase_add_test(tests, broken_documents);
    tcase_add_test(tests, broken_descriptors);
    tcase_add_test(tests, wrong_routes_methods_and_types);
    tcase_add_test(tests, a_limit_is_named);
    return run_suite(suite);
}
