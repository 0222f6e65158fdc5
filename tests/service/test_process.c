/* The real daemon as a process: its flags, its socket and its end. */
#include "calls.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Runs a second daemon, which must end by itself with `code` and say `words`. */
static void expect_exit(const char *flag, const char *value, int code, const char *words)
{
    char output[4096];
    const char *arguments[] = {daemon_program(),
                               "--listen=127.0.0.1:0",
                               text("--cache-dir=%s/second", server.folder),
                               flag,
                               value,
                               NULL};
    int exit_code = run_program(arguments, output, sizeof output);
    ck_assert_msg(exit_code == code && strstr(output, words), "%s gave %d: %s", flag, exit_code,
                  output);
}

START_TEST(help_and_version)
{
    expect_exit("--help", NULL, 0, "--max-memory SIZE");
    expect_exit("--version", NULL, 0, "fmmd " PACKAGE_VERSION "\n");
}
END_TEST

START_TEST(the_manual_page_has_every_flag)
{
    char help[4096], page[8192];
    ck_assert_int_eq(
        run_program((const char *[]){daemon_program(), "--help", NULL}, help, sizeof help), 0);
    ck_assert_int_eq(
        run_program((const char *[]){"sed", "s/\\\\-/-/g", MANUAL, NULL}, page, sizeof page), 0);
    for (const char *flag = help; (flag = strstr(flag, " --")); flag++)
        ck_assert_msg(strstr(page, text("%.*s", 1 + (int)strcspn(flag + 1, " "), flag)), "%.20s",
                      flag);
}
END_TEST

START_TEST(a_wrong_flag_is_named)
{
    static const char *const wrong[][2] = {
        {"--threads", "0"},   {"--threads", "2K"},     {"--threads", NULL},
        {"--max-body", "-1"}, {"--max-body", "4GB"},   {"--max-memory", "99999999999G"},
        {"--listen", "8642"}, {"--cache-dir", ""},     {"--listen", "127.0.0.1:65536"},
        {"--thread", "2"},    {"--token-file", "key"}, {"--tls-cert", "cert"},
        {"--tls-key", "key"}, {"--max-cache", "1T"},   {"--max-seconds", "0.5"},
    };
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        expect_exit(wrong[i][0], wrong[i][1], 2, wrong[i][0]);
    expect_exit("--token-file", write_file("token", "\n"), 2, "one word");
    expect_exit("--isa", "abacus", 2, "abacus");
    expect_exit("--listen", "0.0.0.0:0", 2, "--no-auth");
    expect_exit("--listen", server.address + strlen("http://"), 1, "cannot listen");
    expect_exit("--two\nlines", NULL, 2, "--two\\x0alines");
}
END_TEST

START_TEST(a_flag_overrides_its_variable)
{
    ck_assert_int_eq(setenv("FMMD_MAX_JSON", "2K", 1), 0);
    ck_assert_int_eq(setenv("FMMD_MAX_QUEUE", "5", 1), 0);
    restart_server((const char *[]){"--max-queue", "7", NULL});
    test_reply reply = get("/v1/info");
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "limits.max_json")), 2048);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "limits.max_queue")), 7);
    reply_free(&reply);

    ck_assert_int_eq(setenv("FMMD_MAX_CACHE", "much", 1), 0);
    expect_exit("--threads", "1", 2, "FMMD_MAX_CACHE");
    unsetenv("FMMD_MAX_CACHE");
    unsetenv("FMMD_MAX_QUEUE");
    unsetenv("FMMD_MAX_JSON");
}
END_TEST

START_TEST(a_unix_socket_is_private_and_outlives_no_daemon)
{
    daemon_finish(&server);
    server.unix_socket = true;
    daemon_start(&server, NULL);
    const char *path = server.address + strlen("unix:");
    struct stat file;
    ck_assert_int_eq(stat(path, &file), 0);
    ck_assert_int_eq(file.st_mode & (S_IRWXG | S_IRWXO), 0);

    /* Neither a live socket nor an ordinary file may be taken over. */
    expect_exit("--listen", server.address, 1, "cannot listen");
    expect_exit("--listen", text("unix:%s/log", server.folder), 1, "cannot listen");
    expect_status(get("/healthz"), 200);

    ck_assert_int_eq(daemon_stop(&server, SIGKILL), 128 + SIGKILL);
    daemon_start(&server, NULL);
    expect_status(get("/healthz"), 200);
    ck_assert_int_eq(daemon_stop(&server, SIGINT), 0);
    ck_assert_int_ne(access(path, F_OK), 0);
}
END_TEST

enum { LONG_SUM = 10000 };

static void *evaluate_directly(void *reply)
{
    *(test_reply *)reply = post_cloud("/v1/evaluate", 1, LONG_SUM, "'method':'direct'");
    return NULL;
}

START_TEST(sigterm_finishes_running_work)
{
    expect_status(get("/healthz"), 200); /* lets libcurl set itself up on one thread */
    pthread_t thread;
    test_reply reply;
    ck_assert_int_eq(pthread_create(&thread, NULL, evaluate_directly, &reply), 0);
    /* The plan is listed once it is built, which is when the sum begins. */
    for (size_t listed = 0; listed == 0; usleep(1000)) {
        test_reply list = get("/v1/plans");
        listed = json_array_size(json_at(list.json, "plans"));
        reply_free(&list);
    }
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);
    pthread_join(thread, NULL);

    double *numbers = random_numbers(1, 4 * LONG_SUM, -1, 1), exact[10];
    direct_sum(LONG_SUM, numbers, numbers + 3 * LONG_SUM, 10, numbers, exact, NULL);
    ck_assert_int_eq(reply.status, 200);
    ck_assert_double_le(relative_error(10, (const double *)reply.data, exact), 1e-12);
    free(numbers);
    reply_free(&reply);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("process");
    TCase *tests = add_served_case(suite, "process");
    tcase_add_test(tests, help_and_version);
    tcase_add_test(tests, the_manual_page_has_every_flag);
    tcase_add_test(tests, a_wrong_flag_is_named);
    tcase_add_test(tests, a_flag_overrides_its_variable);
    tcase_add_test(tests, a_unix_socket_is_private_and_outlives_no_daemon);
    tcase_add_test(tests, sigterm_finishes_running_work);
    return run_suite(suite);
}
