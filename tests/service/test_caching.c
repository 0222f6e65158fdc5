/* What the real daemon keeps in memory and on disk, across restarts and among callers. */
#include "calls.h"

#include <glob.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { N = 5000 }; /* enough for the compute thread */

static test_reply create(unsigned seed)
{
    return post_cloud("/v1/plans", seed, N, TREE);
}

static test_reply apply(const test_plan *plan)
{
    double *charges = random_numbers(99, N, -1, 1);
    test_reply reply =
        post_frame(plan->apply, text("{'charges':{'dtype':'float64','shape':[%d],'offset':0}}", N),
                   charges, N * sizeof *charges);
    free(charges);
    return reply;
}

static test_reply delete_plan(const test_plan *plan)
{
    return http_send(&server, (test_request){.method = "DELETE", .path = plan->path});
}

static void expect_same_bits(const test_reply *a, const test_reply *b)
{
    ck_assert(a->data && b->data);
    ck_assert_int_eq(memcmp(a->data, b->data, N * sizeof(double)), 0);
}

static glob_t cache_files(const char *kind)
{
    glob_t files = {0};
    (void)glob(text("%s/cache/v1/%s/*", server.folder, kind), 0, NULL, &files);
    return files;
}

static size_t count_files(const char *kind)
{
    glob_t files = cache_files(kind);
    size_t count = files.gl_pathc;
    globfree(&files);
    return count;
}

static size_t count_listed(const char *kind)
{
    test_reply reply = get(text("/v1/%s", kind));
    size_t count = json_array_size(json_at(reply.json, kind));
    expect_status(reply, 200);
    return count;
}

static test_reply with_operators(const char *origin, test_reply reply)
{
    const char *path = json_object_get(reply.json, "plan") ? "plan.cache" : "cache";
    ck_assert_str_eq(string_at(json_at(reply.json, path), "operators"), origin);
    return reply;
}

START_TEST(set_up_is_paid_once)
{
    test_plan plan = expect_plan(with_operators("built", create(1)), 201, "built");
    expect_plan(with_operators("memory", create(1)), 200, "memory");
    expect_plan(with_operators("memory", create(2)), 201, "built");
    ck_assert_uint_eq(count_listed("operators"), 1);
    test_reply before = apply(&plan);

    restart_server(NULL);
    ck_assert_uint_eq(count_listed("plans"), 2);
    expect_plan(get(plan.path), 200, "disk");
    test_reply after = with_operators("disk", apply(&plan));
    expect_same_bits(&before, &after);
    expect_plan(after, 200, "disk");
    expect_plan(get(plan.path), 200, "memory");
    ck_assert_uint_eq(count_listed("plans"), 2);
    expect_plan(with_operators("memory", create(2)), 200, "disk");
    reply_free(&before);
}
END_TEST

#define PERIODIC_TREE TREE ",'cell':[2,2,2]"

/* The files that hold a lattice's table, and the inode of the last, which a rewrite changes. */
static size_t count_stored_tables(ino_t *inode)
{
    glob_t files = cache_files("operators");
    size_t count = 0;
    struct stat file;
    for (size_t i = 0; i < files.gl_pathc; i++)
        if (strstr(strrchr(files.gl_pathv[i], '/'), "-cell-")) {
            ck_assert_int_eq(stat(files.gl_pathv[i], &file), 0);
            *inode = file.st_ino;
            count++;
        }
    globfree(&files);
    return count;
}

static void expect_one_listed_table(int plans)
{
    test_reply reply = get("/v1/operators");
    const json_t *sets = json_at(reply.json, "operators");
    int count = 0;
    for (size_t i = 0; i < json_array_size(sets); i++) {
        const json_t *set = json_array_get(sets, i);
        if (!strstr(string_at(set, "key"), "-cell-"))
            continue;
        count++;
        ck_assert(json_is_null(json_at(set, "rank")) && json_is_null(json_at(set, "m2l")));
        ck_assert_int_gt(json_integer_value(json_at(set, "order")), 0);
        ck_assert_int_eq(json_integer_value(json_at(set, "plans")), plans);
    }
    ck_assert_int_eq(count, 1);
    expect_status(reply, 200);
}

