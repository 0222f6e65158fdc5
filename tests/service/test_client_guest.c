/* The C client as a guest of its program: forks, locales, signals, descriptors, and the libraries
 * that the two share. All against the real daemon. */
#include "calls.h"

#include <fmmd/client.h>

#include <curl/curl.h>
#include <fcntl.h>
#include <locale.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { OVER_TCP, OVER_UNIX_SOCKET, OVER_TLS, TRANSPORTS };
enum { MOST_DESCRIPTORS = 256 };

static fmmd_client *client;
static fmmd_client_plan *plan;
static fmmd_error error;

static void run_in_folder(const char *command)
{
    char output[2048];
    const char *arguments[] = {"sh", "-c", text("cd %s && %s", server.folder, command), NULL};
    ck_assert_msg(run_program(arguments, output, sizeof output) == 0, "%s", output);
}

static void connect_over(int transport)
{
    fmmd_client_options options = {.size = sizeof options, .retry_seconds = -1};
    if (transport == OVER_TLS) {
        run_in_folder("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj "
                      "/CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert");
        options.ca_file = text("%s/cert", server.folder);
        restart_server((const char *[]){"--tls-cert", options.ca_file, "--tls-key",
                                        text("%s/key", server.folder), NULL});
    } else if (transport == OVER_UNIX_SOCKET) {
        server.unix_socket = true;
        restart_server(NULL);
    }
    const fmmd_options with_a_fraction = {.size = sizeof with_a_fraction, .tolerance = 2.5e-7};
    SUCCEEDS(fmmd_client_create(server.address, &options, &client, &error));
    SUCCEEDS(fmmd_client_plan_create(client, &with_a_fraction, 2, (double[6]){1}, 0, NULL, &plan,
                                     &error));
}

static void disconnect(void)
{
    fmmd_client_plan_destroy(plan);
    fmmd_client_destroy(client);
}

static bool sums_rightly(double charge)
{
    double potential[2];
    return fmmd_client_matvec(plan, (double[]){charge, charge}, potential) == FMMD_OK &&
           fabs(4 * M_PI * potential[0] - charge) < 1e-5;
}

/* The client's socket is the only one above the standard streams whose peer has a name. */
static int client_socket(void)
{
    for (int descriptor = MOST_DESCRIPTORS; descriptor > STDERR_FILENO; descriptor--) {
        struct sockaddr_storage peer;
        socklen_t size = sizeof peer;
        if (getpeername(descriptor, (struct sockaddr *)&peer, &size) == 0 &&
            size > sizeof peer.ss_family)
            return descriptor;
    }
    return -1;
}

/* 0 for a closed descriptor. */
static ino_t inode_of(int descriptor)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 ? file.st_ino : 0;
}

/* Check's assertions do not work in a child, which answers with its exit code. */
static pid_t start_child(bool (*succeeds)(void))
{
    const pid_t child = fork();
    if (child == 0)
        _exit(!succeeds());
    ck_assert_int_gt(child, 0);
    return child;
}

static void expect_success(pid_t child)
{
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}

static bool sum_often(void)
{
    for (int i = 0; i < 30; i++)
        if (!sums_rightly(getpid() % 100 + i))
            return false;
    return true;
}

static bool sum_on_a_new_socket(void)
{
    const ino_t inherited = inode_of(client_socket());
    const bool is_right = sum_often() && inode_of(client_socket()) != inherited;
    disconnect();
    return is_right && client_socket() < 0;
}

static bool only_disconnect(void)
{
    disconnect();
    return client_socket() < 0;
}

static bool reuse_the_descriptor(void)
{
    const int number = client_socket();
    if (dup2(open(text("%s/own", server.folder), O_WRONLY | O_CREAT, 0600), number) != number)
        return false;
    const bool is_right = sums_rightly(2);
    disconnect();
    struct stat file;
    return is_right && fstat(number, &file) == 0 && S_ISREG(file.st_mode) && file.st_size == 0;
}

/* The client would hide a broken stream by connecting again, so the socket must stay the same. */
START_TEST(each_side_of_a_fork_has_its_own_connection)
{
    connect_over(_i);
    const ino_t own = inode_of(client_socket());
    ck_assert_uint_ne(own, 0);
    const pid_t children[] = {start_child(sum_on_a_new_socket), start_child(sum_on_a_new_socket),
                              start_child(only_disconnect), start_child(reuse_the_descriptor)};
    ck_assert(sum_often());
    for (int i = 0; i < COUNT_OF(children); i++)
        expect_success(children[i]);
    ck_assert(sum_often());
    ck_assert_uint_eq(inode_of(client_socket()), own);
    disconnect();
}
END_TEST

START_TEST(the_socket_closes_on_exec)
{
    connect_over(_i);
    ck_assert_int_eq(fcntl(client_socket(), F_GETFD), FD_CLOEXEC);
    disconnect();
}
END_TEST

/* localeconv fills one struct for all threads. If the client changes that struct, it has called
 * localeconv, and so could have read another thread's decimal point as well. */
