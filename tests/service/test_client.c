/* The C client against the real daemon. */
#include "harness.h"

#include <fmmd/client.h>

#include <arpa/inet.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { N = 2000, M = 300, RHS = 2 };
static const double tolerance = 1e-4;

static test_daemon server;
static fmmd_client *client;
static fmmd_client_plan *plan;
static fmmd_options options;
static fmmd_error error;
static double *sources, *targets, *charges;

static void start(bool unix_socket)
{
    server = (test_daemon){.unix_socket = unix_socket};
    daemon_start(&server, NULL);
    SUCCEEDS(fmmd_client_create(server.address, NULL, &client, &error));
    plan = NULL;
    /* A leaf size rules out the direct sum. */
    options = (fmmd_options){.size = sizeof options, .tolerance = tolerance, .leaf_size = 50};
    sources = random_numbers(1, 3 * N, -1, 1);
    targets = random_numbers(2, 3 * M, -1, 2);
    charges = random_numbers(3, RHS * N, -1, 1);
}

static void over_tcp(void)
{
    start(false);
}

static void over_unix_socket(void)
{
    start(true);
}

static void finish(void)
{
    fmmd_client_plan_destroy(plan);
    fmmd_client_destroy(client);
    daemon_finish(&server);
    free(sources);
    free(targets);
    free(charges);
}

static fmmd_status create(void)
{
    return fmmd_client_plan_create(client, &options, N, sources, M, targets, &plan, &error);
}

static int matvec(double *y)
{
    int status = fmmd_client_matvec(plan, charges, y);
    if (status)
        error = *fmmd_client_matvec_error(plan);
    return status;
}

/* Against the direct sum for right-hand side `r`. `gradient` may be NULL. */
static void check_fields(int r, const double *potential, const double *gradient)
{
    double exact[4 * M];
    direct_sum(N, sources, charges + r * N, M, targets, exact, exact + M);
    ck_assert_double_le(relative_error(M, potential, exact), tolerance);
    if (gradient)
        ck_assert_double_le(relative_error(3 * M, gradient, exact + M), tolerance);
}

static bool daemon_has_plan(void)
{
    char path[128];
    snprintf(path, sizeof path, "/v1/plans/%s", fmmd_client_plan_id(plan));
    test_reply reply = http_send(&server, (test_request){.path = path});
    bool found = reply.status == 200;
    reply_free(&reply);
    return found;
}

/* ---- Results ---- */

START_TEST(an_apply_and_an_evaluation_match_the_direct_sum)
{
    double potential[RHS][M], gradient[RHS][3 * M];
    fmmd_arrays arrays = {.size = sizeof arrays,
                          .rhs = RHS,
                          .verify = 50,
                          .charges = charges,
                          .potential = potential[0],
                          .gradient = gradient[0]};
    fmmd_report report = FMMD_REPORT_INIT;
    if (_i) {
        SUCCEEDS(fmmd_client_evaluate(client, &options, N, sources, M, targets, &arrays, &report,
                                      &error));
    } else {
        options.outputs = FMMD_POTENTIAL | FMMD_GRADIENT;
        SUCCEEDS(create());
        SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    }
    for (int r = 0; r < RHS; r++)
        check_fields(r, potential[r], gradient[r]);
    ck_assert(report.potential_error > 0 && report.potential_error <= tolerance);
    ck_assert(report.gradient_error > 0 && report.gradient_error <= tolerance);
    ck_assert_double_eq(report.hessian_error, -1);
    ck_assert_int_eq(report.refinements, 0);
}
END_TEST

START_TEST(a_matvec_lays_the_outputs_end_to_end_and_an_apply_may_narrow_them)
{
    options.outputs = FMMD_POTENTIAL | FMMD_GRADIENT;
    SUCCEEDS(create());
    double y[4 * M], gradient[3 * M];
    SUCCEEDS(matvec(y));
    check_fields(0, y, y + M);

    fmmd_arrays arrays = {.size = sizeof arrays, .charges = charges, .gradient = gradient};
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, NULL, &error));
    check_fields(0, y, gradient);

    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_client_plan_describe(plan, &info);
    ck_assert_str_eq(info.kernel, "laplace");
    ck_assert(info.n_sources == N && info.n_targets == M && info.outputs == options.outputs);
    ck_assert(info.leaf_size == options.leaf_size && info.leaves > 8);
    ck_assert_int_eq(info.periodic_axes, 0);
    EXPECT_TREE(info.order, 6);
}
END_TEST

