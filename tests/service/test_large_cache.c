/* The real daemon over a cache of thousands of plans: saving to it, sharing it and listing it. */
#include "calls.h"

#include "store/store.h"

#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PLANS = 3000, FILE_BYTES = 16 << 10, FULL = PLANS * FILE_BYTES, SAVES = 30 };

static const char *id_of(int number)
{
    return text("%064x", (unsigned)number);
}

static const char *file_of(const char *id)
{
    return text("%s/cache/v1/plans/%s.h5", server.folder, id);
}

static bool is_stored(int number)
{
    return access(file_of(id_of(number)), F_OK) == 0;
}

/* Creates a tiny plan, and waits for its file. */
static test_plan save(test_daemon *daemon, int x)
{
    const test_request request = {.path = "/v1/plans", .body = text("{'sources':[[%d,0,0]]}", x)};
    const test_plan plan = expect_plan(http_send(daemon, request), 201, "built");
    while (access(file_of(plan.id), F_OK) != 0)
        usleep(500);
    return plan;
}

/* Stops the daemon, and fills its cache with files that can be described, but not loaded. Each was
 * used later than the one before. */
static void fill_cache(void)
{
    const test_plan model = save(&server, -1);
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);
    char label[FMMD_LABEL_SIZE];
    ck_assert(!fmmd_store_label(text("%s/cache/v1/plans", server.folder), model.id, label, NULL));
    ck_assert_int_eq(unlink(file_of(model.id)), 0);
    char *id = strstr(label, model.id);
    ck_assert_ptr_nonnull(id);
    for (int i = 0; i < PLANS; i++) {
        memcpy(id, id_of(i), sizeof model.id - 1);
        const int fd = open(file_of(id_of(i)), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        const struct timespec times[2] = {{.tv_sec = i + 1}, {.tv_sec = i + 1}};
        ck_assert(!fmmd_seal_write(fd, "a file", id_of(i), label, NULL) &&
                  !ftruncate(fd, FILE_BYTES) && !futimens(fd, times) && !close(fd));
    }
}

static size_t bytes_on_disk(void)
{
    glob_t files = {0};
    size_t bytes = 0;
    ck_assert_int_eq(glob(file_of("*"), GLOB_NOSORT, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        struct stat status;
        bytes += stat(files.gl_pathv[i], &status) == 0 ? (size_t)status.st_size : 0;
    }
    globfree(&files);
    return bytes;
}

START_TEST(a_save_to_a_full_cache_evicts_the_oldest_and_examines_no_others)
{
    fill_cache();
    daemon_start(&server, (const char *[]){"--max-cache", text("%d", FULL), NULL});
    const int opens = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    ck_assert_int_ge(inotify_add_watch(opens, file_of(id_of(PLANS / 2)), IN_OPEN), 0);
    ck_assert_int_eq(utimensat(AT_FDCWD, file_of(id_of(1)), NULL, 0), 0); /* It is used again. */
    for (int i = 0; i < SAVES; i++)
        save(&server, i);
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);

    char events[256];
    ck_assert_int_eq(read(opens, events, sizeof events), -1);
    close(opens);
    ck_assert_uint_le(bytes_on_disk(), FULL);
    ck_assert_uint_gt(bytes_on_disk(), FULL - FILE_BYTES);
    ck_assert(!is_stored(0) && is_stored(1) && !is_stored(2));
    for (int i = 3; i < PLANS; i++)
        ck_assert(is_stored(i) || !is_stored(i - 1));
}
END_TEST

START_TEST(two_daemons_keep_a_full_cache_within_its_budget)
{
    fill_cache();
    test_daemon other = {0};
    daemon_start(&server, (const char *[]){"--max-cache", text("%d", FULL), NULL});
    daemon_start(&other, (const char *[]){"--max-cache", text("%d", FULL), "--cache-dir",
                                          text("%s/cache", server.folder), NULL});
    for (int i = 0; i < SAVES; i++)
        save(i % 2 ? &server : &other, i);
    daemon_finish(&other);
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);
    /* A daemon that surveyed the folder in the midst of the other's save may be one file out. */
    ck_assert_uint_le(bytes_on_disk(), FULL + FILE_BYTES);
    ck_assert_uint_gt(bytes_on_disk(), FULL - 4 * FILE_BYTES);
}
END_TEST

