/* Callers who get in each other's way, on a daemon that is built with ThreadSanitizer. It exits
 * with 66 if it has seen a race. It has one compute thread, since OpenMP's own waits are hidden
 * from the sanitizer. */
#include "calls.h"

#include "base/random.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/personality.h>

enum { CALLERS = 6, TURNS = 40, SEEDS = 12 };

/* The seed picks one of three sizes, so that small and large jobs meet. The large plans evict each
 * other from memory and from the disk. */
static test_reply post_problem(const char *path, unsigned seed)
{
    if (seed % 3 == 0)
        return post_cloud(path, seed, 60000, "'targets':[[0,0,0]]");
    return post_cloud(path, seed, seed % 3 == 1 ? 200 : 3000,
                      text("'order':%u,'leaf_size':30", 2 + seed % 2));
}

static void expect_answer(test_reply reply)
{
    ck_assert_msg(reply.status < 300 || reply.status == 404 || reply.status == 503, "%s",
                  reply.body);
    reply_free(&reply);
}

static void *call(void *number)
{
    static const char *const queries[] = {"/v1/plans", "/v1/operators", "/metrics", "/v1/info"};
    for (uint64_t turn = 0; turn < TURNS; turn++) {
        const uint64_t choice = fmmd_random(*(uint64_t *)number * TURNS + turn);
        test_reply reply =
            post_problem(choice % 2 ? "/v1/plans" : "/v1/evaluate", choice / 2 % SEEDS);
        if (choice % 2 && reply.status < 300)
            expect_answer(http_send(
                &server,
                (test_request){.method = turn % 3 ? "GET" : "DELETE",
                               .path = text("/v1/plans/%s", string_at(reply.json, "id"))}));
        expect_answer(reply);
        expect_status(get(queries[turn % 4]), 200);
    }
    return NULL;
}

START_TEST(the_queue_and_the_caches_have_no_races)
{
    /* The sanitizer cannot place its tables among the widest random addresses. */
    (void)personality(ADDR_NO_RANDOMIZE);
    server.program = WATCHED_PROGRAM;
    daemon_start(&server, (const char *[]){"--threads", "1", "--max-memory", "14M", "--max-cache",
                                           "5M", "--max-queue", "3", NULL});
    expect_status(get("/healthz"), 200); /* lets libcurl set itself up on one thread */
    pthread_t callers[CALLERS];
    uint64_t numbers[CALLERS];
    for (int i = 0; i < CALLERS; i++) {
        numbers[i] = i;
        ck_assert_int_eq(pthread_create(&callers[i], NULL, call, &numbers[i]), 0);
    }
    for (int i = 0; i < CALLERS; i++)
        pthread_join(callers[i], NULL);
    ck_assert_double_gt(metric("fmmd_plan_evictions_total"), 0);
    ck_assert_double_gt(metric("fmmd_plan_uses_total{origin=\"memory\"}"), 0);
    daemon_finish(&server);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("races");
    tcase_add_test(add_case(suite, "races"), the_queue_and_the_caches_have_no_races);
    return run_suite(suite);
}