START_TEST(bodies_of_many_buffers_arrive_intact)
{
    enum { MANY = 200000, FEW = 3 };
    size_t n = _i ? MANY : FEW, m = _i ? FEW : MANY;
    double *x = random_numbers(4, 4 * n, 0, 1), *t = random_numbers(5, 5 * m, 2, 3);
    double *q = x + 3 * n, *potential = t + 3 * m, *exact = t + 4 * m;
    options = (fmmd_options){.size = sizeof options, .method = FMMD_METHOD_DIRECT};
    fmmd_arrays arrays = {.size = sizeof arrays, .charges = q, .potential = potential};
    SUCCEEDS(fmmd_client_evaluate(client, &options, n, x, m, t, &arrays, NULL, &error));
    direct_sum(n, x, q, m, t, exact, NULL);
    ck_assert_double_le(relative_error(m, potential, exact), 1e-12);
    free(x);
    free(t);
}
END_TEST

START_TEST(either_set_of_points_may_be_empty)
{
    double y[M] = {1};
    SUCCEEDS(fmmd_client_plan_create(client, NULL, 0, NULL, M, targets, &plan, &error));
    ck_assert_int_eq(fmmd_client_matvec(plan, NULL, y), FMMD_OK);
    ck_assert_double_eq(y[0], 0);
    fmmd_arrays arrays = {.size = sizeof arrays, .charges = charges};
    SUCCEEDS(fmmd_client_evaluate(client, NULL, N, sources, 0, targets, &arrays, NULL, &error));
}
END_TEST

/* ---- Periodic cells ---- */

enum { EDGE = 12, IONS = EDGE * EDGE * EDGE };
_Static_assert((int)IONS <= (int)N, "the crystal takes the place of the sources");

/* Rock salt with ions one unit apart, in a sheared cell of the same crystal. */
static void make_crystal(void)
{
    for (int i = 0; i < IONS; i++) {
        int steps = 0;
        for (int x = 0, rest = i; x < 3; x++, rest /= EDGE) {
            sources[3 * i + x] = rest % EDGE;
            steps += rest % EDGE;
        }
        charges[i] = steps % 2 ? -1 : 1;
    }
    options.cell[0][0] = options.cell[1][1] = options.cell[2][2] = EDGE;
    options.cell[1][0] = 2;
}

/* The error of a potential that should be `constant` / (4 pi) times each ion's charge. */
static double crystal_error(const double *potential, double constant)
{
    double exact[IONS];
    for (int i = 0; i < IONS; i++)
        exact[i] = constant / (4 * M_PI) * charges[i];
    return relative_error(IONS, potential, exact);
}

START_TEST(a_cell_reaches_the_daemon_and_is_kept_for_a_lost_plan)
{
    const double madelung = -1.747564594633;
    double potential[IONS];
    fmmd_arrays arrays = {.size = sizeof arrays, .charges = charges, .potential = potential};
    make_crystal();
    SUCCEEDS(fmmd_client_evaluate(client, &options, IONS, sources, 0, NULL, &arrays, NULL, &error));
    ck_assert_double_le(crystal_error(potential, madelung), tolerance);

    SUCCEEDS(fmmd_client_plan_create(client, &options, IONS, sources, 0, NULL, &plan, &error));
    memset(options.cell, 0, sizeof options.cell);
    memset(potential, 0, sizeof potential);
    SUCCEEDS(fmmd_client_plan_evict(plan, &error));
    SUCCEEDS(matvec(potential));
    ck_assert_double_le(crystal_error(potential, madelung), tolerance);
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_client_plan_describe(plan, &info);
    ck_assert_int_eq(info.periodic_axes, 3);
}
END_TEST

/* The fields of equal charges on a grid cancel, but for that of the one that is moved. */
START_TEST(by_default_the_daemon_decides_whether_a_periodic_apply_refines)
{
    static double gradient[3 * IONS];
    make_crystal();
    for (int i = 0; i < IONS; i++)
        charges[i] = 1;
    sources[0] += 0.01;
    options.outputs = FMMD_GRADIENT;
    options.tolerance = 1e-2;
    SUCCEEDS(fmmd_client_plan_create(client, &options, IONS, sources, 0, NULL, &plan, &error));

    fmmd_arrays arrays = {.size = sizeof arrays, .charges = charges, .gradient = gradient};
    fmmd_report report = FMMD_REPORT_INIT;
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    ck_assert(report.refinements > 0 && report.tolerance_met == 1);
    arrays.refine = FMMD_OFF;
    SUCCEEDS(fmmd_client_plan_apply(plan, &arrays, &report, &error));
    ck_assert(report.refinements == 0 && report.tolerance_met == 0);
}
END_TEST

