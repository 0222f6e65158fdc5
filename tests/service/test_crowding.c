/* A daemon that is short of memory says 503 if other work holds it, and 413 if nothing would help.
 * The other work here has no large body. It is stopped at the disk for as long as a test needs. */
#include "calls.h"

#include "base/account.h"
#include "base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { COUNTED = 12 << 20 }; /* of --max-memory 16M */
#define DIRECT "'method':'direct'"

static void start_behind_a_gate(void)
{
    make_temporary_folder(server.folder);
    write_file("gate.unreached", "");
    ck_assert_int_eq(setenv("TEST_DISK_GATE", write_file("gate", ""), 1), 0);
    server.program = GATED_PROGRAM;
    daemon_start(&server, (const char *[]){"--max-memory", "16M", NULL});
}

static void await_gate(void)
{
    while (access(text("%s/gate.unreached", server.folder), F_OK) == 0)
        usleep(1000);
}

static void open_gate(void)
{
    (void)unlink(text("%s/gate", server.folder));
}

static void finish(void)
{
    open_gate();
    daemon_finish(&server);
}

/* A body that fits is found to be malformed. */
static test_reply post_zeros(size_t size)
{
    char *zeros = calloc(size, 1);
    const test_reply reply = http_send(
        &server,
        (test_request){.path = "/v1/evaluate", .type = FRAME_TYPE, .body = zeros, .size = size});
    free(zeros);
    return reply;
}

/* Sends a body that needs half of the memory that the work at the gate holds. */
static void expect_to_fit_only_after_the_gate(void)
{
    await_gate();
    const size_t size = COUNTED - (size_t)metric("fmmd_memory_bytes") / 2;
    test_reply reply = post_zeros(size);
    ck_assert_msg(strstr(reply.head, "Retry-After: 1\r\n"), "%s", reply.body);
    ck_assert_ptr_nonnull(strstr(reply.body, "beside other work"));
    expect_problem(reply, 503, "busy", NULL);
    open_gate();
    while ((reply = post_zeros(size)).status == 503)
        reply_free(&reply);
    expect_problem(reply, 400, "malformed", NULL);
}

START_TEST(a_plan_that_waits_for_the_disk_is_a_passing_shortage)
{
    expect_plan(post_cloud("/v1/plans", 1, 100000, DIRECT), 201, "built");
    expect_to_fit_only_after_the_gate();
}
END_TEST

static void *build_operators(void *reply)
{
    *(test_reply *)reply = post_cloud("/v1/evaluate", 1, 300, "'order':5,'leaf_size':4");
    return NULL;
}

START_TEST(the_operators_of_a_small_request_are_a_passing_shortage)
{
    pthread_t thread;
    test_reply built;
    expect_status(get("/healthz"), 200); /* lets libcurl set itself up on one thread */
    ck_assert_int_eq(pthread_create(&thread, NULL, build_operators, &built), 0);
    expect_to_fit_only_after_the_gate();
    pthread_join(thread, NULL);
    /* The last body may in turn have crowded out the sum. */
    expect_status(built, built.status == 503 ? 503 : 200);
}
END_TEST

START_TEST(what_can_never_fit_is_too_large_beside_other_work_too)
{
    expect_plan(post_cloud("/v1/plans", 1, 10, DIRECT), 201, "built");
    await_gate();
    /* Its body fits. Its plan, which the compute thread builds, does not fit beside that. */
    expect_problem(post_cloud("/v1/plans", 2, 300000, DIRECT), 413, "too_large", NULL);
    /* Its operators do not fit. */
    expect_problem(post_cloud("/v1/evaluate", 2, 300, "'order':20,'leaf_size':4"), 413, "too_large",
                   NULL);
}
END_TEST

static bool reclaim_nothing(void *context)
{
    (void)context;
    return false;
}

/* No daemon can be stopped between a refusal and its report, so this uses the accounts directly. */
START_TEST(the_verdict_outlasts_the_other_work)
{
    enum { MEGABYTE = 1 << 20 };
    fmmd_account other = {0}, crowded = {0}, greedy = {0};
    fmmd_memory_set_budget((fmmd_budget){.bytes = 10 << 20, .reclaim = reclaim_nothing});
    fmmd_account_select(fmmd_account_open(&other, false));
    void *theirs = fmmd_alloc(4, MEGABYTE);
    fmmd_account_select(fmmd_account_open(&crowded, false));
    fmmd_free(fmmd_alloc(5, MEGABYTE)); /* What it has freed is not held against it. */
    ck_assert_ptr_null(fmmd_alloc(7, MEGABYTE));
    fmmd_account_select(fmmd_account_open(&greedy, false));
    void *first = fmmd_alloc(5, MEGABYTE);
    ck_assert(theirs && first && !fmmd_alloc(6, MEGABYTE));
    fmmd_free(first);
    ck_assert(!fmmd_account_may_retry(&greedy));

    fmmd_account_close(&greedy);
    fmmd_account_close(&other);
    fmmd_free(theirs);
    ck_assert(fmmd_account_may_retry(&crowded));
    fmmd_account_close(&crowded);
    fmmd_memory_set_budget((fmmd_budget){0});
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("crowding");
    TCase *tests = add_case(suite, "daemon");
    tcase_add_checked_fixture(tests, start_behind_a_gate, finish);
    tcase_add_test(tests, a_plan_that_waits_for_the_disk_is_a_passing_shortage);
    tcase_add_test(tests, the_operators_of_a_small_request_are_a_passing_shortage);
    tcase_add_test(tests, what_can_never_fit_is_too_large_beside_other_work_too);
    tcase_add_test(add_case(suite, "accounts"), the_verdict_outlasts_the_other_work);
    return run_suite(suite);
}
