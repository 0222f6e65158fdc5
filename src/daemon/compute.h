/* Where work runs. OpenMP gives each calling thread a team of its own, so all parallel work goes,
 * first come first served, to one long-lived thread.
 *
 * A tiny job would spend longer being handed over than running, so its caller runs it at once,
 * alone. While the team is busy with a long job, short ones do the same, two at a time.
 *
 * A job that finds the queue full waits a little for a place. Places go to the caller who has been
 * waiting longest, so one who has just been served cannot take back the place that it has left. */
#ifndef FMMD_DAEMON_COMPUTE_H
#define FMMD_DAEMON_COMPUTE_H

#include "base/control.h"

#include <fmmd/types.h>

typedef struct compute_queue compute_queue;

typedef struct compute_job {
    fmmd_status (*run)(void *context, const fmmd_control *control, fmmd_error *error);
    void *context;
    double seconds;            /* an estimate, for one thread */
    const atomic_bool *cancel; /* may be NULL */
    bool must_queue;           /* even if it is short */
} compute_job;

fmmd_status compute_start(int threads, size_t max_waiting, compute_queue **queue,
                          fmmd_error *error);

/* Says since when, by fmmd_now, the caller that this thread serves has been waiting. It holds for
 * the thread's next jobs. Without it, each job counts from its own arrival. */
void compute_note_waiting_since(double time);

/* Returns the job's status when it is done; or FMMD_BUSY if the queue stays full, or if the job is
 * cancelled and the queue took a tenth of its time or more. Adds the seconds that the job spent in
 * the queue to `waited`. Any thread may call, but a job may not. */
fmmd_status compute_run(compute_queue *queue, compute_job job, double *waited, fmmd_error *error);

/* The jobs in the queue, with the one that runs and those that wait for a place. */
size_t compute_length(compute_queue *queue);

/* Call when no job is left. NULL is ignored. */
void compute_stop(compute_queue *queue);

#endif
