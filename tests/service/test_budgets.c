/* The real daemon at its limits of memory, disk and time, and what it reports of them. */
#include "calls.h"

#include "base/sanitizer.h"
#include "daemon/machine.h"

#include <arpa/inet.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { N = 100000 };
#define DIRECT "'method':'direct'"

/* Waits until a metric has a value. A test that waits for ever fails at its time limit. */
static void await_metric(const char *name, double value)
{
    while (metric(name) != value)
        usleep(5000);
}

static test_plan create(unsigned seed)
{
    return expect_plan(post_cloud("/v1/plans", seed, N, DIRECT), 201, "built");
}

static int connect_and_send(const char *bytes, size_t size)
{
    const struct sockaddr_in address = {
        AF_INET, htons((uint16_t)strtol(strrchr(server.address, ':') + 1, NULL, 10)),
        .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, SOCK_STREAM, 0);
    ck_assert_int_eq(connect(fd, (const struct sockaddr *)&address, sizeof address), 0);
    ck_assert_int_eq(write(fd, bytes, size), size);
    return fd;
}

/* Sends the head of a raw apply, and `sent` bytes of its body. */
static int begin_apply(const test_plan *plan, size_t rhs, size_t sent)
{
    const char *head = text("POST %s?rhs=%zu HTTP/1.1\r\nHost: localhost\r\nContent-Type: " RAW_TYPE
                            "\r\nContent-Length: %zu\r\n\r\n",
                            plan->apply, rhs, rhs * N * sizeof(double));
    const int fd = connect_and_send(head, strlen(head));
    char *zeros = calloc(sent + 1, 1);
    ck_assert_int_eq(write(fd, zeros, sent), sent);
    free(zeros);
    return fd;
}

/* A sum that would take minutes, unless it is stopped. */
static int begin_long_apply(const test_plan *plan)
{
    return begin_apply(plan, 60, 60 * N * sizeof(double));
}

static int send_request(const char *method, const char *path, const char *body)
{
    const char *request = text("%s %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %zu\r\n\r\n%s",
                               method, path, strlen(body), body);
    return connect_and_send(request, strlen(request));
}

static void expect_words(test_reply reply, long status, const char *code, const char *words)
{
    ck_assert_msg(strstr(string_at(reply.json, "detail"), words), "%s", reply.body);
    expect_problem(reply, status, code, NULL);
}

START_TEST(the_least_recently_used_plan_leaves_memory)
{
    restart_server(
        (const char *[]){"--max-memory", "20M", NULL}); /* Half of it holds three plans. */
    test_plan plans[4];
    for (unsigned i = 0; i < 4; i++) {
        plans[i] = create(i);
        expect_plan(post_cloud("/v1/plans", 0, N, DIRECT), 200, "memory");
        while (access(text("%s/cache/v1/plans/%s.h5", server.folder, plans[i].id), F_OK) != 0)
            usleep(5000);
    }
    ck_assert_double_le(metric("fmmd_memory_bytes"), 20 << 20);
    expect_plan(get(plans[0].path), 200, "memory");
    expect_plan(post_cloud("/v1/plans", 1, N, DIRECT), 200, "disk");
}
END_TEST

START_TEST(one_shot_plans_push_out_only_each_other)
{
    restart_server((const char *[]){"--max-memory", "32M", NULL});
    const test_plan solver = create(0);
    for (unsigned seed = 1; seed <= 12; seed++)
        expect_status(post_cloud("/v1/evaluate", seed, N, "'targets':[[0,0,0]]"), 200);
    ck_assert_double_gt(metric("fmmd_plan_evictions_total"), 0);
    expect_plan(get(solver.path), 200, "memory");
}
END_TEST

START_TEST(what_does_not_fit_is_refused_and_the_daemon_goes_on)
{
    restart_server((const char *[]){"--max-memory", "16M", NULL});
    expect_words(post_cloud("/v1/evaluate", 1, 3 * N, ""), 413, "too_large", "--max-memory");

    enum { LISTS = 200000 };
    char *swelling = malloc(3 * LISTS + 32), *end = stpcpy(swelling, "{\"sources\":[");
    for (int i = 0; i < LISTS; i++)
        end = stpcpy(end, "[],");
    memcpy(end, "[]]}", 5);
    expect_words(post_json("/v1/plans", swelling), 413, "too_large", "parsed JSON");
    memset(swelling, '[', 3000);
    swelling[3000] = '\0';
    expect_words(post_json("/v1/plans", swelling), 400, "malformed", "nested");
    free(swelling);
    expect_status(post_cloud("/v1/evaluate", 1, 500, ""), 200);
    await_metric("fmmd_request_bytes", 0);
}
END_TEST