START_TEST(the_client_neither_follows_nor_disturbs_a_locale)
{
    run_in_folder("localedef -i de_DE -f ISO-8859-1 ./comma");
    ck_assert_int_eq(setenv("LOCPATH", server.folder, 1), 0);
    ck_assert_ptr_nonnull(setlocale(LC_NUMERIC, "comma"));
    unsetenv("LOCPATH");
    const struct lconv *shared = localeconv();
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);

    const locale_t locales[] = {plain, LC_GLOBAL_LOCALE};
    for (int i = 0; i < COUNT_OF(locales); i++) {
        uselocale(locales[i]);
        connect_over(OVER_TCP);
        ck_assert(sums_rightly(1.5));
        disconnect();
        ck_assert_str_eq(shared->decimal_point, ",");
        ck_assert(uselocale((locale_t)0) == locales[i]);
    }
    freelocale(plain);
}
END_TEST

static void never_called(int signal_number)
{
    _exit(signal_number);
}

/* The program takes SIGPIPE, or blocks it, or blocks it and has one pending. */
START_TEST(signals_stay_as_the_program_has_them)
{
    const bool is_blocked = _i > 0, is_pending = _i > 1;
    static const int signals[] = {SIGPIPE, SIGALRM};
    struct sigaction action = {.sa_handler = never_called};
    for (int i = 0; i < COUNT_OF(signals); i++)
        ck_assert_int_eq(sigaction(signals[i], &action, NULL), 0);
    connect_over(OVER_TLS);
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGPIPE);
    pthread_sigmask(is_blocked ? SIG_BLOCK : SIG_UNBLOCK, &set, NULL);
    if (is_pending)
        ck_assert_int_eq(raise(SIGPIPE), 0);
    alarm(3600);

    ck_assert(sums_rightly(1));
    ck_assert_int_eq(shutdown(client_socket(), SHUT_WR), 0); /* The next write raises SIGPIPE. */
    ck_assert(sums_rightly(2));
    ck_assert_int_eq(shutdown(client_socket(), SHUT_WR), 0);
    disconnect();

    ck_assert_uint_gt(alarm(0), 0);
    sigpending(&set);
    ck_assert_int_eq(sigismember(&set, SIGPIPE), is_pending);
    pthread_sigmask(SIG_BLOCK, NULL, &set);
    ck_assert_int_eq(sigismember(&set, SIGPIPE), is_blocked);
    for (int i = 0; i < COUNT_OF(signals); i++)
        ck_assert(sigaction(signals[i], NULL, &action) == 0 && action.sa_handler == never_called);
}
END_TEST

static int blocks_made, blocks_freed;

static void *counted_malloc(size_t size)
{
    blocks_made++;
    return malloc(size);
}

static void counted_free(void *block)
{
    blocks_freed++;
    free(block);
}

START_TEST(the_program_may_use_jansson_and_libcurl_itself)
{
    json_set_alloc_funcs(counted_malloc, counted_free);
    ck_assert_int_eq(curl_global_init(CURL_GLOBAL_DEFAULT), CURLE_OK);
    connect_over(OVER_TLS);
    curl_global_cleanup();
    ck_assert(sums_rightly(1));
    disconnect();

    json_malloc_t allocate;
    json_free_t release;
    json_get_alloc_funcs(&allocate, &release);
    ck_assert(allocate == counted_malloc && release == counted_free);
    ck_assert_int_gt(blocks_made, 0);
    ck_assert_int_eq(blocks_freed, blocks_made);
}
END_TEST

START_TEST(the_daemon_repeats_a_well_formed_id)
{
    const char *lines[] = {"Fmmd-Request-Id: a-Z-09", text("Fmmd-Request-Id: %064d", 1),
                           text("Fmmd-Request-Id: %065d", 1), "Fmmd-Request-Id: a_b",
                           "Fmmd-Request-Id;"};
    static const char *const paths[] = {"/healthz", "/no/such/route"};
    for (int i = 0; i < COUNT_OF(lines); i++)
        for (int k = 0; k < COUNT_OF(paths); k++) {
            test_reply reply =
                http_send(&server, (test_request){.path = paths[k], .headers = {lines[i]}});
            ck_assert(i < 2 ? !!strstr(reply.head, lines[i]) : !strstr(reply.head, "Fmmd-Request"));
            expect_status(reply, k ? 404 : 200);
        }
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("client as a guest");
    TCase *tests = add_served_case(suite, "guest");
    tcase_add_loop_test(tests, each_side_of_a_fork_has_its_own_connection, 0, TRANSPORTS);
    tcase_add_loop_test(tests, the_socket_closes_on_exec, 0, TRANSPORTS);
    tcase_add_test(tests, the_client_neither_follows_nor_disturbs_a_locale);
    tcase_add_loop_test(tests, signals_stay_as_the_program_has_them, 0, 3);
    tcase_add_test(tests, the_program_may_use_jansson_and_libcurl_itself);
    tcase_add_test(tests, the_daemon_repeats_a_well_formed_id);
    return run_suite(suite);
}
