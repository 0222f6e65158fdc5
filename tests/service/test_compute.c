/* The job queue alone, with jobs that end when the test says so. */
#include "harness.h"

#include "daemon/compute.h"

#include <pthread.h>
#include <semaphore.h>

static compute_queue *queue;
static sem_t started, may_end, refused;

static fmmd_status note_threads(void *threads, const fmmd_control *control, fmmd_error *error)
{
    (void)error;
    *(int *)threads = control->threads;
    return FMMD_OVERFLOW;
}

static fmmd_status linger(void *threads, const fmmd_control *control, fmmd_error *error)
{
    sem_post(&started);
    sem_wait(&may_end);
    return note_threads(threads, control, error);
}

typedef struct caller {
    pthread_t thread;
    int threads;
    fmmd_status status;
} caller;

static void *call(void *argument)
{
    caller *self = argument;
    double waited = 0;
    self->status =
        compute_run(queue, (compute_job){linger, &self->threads, .seconds = 10}, &waited, NULL);
    if (self->status == FMMD_BUSY)
        sem_post(&refused);
    return NULL;
}

START_TEST(a_full_queue_refuses_large_jobs_and_runs_small_ones)
{
    enum { THREADS = 5, MAY_WAIT = 2, CALLERS = 1 + MAY_WAIT + 1 };
    sem_init(&started, 0, 0);
    sem_init(&may_end, 0, 0);
    sem_init(&refused, 0, 0);
    ck_assert_int_eq(compute_start(THREADS, MAY_WAIT, &queue, NULL), FMMD_OK);
    caller callers[CALLERS] = {0};
    for (int i = 0; i < CALLERS; i++)
        ck_assert_int_eq(pthread_create(&callers[i].thread, NULL, call, &callers[i]), 0);
    sem_wait(&started);
    sem_wait(&refused);

    int threads = 0, done = 0;
    double waited = 0;
    ck_assert_int_eq(
        compute_run(queue, (compute_job){note_threads, &threads, .seconds = 0.01}, &waited, NULL),
        FMMD_OVERFLOW);
    ck_assert_int_eq(threads, 1);
    ck_assert_int_ne(sem_trywait(&started), 0);

    for (int i = 0; i < CALLERS; i++)
        sem_post(&may_end);
    for (int i = 0; i < CALLERS; i++) {
        pthread_join(callers[i].thread, NULL);
        done += callers[i].status == FMMD_OVERFLOW && callers[i].threads == THREADS;
    }
    ck_assert_int_eq(done, 1 + MAY_WAIT);
    compute_stop(queue);
}
END_TEST

static fmmd_status time_out(void *context, const fmmd_control *control, fmmd_error *error)
{
    (void)context, (void)control, (void)error;
    return FMMD_CANCELLED;
}

START_TEST(a_request_that_lost_its_time_in_the_queue_may_try_again)
{
    double waited = _i ? 500 : 0;
    ck_assert_int_eq(compute_start(1, 1, &queue, NULL), FMMD_OK);
    ck_assert_int_eq(compute_run(queue, (compute_job){.run = time_out}, &waited, NULL),
                     _i ? FMMD_BUSY : FMMD_CANCELLED);
    compute_stop(queue);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("compute");
    TCase *tests = add_case(suite, "compute");
    tcase_add_test(tests, a_full_queue_refuses_large_jobs_and_runs_small_ones);
    tcase_add_loop_test(tests, a_request_that_lost_its_time_in_the_queue_may_try_again, 0, 2);
    return run_suite(suite);
}