START_TEST(the_table_of_a_lattice_is_stored_once)
{
    ino_t first = 0, last = 0;
    const test_plan plan = expect_plan(
        with_operators("built", post_cloud("/v1/plans", 1, N, PERIODIC_TREE)), 201, "built");
    ck_assert_uint_eq(count_stored_tables(&first), 1);
    expect_plan(with_operators("memory", post_cloud("/v1/plans", 2, N, PERIODIC_TREE)), 201,
                "built");
    expect_one_listed_table(2);
    test_reply before = apply(&plan);

    restart_server(NULL);
    test_reply stored = get(plan.path);
    ck_assert_int_eq(json_integer_value(json_at(stored.json, "periodic_axes")), 3);
    expect_plan(stored, 200, "disk");
    test_reply after = with_operators("disk", apply(&plan));
    expect_same_bits(&before, &after);
    expect_plan(after, 200, "disk");
    expect_one_listed_table(1);
    ck_assert_uint_eq(count_stored_tables(&last), 1);
    ck_assert(last == first);
    reply_free(&before);
}
END_TEST

START_TEST(a_one_shot_sum_does_not_store_its_lattice)
{
    ino_t inode;
    expect_status(
        post_cloud("/v1/evaluate", 1, N, "'tolerance':1e-2,'leaf_size':30,'cell':[2,2,2]"), 200);
    expect_one_listed_table(1);
    restart_server(NULL);
    ck_assert_uint_eq(count_stored_tables(&inode), 0);
}
END_TEST

/* The first release stored this plan, for a lattice at a tolerance of 0.1. */
START_TEST(a_plan_from_an_earlier_release_still_works)
{
    enum { POINTS = 216 };
    const char *id = "ef81e432fb796a9589303c1d138543b030f148cbc1810f77030fc7be400a29ff";
    char output[256];
    ck_assert_int_eq(run_program((const char *[]){"cp", text(RELEASED "/%s.h5", id),
                                                  text("%s/cache/v1/plans", server.folder), NULL},
                                 output, sizeof output),
                     0);
    restart_server(NULL);
    test_reply stored = get(text("/v1/plans/%s", id));
    ck_assert(json_is_false(json_at(stored.json, "linear")));
    ck_assert_int_eq(json_integer_value(json_at(stored.json, "periodic_axes")), 0);
    expect_plan(stored, 200, "disk");

    double points[POINTS][3], exact[POINTS], *charges = random_numbers(1, POINTS, -1, 1);
    for (int i = 0; i < POINTS; i++)
        for (int a = 0, rest = i; a < 3; a++, rest /= 6)
            points[i][a] = rest % 6;
    direct_sum(POINTS, points[0], charges, POINTS, points[0], exact, NULL);
    test_reply reply =
        post_frame(text("/v1/plans/%s/apply", id),
                   text("{'charges':{'dtype':'float64','shape':[%d],'offset':0}}", POINTS), charges,
                   sizeof exact);
    ck_assert_ptr_nonnull(reply.data);
    ck_assert_double_le(relative_error(POINTS, (const double *)reply.data, exact), 0.1);
    const test_plan plan = expect_plan(reply, 200, "disk");
    free(charges);

    /* An option that came later leaves the id alone while it is at its default. */
    reply = post_frame("/v1/plans",
                       text("{'sources':{'dtype':'float64','shape':[%d,3],'offset':0},"
                            "'tolerance':0.1,'leaf_size':10,'precision':'auto'}",
                            POINTS),
                       points, sizeof points);
    ck_assert_str_eq(string_at(reply.json, "id"), id);
    expect_plan(reply, 200, "memory");

    restart_server(NULL); /* By then it is stored as this release builds it. */
    const char *const compare[] = {"cmp", text(RELEASED "/%s.h5", id),
                                   text("%s/cache/v1/plans/%s.h5", server.folder, id), NULL};
    ck_assert_int_eq(run_program(compare, output, sizeof output), 1);
    expect_plan(get(plan.path), 200, "disk");
}
END_TEST

