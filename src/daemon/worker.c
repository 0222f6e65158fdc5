#include "daemon/worker.h"

#include "base/error.h"

#include <string.h>

fmmd_status worker_start(worker *self, const char *name, void *(*work)(void *), void *argument,
                         fmmd_error *error)
{
    *self = (worker){.lock = PTHREAD_MUTEX_INITIALIZER, .wanted = PTHREAD_COND_INITIALIZER};
    const int failure = pthread_create(&self->thread, NULL, work, argument);
    if (failure)
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "cannot start the thread of %s: %s", name,
                         strerror(failure));
    return FMMD_OK;
}

void worker_stop(worker *self)
{
    pthread_mutex_lock(&self->lock);
    self->stopping = true;
    pthread_cond_signal(&self->wanted);
    pthread_mutex_unlock(&self->lock);
    pthread_join(self->thread, NULL);
}
