/* The real daemon's answers to good requests, in every encoding. */
#include "calls.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const size_t F64 = sizeof(double);

static const char *const json_types[] = {JSON_TYPE, "Application/JSON; charset=utf-8",
                                         "application/x-www-form-urlencoded", NULL};

START_TEST(two_charges_with_any_json_type)
{
    const char *body = text("%s{'sources':[[0,0,0],[2,0,0]],'charges':[1,3],'outputs':['gradient',"
                            "'potential']}",
                            _i % 2 ? "\xEF\xBB\xBF" : "");
    test_reply reply = http_send(
        &server, (test_request){.path = "/v1/evaluate", .type = json_types[_i], .body = body});
    double *potential = numbers_of(json_at(reply.json, "potential"), 2);
    double *gradient = numbers_of(json_at(reply.json, "gradient"), 6);
    double unit = 1 / (4 * M_PI);
    ck_assert_double_le(relative_error(2, potential, (double[]){1.5 * unit, 0.5 * unit}), 1e-6);
    ck_assert_double_le(relative_error(6, gradient, (double[]){0.75 * unit, 0, 0, -unit / 4, 0, 0}),
                        1e-6);
    ck_assert(json_is_null(json_at(reply.json, "plan.order")));
    ck_assert(json_is_null(json_at(reply.json, "plan.cache.operators")));
    ck_assert(json_is_false(json_at(reply.json, "plan.complex")));
    ck_assert_uint_eq(json_object_size(json_at(reply.json, "seconds.operators")), 8);
    ck_assert_ptr_null(json_object_get(reply.json, "measured_error"));
    free(potential);
    free(gradient);
    expect_status(reply, 200);
}
END_TEST

START_TEST(separate_targets_and_right_hand_sides_match_a_direct_sum)
{
    const size_t n = 5000, m = 700;
    double *numbers = random_numbers(1, 5 * n + 3 * m, -1, 1);
    double *charges = numbers + 3 * n, *targets = numbers + 5 * n;
    test_reply reply = post_frame(
        "/v1/evaluate",
        text("{'sources':{'dtype':'float64','shape':[%zu,3],'offset':0},'charges':{'dtype':"
             "'float64','shape':[2,%zu],'offset':%zu},'targets':{'dtype':'float64','shape':[%zu,3],"
             "'offset':%zu},'outputs':['potential','gradient'],'tolerance':1e-3,'leaf_size':60,"
             "'verify':100}",
             n, n, 3 * n * F64, m, 5 * n * F64),
        numbers, (5 * n + 3 * m) * F64);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "gradient.offset")), 2 * m * F64);
    double *shape = numbers_of(json_at(reply.json, "gradient.shape"), 3);
    ck_assert(shape[0] == 2 && shape[1] == (double)m && shape[2] == 3);

    const double *potential = (const double *)reply.data, *gradient = potential + 2 * m;
    double *exact = random_numbers(0, 4 * m, 0, 0);
    for (size_t r = 0; r < 2; r++) {
        direct_sum(n, numbers, charges + r * n, m, targets, exact, exact + m);
        ck_assert_double_le(relative_error(m, potential + r * m, exact), 1e-3);
        ck_assert_double_le(relative_error(3 * m, gradient + 3 * r * m, exact + m), 1e-3);
    }
    double measured = json_number_value(json_at(reply.json, "measured_error.gradient"));
    ck_assert(measured > 0 && measured <= 1e-3);
    EXPECT_TREE(json_integer_value(json_at(reply.json, "plan.order")), 5);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "refinements")), 0);
    free(exact);
    free(shape);
    free(numbers);
    expect_status(reply, 200);
}
END_TEST

/* {"name": lists} for `rows` rows of `width` numbers, as a string to free. */
static char *json_document(const char *name, const double *numbers, size_t rows, size_t width)
{
    json_t *lists = json_array();
    for (size_t i = 0; i < rows; i++) {
        json_t *row = json_array();
        for (size_t j = 0; j < width; j++)
            json_array_append_new(row, json_real(numbers[i * width + j]));
        json_array_append_new(lists, row);
    }
    json_t *document = json_pack("{so}", name, lists);
    char *dump = json_dumps(document, JSON_COMPACT);
    json_decref(document);
    return dump;
}

static void expect_bytes(test_reply reply, const void *bytes, size_t size)
{
    const char *data = reply.data ? reply.data : reply.body;
    ck_assert_uint_eq(reply.size - (size_t)(data - reply.body), size);
    ck_assert_int_eq(memcmp(data, bytes, size), 0);
    expect_status(reply, 200);
}

static void expect_lists(test_reply reply, const void *bytes, size_t size)
{
    double *potential = numbers_of(json_at(reply.json, "potential"), size / F64);
    ck_assert_int_eq(memcmp(potential, bytes, size), 0);
    free(potential);
    expect_status(reply, 200);
}

START_TEST(encodings_agree_to_the_bit)
{
    daemon_finish(&server);
    server.unix_socket = _i;
    daemon_start(&server, NULL);

    const size_t n = 9000, size = 2 * n * F64; /* more than one read takes */
    test_plan plan = expect_plan(post_cloud("/v1/plans", 2, n, TREE), 201, "built");
    double *charges = random_numbers(3, 2 * n, -1, 1);
    test_request request = {
        .path = text("%s?rhs=2", plan.apply), .type = RAW_TYPE, .body = charges, .size = size};
    test_reply raw = http_send(&server, request);
    ck_assert_uint_eq(raw.size, size);

    request.headers[0] = "Transfer-Encoding: chunked";
    expect_bytes(http_send(&server, request), raw.body, size);
    request.headers[0] = "Accept: " JSON_TYPE ";q=0.5, " FRAME_TYPE;
    expect_bytes(http_send(&server, request), raw.body, size);
    request.headers[0] = "Accept: text/html, " JSON_TYPE;
    expect_lists(http_send(&server, request), raw.body, size);
    expect_bytes(post_frame(plan.apply,
                            text("{'charges':{'dtype':'float64','shape':[2,%zu],'offset':0}}", n),
                            charges, size),
                 raw.body, size);

    char *document = json_document("charges", charges, 2, n);
    expect_lists(post_json(plan.apply, document), raw.body, size);
    request =
        (test_request){.path = plan.apply, .headers = {"Accept: " RAW_TYPE}, .body = document};
    expect_bytes(http_send(&server, request), raw.body, size);
    free(document);
    free(charges);
    expect_status(raw, 200);
}
END_TEST