START_TEST(large_requests_take_turns_and_small_ones_pass)
{
    restart_server((const char *[]){"--max-memory", "32M", NULL});
    const test_plan plan = create(0);
    await_metric("fmmd_request_bytes", 0);
    const int slow = begin_apply(&plan, 9, 100);
    await_metric("fmmd_request_bytes", 9 * N * sizeof(double));
    test_reply reply = post_cloud("/v1/plans", 1, N, DIRECT);
    ck_assert_ptr_nonnull(strstr(reply.head, "Retry-After: 1\r\n"));
    expect_words(reply, 503, "busy", "--max-memory");
    expect_status(post_cloud("/v1/evaluate", 1, 100, ""), 200);
    close(slow);
    await_metric("fmmd_request_bytes", 0);
    create(1);
}
END_TEST

START_TEST(work_ends_with_its_caller_and_holds_up_no_short_job)
{
    const test_plan plan = create(0);
    const int running = begin_long_apply(&plan);
    await_metric("fmmd_queued_jobs", 1);
    const int waiting = begin_long_apply(&plan);
    await_metric("fmmd_queued_jobs", 2);
    expect_status(post_cloud("/v1/evaluate", 1, 3000, DIRECT), 200);
    close(waiting);
    await_metric("fmmd_queued_jobs", 1);
    close(running);
    await_metric("fmmd_requests_total{method=\"POST\",route=\"/v1/plans/*/apply\",status=\"499\"}",
                 2);
    ck_assert_double_eq(metric("fmmd_operator_seconds_total{operator=\"m2l\"}"), 0);
    ck_assert_double_lt(metric("fmmd_operator_seconds_total{operator=\"p2p\"}"), 30);
}
END_TEST

START_TEST(a_caller_who_closes_one_half_is_told_so)
{
    const test_plan plan = create(0);
    const int running = begin_long_apply(&plan);
    await_metric("fmmd_queued_jobs", 1);
    ck_assert_int_eq(shutdown(running, SHUT_WR), 0);
    char reply[2048] = "";
    ck_assert_int_gt(recv(running, reply, sizeof reply - 1, MSG_WAITALL), 0);
    ck_assert_msg(strstr(reply, "HTTP/1.1 400") && strstr(reply, "closed its half"), "%s", reply);
    close(running);
}
END_TEST

START_TEST(a_deletion_that_waits_for_a_build_ends_with_its_caller)
{
    static const char fields[] = "{'sources':[[0,0,0]]," TREE "}";
    const test_plan small = expect_plan(post_json("/v1/plans", text("%s", fields)), 201, "built");
    expect_status(http_send(&server, (test_request){.method = "DELETE", .path = small.path}), 204);
    const test_plan plan = create(0);
    const int running = begin_long_apply(&plan);
    await_metric("fmmd_queued_jobs", 1);
    const int building = send_request("POST", "/v1/plans", fields);
    await_metric("fmmd_queued_jobs", 2);
    const int deleting = send_request("DELETE", small.path, "");
    usleep(200000); /* A request whose caller has already gone would not begin. */
    close(deleting);
    await_metric("fmmd_requests_total{method=\"DELETE\",route=\"/v1/plans/*\",status=\"499\"}", 1);
    close(building);
    close(running);
}
END_TEST

START_TEST(a_stopping_daemon_sends_callers_elsewhere)
{
    const test_plan plan = create(0);
    const int running = begin_long_apply(&plan);
    await_metric("fmmd_queued_jobs", 1);
    ck_assert_int_eq(kill(server.pid, SIGTERM), 0);
    test_reply reply;
    while ((reply = get("/readyz")).status == 200)
        reply_free(&reply);
    ck_assert_ptr_nonnull(strstr(reply.head, "Connection: close\r\n"));
    expect_words(reply, 503, "busy", "shutting down");
    close(running);
    ck_assert_int_eq(daemon_stop(&server, 0), 0);
}
END_TEST

START_TEST(a_chunked_upload_needs_little_more_than_its_size)
{
    enum { SIZE = 16 << 20 };
    restart_server((const char *[]){"--max-memory", FMMD_SANITIZED ? "64M" : "32M", NULL});
    char *zeros = calloc(SIZE, 1);
    const test_request request = {.path = "/v1/evaluate",
                                  .type = FRAME_TYPE,
                                  .headers = {"Transfer-Encoding: chunked"},
                                  .body = zeros,
                                  .size = SIZE};
    expect_words(http_send(&server, request), 400, "malformed", "FMM1");
    await_metric("fmmd_request_bytes", 0);
    free(zeros);
}
END_TEST

