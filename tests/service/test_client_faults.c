/* The C client against a scripted server: what it sends, and how it takes silence and lies. */
#include "client_mock.h"
#include "harness.h"

#include <fmmd/client.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define ID "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
#define PLAN_WITH(id, targets, complex, output)                                                    \
    "{\"id\":\"" id "\",\"kernel\":\"laplace\",\"complex\":" complex ",\"n_sources\":2,"           \
    "\"n_targets\":" targets ",\"inputs\":[\"charges\"],\"outputs\":[\"" output "\"],"             \
    "\"leaves\":1,\"bytes\":0,\"order\":null,\"rank\":null,\"depth\":null,\"leaf_size\":null,"     \
    "\"m2l\":null}"
#define PLAN PLAN_WITH(ID, "2", "false", "potential")
#define BUSY "{\"code\":\"busy\",\"detail\":\"the queue is full\"}"
#define UNKNOWN "{\"code\":\"unknown_plan\",\"detail\":\"there is no such plan\"}"

static const double points[] = {0, 0, 0, 1, 0, 0}, charges[] = {1, 2};
static const double numbers[] = {0.25, -3, 7, 7, 7, 7, 7, 7};

static mock_server mock;
static fmmd_client *client;
static fmmd_client_plan *plan;
static fmmd_error error;

typedef struct frame {
    char bytes[1024];
    size_t size;
} frame;

/* A result whose header describes the potential thus, followed by `count` numbers. */
static frame frame_with(const char *dtype, int extent, int offset, size_t count)
{
    enum { HEADER = 512 };
    frame f = {{'F', 'M', 'M', '1', 0, HEADER / 256}, 8 + HEADER + count * sizeof *numbers};
    int used =
        snprintf(f.bytes + 8, HEADER,
                 "{\"plan\":%s,\"potential\":{\"dtype\":\"%s\",\"shape\":[%d],\"offset\":%d}}",
                 PLAN, dtype, extent, offset);
    memset(f.bytes + 8 + used, ' ', HEADER - used);
    memcpy(f.bytes + 8 + HEADER, numbers, count * sizeof *numbers);
    return f;
}

static frame good_frame(void)
{
    return frame_with("float64", 2, 0, 2);
}

static mock_step say(int status, const char *text)
{
    return (mock_step){.status = status, .body = text};
}

static mock_step give(const frame *f, mock_manner manner)
{
    return (mock_step){200, f->bytes, f->size, manner};
}

static void start(const mock_step *steps, int count, const fmmd_client_options *options)
{
    mock_start(&mock, steps, count);
    SUCCEEDS(fmmd_client_create(mock.url, options, &client, &error));
}

static void finish(void)
{
    fmmd_client_plan_destroy(plan);
    fmmd_client_destroy(client);
    plan = NULL;
    mock_stop(&mock);
}

static fmmd_status create(void)
{
    return fmmd_client_plan_create(client, NULL, 2, points, 0, NULL, &plan, &error);
}

/* Also checks that the result is right after a success and poisoned after a failure, and that
 * nothing is written past its end. */
static int matvec(void)
{
    double y[4] = {0};
    int status = fmmd_client_matvec(plan, charges, y);
    if (status) {
        error = *fmmd_client_matvec_error(plan);
        ck_assert(isnan(y[0]) && isnan(y[1]));
    } else {
        ck_assert(y[0] == numbers[0] && y[1] == numbers[1]);
    }
    ck_assert(y[2] == 0 && y[3] == 0);
    return status;
}

START_TEST(a_reply_may_arrive_in_any_pieces)
{
    frame f = good_frame();
    mock_step steps[] = {{201, PLAN, 0, MOCK_DRIBBLE}, give(&f, MOCK_DRIBBLE)};
    start(steps, COUNT_OF(steps), NULL);
    SUCCEEDS(create());
    SUCCEEDS(matvec());
    SUCCEEDS(matvec());
    ck_assert_ptr_null(fmmd_client_matvec_error(plan));
    finish();
    ck_assert_int_eq(mock.connections, 1);
    ck_assert_ptr_nonnull(strstr(mock.requests[1].head, "POST /v1/plans/" ID "/apply "));
}
END_TEST