START_TEST(the_id_ignores_encoding_and_spelt_out_defaults)
{
    const size_t n = 100;
    double *sources = random_numbers(4, 3 * n, -1, 1);
    char *document = json_document("sources", sources, n, 3);
    test_plan first = expect_plan(post_json("/v1/plans", document), 201, "built");
    const char *defaults = "'kernel':'laplace','tolerance':1e-6,'inputs':['charges'],"
                           "'outputs':['potential'],'m2l':'auto','method':'auto'";
    test_plan second = expect_plan(post_cloud("/v1/plans", 4, n, defaults), 200, "memory");
    ck_assert_str_eq(second.id, first.id);
    free(document);
    free(sources);
}
END_TEST

START_TEST(the_id_ignores_threads_but_not_the_last_bit)
{
    const size_t n = 50000; /* two chunks of the hash */
    double *sources = random_numbers(4, 3 * n, -1, 1);
    const char *header =
        text("{'sources':{'dtype':'float64','shape':[%zu,3],'offset':0},'method':'direct'}", n);
    expect_plan(post_frame("/v1/plans", header, sources, 3 * n * F64), 201, "built");
    restart_server((const char *[]){"--threads", "1", NULL});
    expect_plan(post_frame("/v1/plans", header, sources, 3 * n * F64), 200, "disk");
    sources[3 * n - 1] = nextafter(sources[3 * n - 1], 2);
    expect_plan(post_frame("/v1/plans", header, sources, 3 * n * F64), 201, "built");
    free(sources);
}
END_TEST

START_TEST(every_option_makes_another_plan)
{
    static const char *const changes[] = {"",
                                          "'targets':[]",
                                          "'targets':[[0,0,0]]",
                                          "'tolerance':1e-3",
                                          "'order':3",
                                          "'order':3,'rank':10",
                                          "'order':3,'depth':2",
                                          "'order':3,'leaf_size':7",
                                          "'order':3,'m2l':'svd'",
                                          "'method':'direct'",
                                          "'outputs':['potential','gradient']"};
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++)
        expect_plan(post_cloud("/v1/plans", 5, 50, changes[i]), 201, "built");
}
END_TEST

START_TEST(an_apply_may_narrow_the_outputs)
{
    test_plan plan = expect_plan(
        post_cloud("/v1/plans", 6, 2, "'outputs':['potential','gradient']"), 201, "built");
    test_reply reply = post_json(plan.apply, text("{'charges':[1,2],'outputs':['gradient']}"));
    ck_assert_ptr_null(json_object_get(reply.json, "potential"));
    ck_assert_uint_eq(json_array_size(json_at(reply.json, "gradient")), 2);
    expect_status(reply, 200);
}
END_TEST

START_TEST(empty_sources_or_targets)
{
    expect_lists(post_json("/v1/evaluate", text("{'sources':[],'charges':[],'targets':[[1,2,3]]}")),
                 (double[]){0}, F64);
    expect_lists(
        post_json("/v1/evaluate", text("{'sources':[[1,2,3]],'charges':[1],'targets':[]}")), "", 0);
    test_plan plan = expect_plan(post_json("/v1/plans", text("{'sources':[]}")), 201, "built");
    restart_server(NULL);
    expect_bytes(
        http_send(&server, (test_request){.path = plan.apply, .type = RAW_TYPE, .body = ""}), "",
        0);
}
END_TEST

START_TEST(info_and_health)
{
    restart_server((const char *[]){"--threads=3", "--isa", "generic", "--max-body", "3M", NULL});
    expect_status(get("/healthz"), 200);
    expect_status(get("/readyz"), 200);
    test_reply reply = get("/v1/info");
    ck_assert_str_eq(string_at(reply.json, "version"), PACKAGE_VERSION);
    ck_assert_str_eq(string_at(reply.json, "isa"), "generic");
    ck_assert_str_ne(string_at(reply.json, "blas.core"), "");
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "threads")), 3);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "ranks")), 1);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "limits.max_body")), 3 << 20);
    ck_assert_str_eq(string_at(json_array_get(json_at(reply.json, "kernels"), 0), "name"),
                     "laplace");
    expect_status(reply, 200);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("routes");
    TCase *tests = add_served_case(suite, "routes");
    tcase_add_loop_test(tests, two_charges_with_any_json_type, 0,
                        sizeof json_types / sizeof *json_types);
    tcase_add_test(tests, separate_targets_and_right_hand_sides_match_a_direct_sum);
    tcase_add_loop_test(tests, encodings_agree_to_the_bit, 0, 2);
    tcase_add_test(tests, the_id_ignores_encoding_and_spelt_out_defaults);
    tcase_add_test(tests, the_id_ignores_threads_but_not_the_last_bit);
    tcase_add_test(tests, every_option_makes_another_plan);
    tcase_add_test(tests, an_apply_may_narrow_the_outputs);
    tcase_add_test(tests, empty_sources_or_targets);
    tcase_add_test(tests, info_and_health);
    return run_suite(suite);
}
