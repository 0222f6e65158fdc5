#include "daemon/compute.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"

#include <pthread.h>
#include <string.h>

/* A job in the queue. It lives on the stack of its caller, who sleeps until it is done. */
typedef struct ticket {
    struct ticket *next;
    compute_job job;
    fmmd_error *error;
    fmmd_status status;
    double started;
    bool done;
    pthread_cond_t finished;
} ticket;

struct compute_queue {
    int threads;
    size_t max_waiting;
    pthread_t thread;

    pthread_mutex_t lock; /* guards what follows, and each ticket's `next` and `done` */
    pthread_cond_t arrived;
    ticket *first; /* the one that runs */
    size_t length;
    bool stopping;
};

static void *serve(void *argument)
{
    compute_queue *queue = argument;
    pthread_mutex_lock(&queue->lock);
    while (!queue->stopping) {
        ticket *current = queue->first;
        if (!current) {
            pthread_cond_wait(&queue->arrived, &queue->lock);
            continue;
        }
        pthread_mutex_unlock(&queue->lock);
        fmmd_control control = {.threads = queue->threads};
        current->started = fmmd_now();
        current->status = current->job.run(current->job.context, &control, current->error);
        pthread_mutex_lock(&queue->lock);

        queue->first = current->next;
        queue->length--;
        current->done = true;
        pthread_cond_signal(&current->finished);
    }
    pthread_mutex_unlock(&queue->lock);
    return NULL;
}

fmmd_status compute_start(int threads, size_t max_waiting, compute_queue **queue, fmmd_error *error)
{
    compute_queue *made = fmmd_alloc(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the job queue");
    *made = (compute_queue){.threads = threads,
                            .max_waiting = max_waiting,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .arrived = PTHREAD_COND_INITIALIZER};
    int failure = pthread_create(&made->thread, NULL, serve, made);
    if (failure) {
        fmmd_free(made);
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "cannot start the compute thread: %s",
                         strerror(failure));
    }
    *queue = made;
    return FMMD_OK;
}

fmmd_status compute_run(compute_queue *queue, compute_job job, double *waited, fmmd_error *error)
{
    if (job.is_small)
        return job.run(job.context, &(fmmd_control){.threads = 1}, error);

    double arrival = fmmd_now();
    pthread_mutex_lock(&queue->lock);
    if (queue->length > queue->max_waiting) {
        pthread_mutex_unlock(&queue->lock);
        return FMMD_FAIL(error, FMMD_BUSY, NULL,
                         "the queue is full (--max-queue is %zu); try again shortly",
                         queue->max_waiting);
    }
    ticket mine = {.job = job, .error = error, .finished = PTHREAD_COND_INITIALIZER};
    ticket **end = &queue->first;
    while (*end)
        end = &(*end)->next;
    *end = &mine;
    queue->length++;
    pthread_cond_signal(&queue->arrived);
    while (!mine.done)
        pthread_cond_wait(&mine.finished, &queue->lock);
    pthread_mutex_unlock(&queue->lock);

    pthread_cond_destroy(&mine.finished);
    *waited += mine.started - arrival;
    return mine.status;
}

void compute_stop(compute_queue *queue)
{
    if (!queue)
        return;
    pthread_mutex_lock(&queue->lock);
    queue->stopping = true;
    pthread_cond_signal(&queue->arrived);
    pthread_mutex_unlock(&queue->lock);
    pthread_join(queue->thread, NULL);
    fmmd_free(queue);
}
