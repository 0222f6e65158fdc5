#include "daemon/compute.h"

#include "base/account.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "daemon/affinity.h"
#include "daemon/worker.h"

/* Estimated seconds below which a job runs on its caller's thread: a tiny job always, and a short
 * one while a long one occupies the team. */
static const double tiny_seconds = 1e-3, short_seconds = 0.1;
enum { MOST_SHORT_JOBS = 2 };

/* A job that times out after spending this fraction of its time in the queue may succeed on a
 * quieter daemon, so it fails as busy. */
static const double busy_fraction = 0.1;

/* How long a job waits for a place in a full queue. It is twice the Retry-After of the refusal, so
 * a caller who keeps trying is present for most of the places that come free. */
static const double patience_seconds = 2;

static _Thread_local double waiting_since;

/* A job in the queue. It lives on the stack of its caller, who sleeps until it is done. */
typedef struct queued_job {
    struct queued_job *next;
    compute_job job;
    uint64_t account; /* its caller's, to which the team books its memory */
    fmmd_error *error;
    fmmd_status status;
    double waiting_since, started;
    bool done;
    pthread_cond_t finished;
} queued_job;

struct compute_queue {
    int threads;
    size_t max_waiting;

    worker team;       /* its lock guards what follows, and each job's `next`, `started`, `done` */
    queued_job *first; /* the one that runs; the next `max_waiting` have places */
    size_t length;
    int short_jobs; /* that run beside the queue */
};

static void *serve(void *argument)
{
    compute_queue *queue = argument;
    pthread_mutex_lock(&queue->team.lock);
    while (!queue->team.stopping) {
        queued_job *current = queue->first;
        if (!current) {
            pthread_cond_wait(&queue->team.wanted, &queue->team.lock);
            continue;
        }
        current->started = fmmd_now();
        pthread_mutex_unlock(&queue->team.lock);
        const fmmd_control control = {.threads = queue->threads, .cancel = current->job.cancel};
        fmmd_account_select_default(current->account);
        current->status = current->job.run(current->job.context, &control, current->error);
        pthread_mutex_lock(&queue->team.lock);

        queue->first = current->next;
        queue->length--;
        current->done = true;
        pthread_cond_signal(&current->finished);
    }
    pthread_mutex_unlock(&queue->team.lock);
    return NULL;
}

