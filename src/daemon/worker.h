/* A thread of the daemon's own, with the lock that it works under. */
#ifndef FMMD_DAEMON_WORKER_H
#define FMMD_DAEMON_WORKER_H

#include <fmmd/types.h>
#include <pthread.h>
#include <stdbool.h>

typedef struct worker {
    pthread_t thread;
    pthread_mutex_t lock;  /* guards `stopping`, and whatever the owner says */
    pthread_cond_t wanted; /* there is work, or it is time to stop */
    bool stopping;
} worker;

/* `name` is for the message. */
fmmd_status worker_start(worker *self, const char *name, void *(*work)(void *), void *argument,
                         fmmd_error *error);

/* Sets `stopping`, and waits for the thread to end. */
void worker_stop(worker *self);

#endif