/* The mock's description lacks `linear`, like that of a daemon which refuses `estimate`. */
START_TEST(an_older_daemon_gets_no_new_field)
{
    frame f = good_frame();
    mock_step steps[] = {say(201, PLAN), give(&f, MOCK_PLAIN)};
    start(steps, COUNT_OF(steps), NULL);
    SUCCEEDS(create());
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_client_plan_describe(plan, &info);
    ck_assert(info.method == FMMD_METHOD_DIRECT && !info.is_linear);

    double y[2];
    fmmd_arrays arrays = {sizeof arrays, .charges = charges, .potential = y};
    fmmd_report report = FMMD_REPORT_INIT;
    SUCCEEDS(matvec());
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    ck_assert(report.tolerance_met == -1 && report.estimated_error == -1);
    finish();
    for (int i = 1; i <= 2; i++) {
        const char *header = mock.requests[i].body + 8;
        ck_assert(strstr(header, "charges") && !strstr(header, "estimate") &&
                  !strstr(header, "refine"));
    }
}
END_TEST

START_TEST(a_large_body_goes_without_asking_first)
{
    enum { N = 100000 };
    double *many = random_numbers(1, 3 * N, 0, 1);
    mock_step step = say(413, "{\"code\":\"too_large\",\"field\":\"sources\",\"detail\":\"no\"}");
    start(&step, 1, NULL);
    FAILS(fmmd_client_plan_create(client, NULL, N, many, 0, NULL, &plan, &error), FMMD_TOO_LARGE,
          "sources", "no");
    finish();
    free(many);
    ck_assert_int_eq(mock.n_requests, 1);
    ck_assert_ptr_null(strstr(mock.requests[0].head, "Expect"));
    ck_assert_ptr_nonnull(strstr(mock.requests[0].head, "Content-Length"));
}
END_TEST

START_TEST(loopback_is_never_proxied)
{
    mock_server proxy;
    mock_step refusal = say(403, "no"), step = say(201, PLAN);
    mock_start(&proxy, &refusal, 1);
    setenv("http_proxy", proxy.url, 1);
    unsetenv("no_proxy");
    unsetenv("NO_PROXY");
    start(&step, 1, NULL);
    SUCCEEDS(create());
    finish();
    mock_stop(&proxy);
    unsetenv("http_proxy");
    ck_assert_int_eq(proxy.connections, 0);
}
END_TEST

START_TEST(silence_times_out_and_is_not_repeated)
{
    mock_step step = {.manner = MOCK_SILENCE};
    fmmd_client_options options = FMMD_CLIENT_OPTIONS_INIT;
    options.request_seconds = 0.5;
    start(&step, 1, &options);
    FAILS(create(), FMMD_TIMEOUT, "request_seconds", "raise request_seconds");
    finish();
    ck_assert_int_le(mock.n_requests, 1);
}
END_TEST

START_TEST(a_broken_or_busy_exchange_is_repeated_whole)
{
    frame f = good_frame();
    mock_step steps[] = {say(201, PLAN), {.manner = MOCK_HANG_UP}, give(&f, MOCK_CUT),
                         say(503, BUSY), say(502, "<html>"),       give(&f, MOCK_PLAIN)};
    start(steps, COUNT_OF(steps), NULL);
    SUCCEEDS(create());
    SUCCEEDS(matvec());
    finish();
    ck_assert_int_eq(mock.n_requests, COUNT_OF(steps));
    for (int i = 2; i < COUNT_OF(steps); i++)
        ck_assert_uint_eq(mock.requests[i].body_hash, mock.requests[1].body_hash);
}
END_TEST