fmmd_status compute_start(int threads, size_t max_waiting, compute_queue **queue, fmmd_error *error)
{
    compute_queue *made = fmmd_alloc(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the job queue");
    *made = (compute_queue){.threads = threads, .max_waiting = max_waiting};
    if (worker_start(&made->team, "the job queue", serve, made, error)) {
        fmmd_free(made);
        return FMMD_INTERNAL;
    }
    *queue = made;
    return FMMD_OK;
}

void compute_note_waiting_since(double time)
{
    waiting_since = time;
}

static fmmd_status run_alone(compute_job job, fmmd_error *error)
{
    affinity_unbind();
    return job.run(job.context, &(fmmd_control){.threads = 1, .cancel = job.cancel}, error);
}

/* The functions up to dispatch are called under the lock. Those that run a job drop it
 * meanwhile. */

static fmmd_status run_beside(compute_queue *queue, compute_job job, fmmd_error *error)
{
    queue->short_jobs++;
    pthread_mutex_unlock(&queue->team.lock);
    const fmmd_status status = run_alone(job, error);
    pthread_mutex_lock(&queue->team.lock);
    queue->short_jobs--;
    return status;
}

/* A job is long if it was expected to be, or has turned out so by building operators. */
static bool may_run_beside(const compute_queue *queue, compute_job job)
{
    const queued_job *first = queue->first;
    if (!first || job.must_queue || job.seconds >= short_seconds ||
        queue->short_jobs == MOST_SHORT_JOBS)
        return false;
    return first->job.seconds >= short_seconds ||
           (first->started > 0 && fmmd_now() - first->started >= short_seconds);
}

static queued_job **link_to(compute_queue *queue, const queued_job *wanted)
{
    queued_job **link = &queue->first;
    while (*link != wanted)
        link = &(*link)->next;
    return link;
}

/* Puts a job behind all that have places, and behind those whose callers have waited longer. */
static void enqueue(compute_queue *queue, queued_job *job)
{
    queued_job **link = &queue->first;
    for (size_t ahead = 0;
         *link && (ahead <= queue->max_waiting || (*link)->waiting_since <= job->waiting_since);
         ahead++)
        link = &(*link)->next;
    job->next = *link;
    *link = job;
    queue->length++;
    pthread_cond_signal(&queue->team.wanted);
}

static bool has_place(const compute_queue *queue, const queued_job *job)
{
    size_t ahead = 0;
    for (const queued_job *other = queue->first; other != job; other = other->next)
        ahead++;
    return ahead <= queue->max_waiting;
}

static fmmd_status run_queued(compute_queue *queue, compute_job job, double *waited,
                              fmmd_error *error)
{
    const double arrival = fmmd_now();
    const fmmd_control control = {.threads = 1, .cancel = job.cancel};
    queued_job mine = {.job = job,
                       .account = fmmd_account_current(),
                       .error = error,
                       .waiting_since = waiting_since > 0 ? waiting_since : arrival,
                       .finished = PTHREAD_COND_INITIALIZER};
    enqueue(queue, &mine);
    bool is_refused = false;
    while (!mine.done) {
        is_refused = fmmd_now() - arrival > patience_seconds && !has_place(queue, &mine);
        if (queue->first != &mine &&
            (is_refused || fmmd_cancelled(&control) || may_run_beside(queue, job)))
            break;
        fmmd_wait_briefly(&mine.finished, &queue->team.lock);
    }
    pthread_cond_destroy(&mine.finished);
    *waited += (mine.done ? mine.started : fmmd_now()) - arrival;
    if (mine.done)
        return mine.status;

    *link_to(queue, &mine) = mine.next;
    queue->length--;
    if (is_refused)
        return FMMD_FAIL(error, FMMD_BUSY, NULL,
                         "the queue is full (--max-queue is %zu); try again shortly",
                         queue->max_waiting);
    if (!fmmd_cancelled(&control))
        return run_beside(queue, job, error);
    return FMMD_FAIL(error, FMMD_BUSY, NULL,
                     "the job was still queued after --max-seconds; try again later");
}

static fmmd_status dispatch(compute_queue *queue, compute_job job, double *waited,
                            fmmd_error *error)
{
    if (job.seconds < tiny_seconds && !job.must_queue)
        return run_alone(job, error);

    pthread_mutex_lock(&queue->team.lock);
    const fmmd_status status = may_run_beside(queue, job) ? run_beside(queue, job, error)
                                                          : run_queued(queue, job, waited, error);
    pthread_mutex_unlock(&queue->team.lock);
    return status;
}

fmmd_status compute_run(compute_queue *queue, compute_job job, double *waited, fmmd_error *error)
{
    const double start = fmmd_now();
    const fmmd_status status = dispatch(queue, job, waited, error);
    if (status != FMMD_CANCELLED ||
        *waited < FMMD_MAX(short_seconds, busy_fraction * (fmmd_now() - start)))
        return status;
    return FMMD_FAIL(
        error, FMMD_BUSY, NULL,
        "the work was stopped by --max-seconds, of which the queue took %.1f; try again later",
        *waited);
}

size_t compute_length(compute_queue *queue)
{
    pthread_mutex_lock(&queue->team.lock);
    const size_t length = queue->length;
    pthread_mutex_unlock(&queue->team.lock);
    return length;
}

void compute_stop(compute_queue *queue)
{
    if (!queue)
        return;
    worker_stop(&queue->team);
    fmmd_free(queue);
}
