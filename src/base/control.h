/* How one call may use the machine. */
#ifndef FMMD_BASE_CONTROL_H
#define FMMD_BASE_CONTROL_H

#include "base/error.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <time.h>

typedef struct fmmd_control {
    int threads;               /* the size of the OpenMP team */
    const atomic_bool *cancel; /* set by another thread to end the call early; may be NULL */
    /* A refinement is refused if one thread would need more seconds than this for it. With 0 there
     * is no limit. */
    double most_seconds;
    /* The sum will check and refine its own answer, so its plan needs no test. A plan that is built
     * so is a "draft", and is fit only for such sums. Not for plans over several ranks. */
    bool is_one_shot;
} fmmd_control;

static inline bool fmmd_cancelled(const fmmd_control *control)
{
    return control->cancel && atomic_load_explicit(control->cancel, memory_order_relaxed);
}

static inline fmmd_status fmmd_check_cancelled(const fmmd_control *control, fmmd_error *error)
{
    return fmmd_cancelled(control)
               ? FMMD_FAIL(error, FMMD_CANCELLED, NULL, "the work was cancelled")
               : FMMD_OK;
}

/* pthread_cond_wait for up to a tenth of a second, so that a waiting call can see a cancellation.
 */
static inline void fmmd_wait_briefly(pthread_cond_t *condition, pthread_mutex_t *lock)
{
    enum { SECOND = 1000000000 };
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    end.tv_nsec += SECOND / 10;
    end = (struct timespec){end.tv_sec + end.tv_nsec / SECOND, end.tv_nsec % SECOND};
    (void)pthread_cond_timedwait(condition, lock, &end);
}

#endif