START_TEST(work_past_max_seconds_is_stopped_or_never_started)
{
    restart_server(
        (const char *[]){"--max-seconds", "1", "--threads", "1", "--isa", "generic", NULL});
    expect_words(post_cloud("/v1/evaluate", 1, 5 * N, DIRECT), 413, "too_large", "would take");
    expect_words(post_cloud("/v1/evaluate", 1, 80000, DIRECT), 413, "too_large", "stopped after");
    expect_status(post_cloud("/v1/evaluate", 1, 100, ""), 200);
}
END_TEST

START_TEST(idle_connections_give_way)
{
    enum { IDLE = 100 }; /* This budget allows 64. */
    restart_server((const char *[]){"--max-memory", "64M", NULL});
    int idle[IDLE];
    for (int i = 0; i < IDLE; i++) {
        idle[i] = connect_and_send("GET /hea", 8);
        expect_status(get("/healthz"), 200);
    }
    for (int i = 0; i < IDLE; i++)
        close(idle[i]);
}
END_TEST

START_TEST(the_disk_keeps_the_most_recently_used)
{
    const char *const flags[] = {"--max-cache", "7M", NULL}; /* room for two plans */
    test_plan plans[3];
    for (unsigned i = 0; i < 3; i++) {
        restart_server(flags);
        if (i == 2)
            expect_plan(post_cloud("/v1/plans", 0, N, DIRECT), 200, "disk");
        plans[i] = create(i);
    }
    expect_plan(post_cloud("/v1/plans", 9, 3 * N, DIRECT), 201, "built");
    restart_server(flags);
    ck_assert(log_has("too many for --max-cache"));
    expect_plan(get(plans[0].path), 200, "disk");
    expect_problem(get(plans[1].path), 404, "unknown_plan", NULL);
    expect_plan(get(plans[2].path), 200, "disk");
    ck_assert_double_le(metric("fmmd_cache_bytes"), 7 << 20);
}
END_TEST

START_TEST(each_request_is_logged_under_the_id_of_its_reply)
{
    test_reply reply = get("/one%0Atwo");
    const char *id = strstr(reply.head, "X-Request-Id: ");
    ck_assert_ptr_nonnull(id);
    restart_server(NULL);
    ck_assert(log_has(text("request %.16s: 404 not_found", id + strlen("X-Request-Id: "))));
    ck_assert(log_has("GET /one\\x0atwo\n"));
    reply_free(&reply);
}
END_TEST

START_TEST(the_tightest_cgroup_counts)
{
    static const char *const folders[] = {"a", "a/b", "cpu,cpuacct", "memory"};
    for (int i = 0; i < 4; i++)
        ck_assert_int_eq(mkdir(text("%s/%s", server.folder, folders[i]), 0700), 0);
    write_file("a/cpu.max", "250000 100000\n");
    write_file("a/b/cpu.max", "max 100000\n");
    write_file("a/memory.max", "max\n");
    write_file("a/b/memory.max", "1073741824\n");
    machine_limits limits = machine_cgroup_limits(write_file("own", "0::/a/b\n"), server.folder);
    ck_assert(limits.processors == 2.5 && limits.memory == 1 << 30);

    write_file("cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    write_file("cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    write_file("memory/memory.limit_in_bytes", "4096\n");
    limits = machine_cgroup_limits(write_file("own", "2:cpu,cpuacct:/not/mounted\n1:memory:/\n"),
                                   server.folder);
    ck_assert(isinf(limits.processors) && limits.memory == 4096);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("budgets");
    TCase *tests = add_served_case(suite, "budgets");
    tcase_add_test(tests, the_least_recently_used_plan_leaves_memory);
    tcase_add_test(tests, one_shot_plans_push_out_only_each_other);
    tcase_add_test(tests, what_does_not_fit_is_refused_and_the_daemon_goes_on);
    tcase_add_test(tests, large_requests_take_turns_and_small_ones_pass);
    tcase_add_test(tests, work_ends_with_its_caller_and_holds_up_no_short_job);
    tcase_add_test(tests, a_caller_who_closes_one_half_is_told_so);
    tcase_add_test(tests, a_deletion_that_waits_for_a_build_ends_with_its_caller);
    tcase_add_test(tests, a_stopping_daemon_sends_callers_elsewhere);
    tcase_add_test(tests, a_chunked_upload_needs_little_more_than_its_size);
    tcase_add_test(tests, work_past_max_seconds_is_stopped_or_never_started);
    tcase_add_test(tests, idle_connections_give_way);
    tcase_add_test(tests, the_disk_keeps_the_most_recently_used);
    tcase_add_test(tests, each_request_is_logged_under_the_id_of_its_reply);
    tcase_add_test(tests, the_tightest_cgroup_counts);
    return run_suite(suite);
}