/* Loading a plan may have to build its operators again, and only a queued job gets all threads. */
START_TEST(even_a_tiny_plan_is_loaded_through_the_queue)
{
    expect_plan(post_cloud("/v1/plans", 1, 100, "'order':2,'leaf_size':4"), 201, "built");
    restart_server(NULL);
    for (int turn = 0; turn < 2; turn++) {
        test_reply reply = post_cloud("/v1/evaluate", 1, 100, "'order':2,'leaf_size':4");
        ck_assert_int_eq(json_number_value(json_at(reply.json, "seconds.queue")) > 0, turn == 0);
        expect_plan(reply, 200, turn ? "memory" : "disk");
    }
}
END_TEST

START_TEST(h5dump_reads_the_cache)
{
    expect_status(create(1), 201);
    restart_server(NULL);
    glob_t files = cache_files("*");
    ck_assert_uint_eq(files.gl_pathc, 2);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        char output[4096];
        ck_assert_int_eq(
            run_program((const char *[]){"h5dump", files.gl_pathv[i], NULL}, output, sizeof output),
            0);
        ck_assert_ptr_nonnull(strstr(output, "DATASET"));
    }
    globfree(&files);
}
END_TEST

START_TEST(an_evaluation_is_stored_only_once_it_is_posted)
{
    test_plan kept = expect_plan(post_cloud("/v1/evaluate", 1, N, TREE), 200, "built");
    test_plan lost = expect_plan(post_cloud("/v1/evaluate", 2, N, TREE), 200, "built");
    expect_plan(apply(&lost), 200, "memory");
    ck_assert_str_eq(expect_plan(create(1), 200, "memory").id, kept.id);
    restart_server(NULL);
    expect_problem(apply(&lost), 404, "unknown_plan", NULL);
    expect_plan(post_cloud("/v1/evaluate", 1, N, TREE), 200, "disk");
}
END_TEST

START_TEST(a_deleted_plan_stays_deleted)
{
    test_plan stored = expect_plan(create(0), 201, "built");
    restart_server(NULL);
    expect_status(delete_plan(&stored), 204);
    expect_problem(delete_plan(&stored), 404, "unknown_plan", NULL);
    for (unsigned seed = 1; seed <= 10; seed++) { /* each while its write is pending or under way */
        test_plan plan = expect_plan(create(seed), 201, "built");
        expect_status(delete_plan(&plan), 204);
        expect_problem(apply(&plan), 404, "unknown_plan", NULL);
    }
    restart_server(NULL);
    ck_assert_uint_eq(count_files("plans"), 0);
    ck_assert_uint_eq(count_listed("plans"), 0);
}
END_TEST

START_TEST(a_newer_file_is_left_alone_and_a_dead_draft_is_not)
{
    const test_plan plan = expect_plan(post_cloud("/v1/evaluate", 1, N, TREE), 200, "built");
    char newer[256], draft[256], output[64];
    (void)snprintf(newer, sizeof newer, "%s",
                   write_file(text("cache/v1/plans/%s.h5", plan.id), "fmmd-store 2 later"));
    (void)snprintf(draft, sizeof draft, "%s", write_file("cache/v1/plans/dead.AbCdEf.tmp", "half"));
    restart_server((const char *[]){"--max-cache", "1", NULL});
    restart_server(NULL);
    ck_assert_int_ne(access(draft, F_OK), 0);
    expect_plan(create(1), 201, "built");
    while (!log_has("kept in memory only"))
        usleep(5000);
    expect_status(delete_plan(&plan), 204);
    ck_assert_int_eq(run_program((const char *[]){"cat", newer, NULL}, output, sizeof output), 0);
    ck_assert_str_eq(output, "fmmd-store 2 later");
}
END_TEST