START_TEST(patience_ends)
{
    mock_step step = say(503, BUSY);
    fmmd_client_options options = FMMD_CLIENT_OPTIONS_INIT;
    options.retry_seconds = _i ? 0.1 : -1;
    start(&step, 1, &options);
    FAILS(create(), FMMD_BUSY, "", "the queue is full");
    finish();
    ck_assert_int_eq(mock.n_requests > 1, _i);
}
END_TEST

START_TEST(a_plan_that_never_stays_is_given_up)
{
    mock_step steps[8];
    for (int i = 0; i < COUNT_OF(steps); i++)
        steps[i] = i % 2 ? say(404, UNKNOWN) : say(201, PLAN);
    start(steps, COUNT_OF(steps), NULL);
    SUCCEEDS(create());
    FAILS(matvec(), FMMD_UNKNOWN_PLAN, "", "no such plan");
    finish();
    ck_assert_int_eq(mock.n_requests, COUNT_OF(steps));
    ck_assert_uint_eq(mock.requests[2].body_hash, mock.requests[0].body_hash);
}
END_TEST

/* The first three would have the client read or write past the caller's arrays. */
static const char *const false_plans[] = {
    PLAN_WITH(ID, "3", "false", "potential"),
    PLAN_WITH(ID, "2", "true", "potential"),
    PLAN_WITH(ID, "2", "false", "hessian"),
    PLAN_WITH("../info", "2", "false", "potential"),
    "<html>",
};

START_TEST(a_false_description_is_refused)
{
    mock_step step = say(201, false_plans[_i]);
    start(&step, 1, NULL);
    ck_assert_int_eq(create(), FMMD_MALFORMED);
    ck_assert_ptr_null(plan);
    finish();
}
END_TEST

START_TEST(a_false_result_is_refused)
{
    frame frames[] = {frame_with("float64", 4, 0, 4),
                      frame_with("float64", 2, 0, 4),
                      frame_with("float64", 2, 0, 1),
                      frame_with("float64", 2, 8, 3),
                      frame_with("complex128", 2, 0, 4),
                      {"FMM1\xf8\xff\xff\xff{}", 10},
                      {"FMM1", 4},
                      {"<html>Welcome</html>", 20}};
    for (const frame *f = frames; f < frames + COUNT_OF(frames); f++) {
        mock_step steps[] = {say(201, PLAN), give(f, MOCK_PLAIN)};
        start(steps, COUNT_OF(steps), NULL);
        SUCCEEDS(create());
        ck_assert_int_eq(matvec(), FMMD_MALFORMED);
        finish();
    }
}
END_TEST

START_TEST(a_foreign_server_is_named_as_such)
{
    static char endless[2 << 20];
    mock_step steps[] = {say(404, "<html>"), {200, endless, sizeof endless, MOCK_PLAIN}};
    start(steps, COUNT_OF(steps), NULL);
    FAILS(create(), FMMD_IO, "", "404");
    FAILS(create(), FMMD_MALFORMED, "", "too long");
    finish();
}
END_TEST

START_TEST(the_reply_to_another_request_is_refused_with_its_connection)
{
    frame f = good_frame();
    mock_step steps[] = {
        say(201, PLAN), give(&f, MOCK_FOREIGN), {503, BUSY, 0, MOCK_FOREIGN}, give(&f, MOCK_PLAIN)};
    start(steps, COUNT_OF(steps), NULL);
    SUCCEEDS(create());
    FAILS(matvec(), FMMD_MALFORMED, "", "another request");
    FAILS(matvec(), FMMD_MALFORMED, "", "another request");
    SUCCEEDS(matvec());
    finish();
    ck_assert_int_eq(mock.connections, 3);

    char ids[COUNT_OF(steps)][65];
    for (int i = 0; i < COUNT_OF(steps); i++) {
        const char *line = strstr(mock.requests[i].head, "Fmmd-Request-Id: ");
        char end = 0;
        ck_assert(line && sscanf(line, "%*s %64[A-Za-z0-9-]%c", ids[i], &end) == 2 && end == '\r');
        for (int k = 0; k < i; k++)
            ck_assert_str_ne(ids[i], ids[k]);
    }
}
END_TEST