START_TEST(a_wrong_cell_is_refused)
{
    options.cell[1][1] = 1;
    FAILS(create(), FMMD_INVALID, "cell", "vector 1 of cell is zero");
    options.cell[0][1] = 2;
    FAILS(create(), FMMD_INVALID, "cell", "on one line");
    options.cell[0][0] = NAN;
    FAILS(create(), FMMD_INVALID, "cell", "finite");
    options.cell[0][0] = 1;
    options.kernel = "stokes";
    FAILS(create(), FMMD_UNSUPPORTED, "cell", "3 lattice vectors");
}
END_TEST

/* ---- The connection ---- */

/* The local port of this process's only connection to the daemon. */
static int connection_port(void)
{
    int port = 0, daemon_port = (int)strtol(strrchr(server.address, ':') + 1, NULL, 10);
    for (int descriptor = 0; descriptor < 256; descriptor++) {
        struct sockaddr_in address = {0};
        socklen_t size = sizeof address;
        if (getpeername(descriptor, (struct sockaddr *)&address, &size) != 0 ||
            address.sin_family != AF_INET || ntohs(address.sin_port) != daemon_port)
            continue;
        ck_assert_int_eq(port, 0);
        ck_assert_int_eq(getsockname(descriptor, (struct sockaddr *)&address, &size), 0);
        port = ntohs(address.sin_port);
    }
    ck_assert_int_ne(port, 0);
    return port;
}

START_TEST(one_connection_serves_every_call)
{
    SUCCEEDS(create());
    int port = connection_port();
    double y[M];
    for (int i = 0; i < 3; i++)
        SUCCEEDS(matvec(y));
    charges[0] = NAN;
    ck_assert_int_eq(matvec(y), FMMD_INVALID);
    SUCCEEDS(fmmd_client_plan_evict(plan, &error));
    ck_assert_int_eq(connection_port(), port);
}
END_TEST

START_TEST(a_dropped_plan_is_made_again_from_a_copy)
{
    double before[M], after[M];
    SUCCEEDS(create());
    SUCCEEDS(matvec(before));
    memset(sources, 0, 3 * N * sizeof *sources);
    memset(targets, 0, 3 * M * sizeof *targets);
    fmmd_client_destroy(client);
    client = NULL;

    for (int i = 0; i < 2; i++)
        SUCCEEDS(fmmd_client_plan_evict(plan, &error));
    ck_assert(!daemon_has_plan());
    SUCCEEDS(matvec(after));
    ck_assert(daemon_has_plan());
    ck_assert_double_eq(relative_error(M, after, before), 0);
}
END_TEST

static void *run_matvec(void *y)
{
    return fmmd_client_matvec(plan, charges, y) ? NULL : y;
}

/* After a clean stop, and after a crash that loses the cache. */
START_TEST(a_matvec_waits_for_a_restart)
{
    double before[M], after[M];
    SUCCEEDS(create());
    SUCCEEDS(matvec(before));
    daemon_stop(&server, _i ? SIGKILL : SIGTERM);
    if (_i) {
        char cache[128];
        snprintf(cache, sizeof cache, "%s/cache", server.folder);
        remove_folder(cache);
    }

    pthread_t solver;
    void *outcome;
    ck_assert_int_eq(pthread_create(&solver, NULL, run_matvec, after), 0);
    usleep(100000); /* so that the solver most likely finds nobody there */
    daemon_start(&server, NULL);
    ck_assert_int_eq(pthread_join(solver, &outcome), 0);
    ck_assert_msg(outcome, "%s", fmmd_client_matvec_error(plan)->message);
    ck_assert_double_eq(relative_error(M, after, before), 0);
}
END_TEST

START_TEST(a_daemon_that_stays_away_is_reported)
{
    fmmd_client_options limits = {.size = sizeof limits, .retry_seconds = 0.1};
    fmmd_client *hasty;
    SUCCEEDS(fmmd_client_create(server.address, &limits, &hasty, &error));
    SUCCEEDS(fmmd_client_plan_create(hasty, &options, N, sources, M, targets, &plan, &error));
    fmmd_client_destroy(hasty);
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);

    double y[M];
    FAILS(matvec(y), FMMD_IO, "url", server.address);
    ck_assert(isnan(y[0]) && isnan(y[M - 1]));

    /* A client retries without limit only if the daemon has answered it before. */
    fmmd_client *patient;
    fmmd_client_plan *none;
    limits.retry_seconds = INFINITY;
    SUCCEEDS(fmmd_client_create(server.address, &limits, &patient, &error));
    FAILS(fmmd_client_plan_create(patient, NULL, N, sources, 0, NULL, &none, &error), FMMD_IO,
          "url", "start fmmd");
    fmmd_client_destroy(patient);

    daemon_start(&server, NULL);
    SUCCEEDS(matvec(y));
    check_fields(0, y, NULL);
}
END_TEST