START_TEST(two_daemons_share_a_folder)
{
    test_daemon other = {0};
    daemon_start(&other, (const char *[]){"--cache-dir", text("%s/cache", server.folder), NULL});
    const test_plan plan = expect_plan(create(1), 201, "built");
    test_reply here = apply(&plan);
    while (access(text("%s/cache/v1/plans/%s.h5", server.folder, plan.id), F_OK) != 0)
        usleep(5000);

    const test_daemon first = server;
    server = other;
    test_reply there = apply(&plan);
    expect_same_bits(&here, &there);
    expect_status(delete_plan(&plan), 204);
    server = first;
    daemon_finish(&other);
    expect_plan(create(1), 200, "memory"); /* and so it is stored again */
    restart_server(NULL);
    expect_plan(get(plan.path), 200, "disk");
    reply_free(&here);
    reply_free(&there);
}
END_TEST

START_TEST(damaged_files_are_rebuilt)
{
    test_plan plan = expect_plan(create(1), 201, "built");
    test_reply before = apply(&plan);
    restart_server(NULL);
    glob_t files = cache_files("*");
    for (size_t i = 0; i < files.gl_pathc; i++)
        ck_assert_int_eq(truncate(files.gl_pathv[i], _i ? 5000 : 0), 0);
    globfree(&files);

    expect_problem(apply(&plan), 404, "unknown_plan", NULL);
    ck_assert_int_eq(access(text("%s/cache/v1/plans/%s.bad", server.folder, plan.id), F_OK), 0);
    expect_plan(with_operators("built", create(1)), 201, "built");
    restart_server(NULL);
    ck_assert(log_has("set aside laplace"));
    test_reply after = with_operators("disk", apply(&plan));
    expect_same_bits(&before, &after);
    reply_free(&before);
    reply_free(&after);
}
END_TEST

START_TEST(without_a_usable_folder_plans_live_in_memory)
{
    restart_server((const char *[]){"--cache-dir", text("%s/log/cache", server.folder), NULL});
    test_plan plan = expect_plan(create(1), 201, "built");
    expect_plan(apply(&plan), 200, "memory");
    expect_status(delete_plan(&plan), 204);
}
END_TEST

/* A limit on the size of files fails a write half-way, as a full disk does. */
START_TEST(a_full_disk_means_memory_only_until_there_is_room)
{
    struct rlimit usual;
    ck_assert_int_eq(getrlimit(RLIMIT_FSIZE, &usual), 0);
    ck_assert(!prlimit(server.pid, RLIMIT_FSIZE, &(struct rlimit){20000, usual.rlim_max}, NULL));
    const test_plan plan = expect_plan(create(1), 201, "built");
    while (!log_has(text("%s is kept in memory only", plan.id)))
        usleep(5000);
    ck_assert_uint_eq(count_files("*"), 0);
    expect_plan(apply(&plan), 200, "memory");

    ck_assert(!prlimit(server.pid, RLIMIT_FSIZE, &usual, NULL));
    while (access(text("%s/cache/v1/plans/%s.h5", server.folder, plan.id), F_OK) != 0)
        expect_plan(create(1), 200, "memory");
    restart_server(NULL);
    expect_plan(apply(&plan), 200, "disk");
}
END_TEST