START_TEST(a_much_smaller_budget_keeps_the_newest)
{
    fill_cache();
    daemon_start(&server, (const char *[]){"--max-cache", text("%d", FULL / 2), NULL});
    ck_assert_double_eq(metric("fmmd_cache_bytes"), FULL / 2.0);
    for (int i = 0; i < PLANS; i++)
        ck_assert_int_eq(is_stored(i), i >= PLANS / 2);
}
END_TEST

static const char *listed_id(const test_reply *reply, size_t i)
{
    return string_at(json_array_get(json_at(reply->json, "plans"), i), "id");
}

static void expect_list(test_reply reply, size_t length, int total)
{
    ck_assert_uint_eq(json_array_size(json_at(reply.json, "plans")), length);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "total")), total);
    ck_assert_ptr_null(json_object_get(reply.json, "next"));
    expect_status(reply, 200);
}

START_TEST(without_pages_all_plans_are_listed_the_recent_first)
{
    fill_cache();
    daemon_start(&server, NULL);
    const test_plan first = save(&server, 1), second = save(&server, 2);
    const test_reply reply = get(_i ? "/v1/plans?order=recent&limit=3" : "/v1/plans");
    ck_assert_str_eq(listed_id(&reply, 0), second.id);
    ck_assert_str_eq(listed_id(&reply, 1), first.id);
    ck_assert_str_eq(listed_id(&reply, 2), id_of(0));
    expect_list(reply, _i ? 3 : PLANS + 2, PLANS + 2);
}
END_TEST

START_TEST(a_list_that_passes_the_memory_budget_comes_in_pages)
{
    enum { PAGE = 500 };
    fill_cache();
    daemon_start(&server, (const char *[]){"--max-memory", "1536K", NULL});
    const test_plan last = save(&server, 1); /* in memory and on disk */
    test_reply reply = get("/v1/plans");
    ck_assert_msg(strstr(reply.body, "--max-memory") && strstr(reply.body, "?limit"), "%.300s",
                  reply.body);
    expect_problem(reply, 413, "too_large", NULL);

    reply = get(text("/v1/plans?limit=%d", PAGE));
    for (int start = 0; start < PLANS; start += PAGE) {
        ck_assert_uint_eq(json_array_size(json_at(reply.json, "plans")), PAGE);
        for (int i = 0; i < PAGE; i++)
            ck_assert_str_eq(listed_id(&reply, (size_t)i), id_of(start + i));
        const char *next = text("/v1/plans?limit=%d&after=%s", PAGE, string_at(reply.json, "next"));
        expect_status(reply, 200);
        while ((reply = get(next)).status == 503) /* The page before may still hold its memory. */
            reply_free(&reply);
    }
    ck_assert_str_eq(listed_id(&reply, 0), last.id);
    expect_list(reply, 1, PLANS + 1);
}
END_TEST

START_TEST(a_wrong_page_is_refused)
{
    static const char *const wrong[][2] = {{"limit=0", "limit"},         {"limit=-1", "limit"},
                                           {"limit", "limit"},           {"after=abc", "after"},
                                           {"limit=1&limit=1", "limit"}, {"order=size", "order"}};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        expect_problem(get(text("/v1/plans?%s", wrong[i][0])), 422, "invalid", wrong[i][1]);
    expect_problem(get(text("/v1/plans?order=recent&after=%s", id_of(1))), 422, "invalid", "after");
    expect_list(get("/v1/plans?other=1&limit=99999999999999999999999"), 0, 0);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("large cache");
    TCase *tests = add_served_case(suite, "large cache");
    tcase_add_test(tests, a_save_to_a_full_cache_evicts_the_oldest_and_examines_no_others);
    tcase_add_test(tests, two_daemons_keep_a_full_cache_within_its_budget);
    tcase_add_test(tests, a_much_smaller_budget_keeps_the_newest);
    tcase_add_loop_test(tests, without_pages_all_plans_are_listed_the_recent_first, 0, 2);
    tcase_add_test(tests, a_list_that_passes_the_memory_budget_comes_in_pages);
    tcase_add_test(tests, a_wrong_page_is_refused);
    return run_suite(suite);
}