START_TEST(a_proxys_refusal_is_explained)
{
    const char *body = _i ? "{\"detail\":\"no\"}" : "<html>";
    mock_step steps[] = {say(413, body), say(502, body), say(504, body)};
    fmmd_client_options options = {.size = sizeof options, .retry_seconds = -1};
    start(steps, COUNT_OF(steps), &options);
    FAILS(create(), FMMD_TOO_LARGE, "", "client_max_body_size");
    FAILS(create(), FMMD_IO, "", "a proxy could not reach the daemon");
    FAILS(create(), FMMD_IO, "", "proxy_read_timeout");
    finish();
}
END_TEST

START_TEST(a_wrong_url_or_option_is_refused)
{
    static const char *const urls[] = {"",        "localhost:1",           "ftp://localhost",
                                       "http://", "http://localhost:port", "http://localhost/?a",
                                       "unix:",   "http://me@localhost"};
    for (int i = 0; i < COUNT_OF(urls); i++)
        FAILS(fmmd_client_create(urls[i], NULL, &client, &error), FMMD_INVALID, "url", "unix:");
    char path[2000];
    snprintf(path, sizeof path, "unix:%0200d", 0);
    FAILS(fmmd_client_create(path, NULL, &client, &error), FMMD_INVALID, "url", "200 bytes");
    snprintf(path, sizeof path, "http://%01500d", 0);
    FAILS(fmmd_client_create(path, NULL, &client, &error), FMMD_INVALID, "url", "1507 bytes");

    fmmd_client_options options = {0};
    FAILS(fmmd_client_create(NULL, &options, &client, &error), FMMD_INVALID, "size", "_INIT");
    options = (fmmd_client_options){.size = sizeof options, .request_seconds = NAN};
    FAILS(fmmd_client_create(NULL, &options, &client, &error), FMMD_INVALID, "request_seconds",
          "positive");
    ck_assert_ptr_null(client);
    ck_assert_int_eq(fmmd_client_create("", NULL, &client, NULL), FMMD_INVALID);
}
END_TEST

START_TEST(the_url_may_come_from_the_environment_and_have_a_path)
{
    mock_step step = say(201, PLAN);
    mock_start(&mock, &step, 1);
    char url[128];
    snprintf(url, sizeof url, "%s/behind/proxy/", mock.url);
    setenv("FMMD_URL", url, 1);
    SUCCEEDS(fmmd_client_create(NULL, NULL, &client, &error));
    unsetenv("FMMD_URL");
    SUCCEEDS(create());
    finish();
    ck_assert_ptr_nonnull(strstr(mock.requests[0].head, "POST /behind/proxy/v1/plans "));
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("client faults");
    TCase *tests = add_case(suite, "scripted server");
    tcase_add_test(tests, a_reply_may_arrive_in_any_pieces);
    tcase_add_test(tests, an_older_daemon_gets_no_new_field);
    tcase_add_test(tests, a_large_body_goes_without_asking_first);
    tcase_add_test(tests, loopback_is_never_proxied);
    tcase_add_test(tests, silence_times_out_and_is_not_repeated);
    tcase_add_test(tests, a_broken_or_busy_exchange_is_repeated_whole);
    tcase_add_loop_test(tests, patience_ends, 0, 2);
    tcase_add_test(tests, a_plan_that_never_stays_is_given_up);
    tcase_add_loop_test(tests, a_false_description_is_refused, 0, COUNT_OF(false_plans));
    tcase_add_test(tests, a_false_result_is_refused);
    tcase_add_test(tests, a_foreign_server_is_named_as_such);
    tcase_add_test(tests, the_reply_to_another_request_is_refused_with_its_connection);
    tcase_add_loop_test(tests, a_proxys_refusal_is_explained, 0, 2);
    tcase_add_test(tests, a_wrong_url_or_option_is_refused);
    tcase_add_test(tests, the_url_may_come_from_the_environment_and_have_a_path);
    return run_suite(suite);
}