/* ---- Errors ---- */

START_TEST(the_daemons_refusals_reach_the_caller)
{
    options.tolerance = 5;
    FAILS(create(), FMMD_INVALID, "tolerance", "tolerance");
    ck_assert_ptr_null(plan);
    options.tolerance = tolerance;
    options.kernel = "coulomb";
    FAILS(create(), FMMD_INVALID, "kernel", "laplace");
    options.kernel = NULL;

    SUCCEEDS(create());
    double y[3 * M];
    fmmd_arrays arrays = {.size = sizeof arrays, .charges = charges, .gradient = y};
    FAILS(fmmd_client_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID, "outputs", "gradient");
    charges[7] = INFINITY;
    FAILS(matvec(y), FMMD_INVALID, "charges", "7");

    charges[7] = 1;
    SUCCEEDS(matvec(y));
    check_fields(0, y, NULL);
    ck_assert_str_eq(fmmd_client_matvec_error(plan)->field, "charges");
}
END_TEST

START_TEST(a_refusal_in_mid_upload_reaches_the_caller)
{
    enum { MANY = 1000000 };
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);
    daemon_start(&server, (const char *[]){"--max-body", "1M", NULL});
    double *many = random_numbers(6, 3 * MANY, 0, 1);
    FAILS(fmmd_client_plan_create(client, NULL, MANY, many, 0, NULL, &plan, &error), FMMD_TOO_LARGE,
          "", "--max-body");
    free(many);
    SUCCEEDS(create());
}
END_TEST

START_TEST(missing_and_absurd_arguments_are_refused)
{
    FAILS(fmmd_client_plan_create(NULL, NULL, N, sources, 0, NULL, &plan, &error), FMMD_INVALID,
          "client", "NULL");
    FAILS(fmmd_client_plan_create(client, NULL, N, NULL, 0, NULL, &plan, &error), FMMD_INVALID,
          "sources", "NULL");
    FAILS(fmmd_client_plan_create(client, NULL, SIZE_MAX, sources, 0, NULL, &plan, &error),
          FMMD_TOO_LARGE, "sources", "memory");
    FAILS(fmmd_client_evaluate(client, NULL, N, sources, 0, NULL, NULL, NULL, &error), FMMD_INVALID,
          "arrays", "NULL");

    SUCCEEDS(create());
    double y[M];
    fmmd_arrays arrays = {.size = sizeof arrays, .potential = y};
    FAILS(fmmd_client_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID, "charges", "NULL");
    arrays = (fmmd_arrays){.size = sizeof arrays, .charges = charges};
    FAILS(fmmd_client_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID, "outputs", "NULL");
    FAILS(fmmd_client_evaluate(client, NULL, N, sources, 0, NULL, &arrays, NULL, &error),
          FMMD_INVALID, "outputs", "NULL");
}
END_TEST

static TCase *add_transport(Suite *suite, const char *name, SFun setup)
{
    TCase *tests = add_case(suite, name);
    tcase_add_checked_fixture(tests, setup, finish);
    tcase_add_loop_test(tests, an_apply_and_an_evaluation_match_the_direct_sum, 0, 2);
    tcase_add_loop_test(tests, bodies_of_many_buffers_arrive_intact, 0, 2);
    tcase_add_loop_test(tests, a_matvec_waits_for_a_restart, 0, 2);
    tcase_add_test(tests, a_daemon_that_stays_away_is_reported);
    tcase_add_test(tests, a_refusal_in_mid_upload_reaches_the_caller);
    return tests;
}

int main(void)
{
    Suite *suite = suite_create("client");
    add_transport(suite, "unix", over_unix_socket);
    TCase *tests = add_transport(suite, "tcp", over_tcp);
    tcase_add_test(tests, a_matvec_lays_the_outputs_end_to_end_and_an_apply_may_narrow_them);
    tcase_add_test(tests, either_set_of_points_may_be_empty);
    tcase_add_test(tests, a_cell_reaches_the_daemon_and_is_kept_for_a_lost_plan);
    tcase_add_test(tests, by_default_the_daemon_decides_whether_a_periodic_apply_refines);
    tcase_add_test(tests, a_wrong_cell_is_refused);
    tcase_add_test(tests, one_connection_serves_every_call);
    tcase_add_test(tests, a_dropped_plan_is_made_again_from_a_copy);
    tcase_add_test(tests, the_daemons_refusals_reach_the_caller);
    tcase_add_test(tests, missing_and_absurd_arguments_are_refused);
    return run_suite(suite);
}
