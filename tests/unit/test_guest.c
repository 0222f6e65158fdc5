/* The engine in another program: across a fork, and beside that program's own settings. */
#include "problem.h"

#include "engine/passes/team.h"

#include <cblas.h>
#include <fenv.h>
#include <omp.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static fmmd_error error;
static fmmd_engine *engine;
static problem p;

static void open_case(void)
{
    const fmmd_engine_options options = {sizeof options, .threads = 2};
    SUCCEEDS(fmmd_engine_create(&options, &engine, &error));
    p = problem_make("cube", 3000, 0, -1, 1);
    p.options.tolerance = 1e-3;
    p.options.leaf_size = 40;
}

static void close_case(void)
{
    problem_free(&p);
    fmmd_engine_destroy(engine);
}

static bool is_right_in_child(const fmmd_plan *plan)
{
    const fmmd_arrays arrays = problem_arrays(&p);
    memset(p.potential, 0, p.m * sizeof *p.potential);
    if (fmmd_plan_apply(plan, &arrays, NULL, NULL) || problem_error(&p) > p.options.tolerance)
        return false;
    p.options.tolerance /= 10; /* which needs new operators */
    return fmmd_evaluate(engine, &p.options, p.n, p.sources, 0, NULL, &arrays, NULL, NULL) ==
               FMMD_OK &&
           problem_error(&p) <= p.options.tolerance;
}

/* The thread that forks has opened a region of its own, so it has a pool of workers to lose. */
START_TEST(a_forked_child_applies_and_builds_plans)
{
    enum { SECONDS_BEFORE_HUNG = 60 };
    int team = 0, status;
#pragma omp parallel num_threads(2) reduction(+ : team)
    team++;
    ck_assert_int_eq(team, 2);
    fmmd_plan *plan = problem_plan(&p, engine);
    const pid_t child = fork();
    if (child == 0) {
        (void)signal(SIGALRM, SIG_DFL);
        alarm(SECONDS_BEFORE_HUNG);
        _exit(is_right_in_child(plan) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
    fmmd_plan_destroy(plan);
}
END_TEST

/* What a thread can see of the settings that a library might change. */
typedef struct settings {
    int blas_threads, openmp_threads, rounding;
    bool keeps_subnormals, blocks_sigpipe;
    void (*on_sigpipe)(int);
    cpu_set_t cores;
} settings;

static void read_settings(settings *s)
{
    static volatile double tiny = 0x1p-1022;
    struct sigaction action;
    sigset_t blocked;
    sigaction(SIGPIPE, NULL, &action);
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    memset(s, 0, sizeof *s);
    s->blas_threads = openblas_get_num_threads();
    s->openmp_threads = omp_get_max_threads();
    s->rounding = fegetround();
    s->keeps_subnormals = tiny / 2 > 0;
    s->blocks_sigpipe = sigismember(&blocked, SIGPIPE);
    s->on_sigpipe = action.sa_handler;
    sched_getaffinity(0, sizeof s->cores, &s->cores);
}

static settings before, after;
static atomic_bool is_done;

static void *solve(void *unused)
{
    omp_set_num_threads(3);
    read_settings(&before);
    problem_solve(&p, engine);
    read_settings(&after);
    is_done = true;
    return unused;
}

/* OpenBLAS's thread count is shared, so it is watched for as long as the operators are built. */
START_TEST(the_settings_of_the_host_stay_as_they_are)
{
    const int blas_threads = openblas_get_num_threads();
    int changes = 0;
    pthread_t solver;
    ck_assert_int_eq(pthread_create(&solver, NULL, solve, NULL), 0);
    for (; !is_done; sched_yield())
        changes += openblas_get_num_threads() != blas_threads;
    pthread_join(solver, NULL);
    ck_assert_int_eq(changes, 0);
    ck_assert_mem_eq(&before, &after, sizeof before);
    ck_assert_double_le(problem_error(&p), p.options.tolerance);
}
END_TEST

/* The second thread comes to each barrier only once the first has stopped spinning. */
START_TEST(a_thread_that_waits_long_sleeps_and_is_woken)
{
    enum { ROUNDS = 3 };
    fmmd_team team = FMMD_TEAM_INIT;
    int written[ROUNDS] = {0}, seen = 0;
#pragma omp parallel num_threads(2)
    for (int round = 0; round < ROUNDS; round++) {
        if (omp_get_thread_num() == 1) {
            while (team.arrived == 0 || team.sleepers == 0)
                sched_yield();
            written[round] = 1;
        }
        fmmd_team_barrier(&team);
        if (omp_get_thread_num() == 0)
            seen += written[round];
    }
    ck_assert_int_eq(seen, ROUNDS);
    ck_assert_int_eq(team.sleepers, 0);
    fmmd_team_free(&team);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("guest");
    tcase_add_checked_fixture(tests, open_case, close_case);
    tcase_add_test(tests, a_forked_child_applies_and_builds_plans);
    tcase_add_test(tests, the_settings_of_the_host_stay_as_they_are);
    tcase_add_test(tests, a_thread_that_waits_long_sleeps_and_is_woken);
    return run_tests("guest", tests);
}