START_TEST(a_kill_during_a_write_loses_at_most_that_plan)
{
    for (unsigned seed = 0; seed < 8; seed++) {
        const test_plan plan = expect_plan(create(seed), 201, "built");
        usleep(500 * seed * seed);
        daemon_stop(&server, SIGKILL);
        daemon_start(&server, NULL);
        test_reply after = apply(&plan);
        ck_assert(after.status == 200 || after.status == 404);
        expect_status(delete_plan(&plan), after.status == 200 ? 204 : 404);
        expect_plan(create(seed), 201, "built");
        test_reply fresh = apply(&plan);
        if (after.status == 200)
            expect_same_bits(&after, &fresh);
        reply_free(&after);
        reply_free(&fresh);
    }
    ck_assert(!log_has("set aside"));
}
END_TEST

START_TEST(the_cache_works_where_hdf5_is_told_to_lock)
{
    ck_assert_int_eq(setenv("HDF5_USE_FILE_LOCKING", "TRUE", 1), 0);
    restart_server(NULL);
    const test_plan plan = expect_plan(create(1), 201, "built");
    restart_server(NULL);
    expect_plan(apply(&plan), 200, "disk");
}
END_TEST

START_TEST(a_path_does_not_end_at_a_zero)
{
    const test_plan plan = expect_plan(create(1), 201, "built");
    expect_problem(
        http_send(&server, (test_request){.method = "DELETE", .path = text("%s%%00x", plan.path)}),
        404, "unknown_plan", NULL);
    expect_plan(get(plan.path), 200, "memory");
}
END_TEST

typedef struct caller {
    pthread_t thread;
    bool built;
    test_reply result;
} caller;

static void *create_and_apply(void *argument)
{
    caller *self = argument;
    test_reply reply = create(1);
    self->built = reply.status == 201;
    test_plan plan = expect_plan(reply, reply.status, self->built ? "built" : "memory");
    self->result = apply(&plan);
    return NULL;
}

START_TEST(simultaneous_callers_share_one_build)
{
    enum { CALLERS = 8 };
    caller callers[CALLERS];
    int builds = 0;
    expect_status(get("/healthz"), 200); /* lets libcurl set itself up on one thread */
    for (int i = 0; i < CALLERS; i++)
        ck_assert_int_eq(pthread_create(&callers[i].thread, NULL, create_and_apply, &callers[i]),
                         0);
    for (int i = 0; i < CALLERS; i++) {
        pthread_join(callers[i].thread, NULL);
        builds += callers[i].built;
        expect_same_bits(&callers[0].result, &callers[i].result);
    }
    ck_assert_int_eq(builds, 1);
    for (int i = 0; i < CALLERS; i++)
        reply_free(&callers[i].result);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("caching");
    TCase *tests = add_served_case(suite, "caching");
    tcase_add_test(tests, set_up_is_paid_once);
    tcase_add_test(tests, the_table_of_a_lattice_is_stored_once);
    tcase_add_test(tests, a_one_shot_sum_does_not_store_its_lattice);
    tcase_add_test(tests, a_plan_from_an_earlier_release_still_works);
    tcase_add_test(tests, even_a_tiny_plan_is_loaded_through_the_queue);
    tcase_add_test(tests, h5dump_reads_the_cache);
    tcase_add_test(tests, an_evaluation_is_stored_only_once_it_is_posted);
    tcase_add_test(tests, a_deleted_plan_stays_deleted);
    tcase_add_test(tests, a_newer_file_is_left_alone_and_a_dead_draft_is_not);
    tcase_add_test(tests, two_daemons_share_a_folder);
    tcase_add_loop_test(tests, damaged_files_are_rebuilt, 0, 2);
    tcase_add_test(tests, without_a_usable_folder_plans_live_in_memory);
    tcase_add_test(tests, a_full_disk_means_memory_only_until_there_is_room);
    tcase_add_test(tests, a_kill_during_a_write_loses_at_most_that_plan);
    tcase_add_test(tests, the_cache_works_where_hdf5_is_told_to_lock);
    tcase_add_test(tests, a_path_does_not_end_at_a_zero);
    tcase_add_test(tests, simultaneous_callers_share_one_build);
    return run_suite(suite);
}
