/* Where work runs. OpenMP gives each calling thread a team of its own, so all parallel work goes,
 * first come first served, to one long-lived thread. A small job would spend longer being handed
 * over than running, and must not wait behind a large one: its caller runs it at once, alone. */
#ifndef FMMD_DAEMON_COMPUTE_H
#define FMMD_DAEMON_COMPUTE_H

#include "base/control.h"

#include <fmmd/types.h>

typedef struct compute_queue compute_queue;

typedef struct compute_job {
    fmmd_status (*run)(void *context, const fmmd_control *control, fmmd_error *error);
    void *context;
    bool is_small;
} compute_job;

fmmd_status compute_start(int threads, size_t max_waiting, compute_queue **queue,
                          fmmd_error *error);

/* Returns the job's status when it is done, or FMMD_BUSY at once. Adds the seconds that the job
 * spent in the queue to `waited`. Any thread may call, but a job may not. */
fmmd_status compute_run(compute_queue *queue, compute_job job, double *waited, fmmd_error *error);

/* Call when no job is left. NULL is ignored. */
void compute_stop(compute_queue *queue);

#endif
