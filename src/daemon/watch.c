#include "daemon/watch.h"

#include "base/clock.h"
#include "base/control.h"
#include "base/memory.h"

#include <poll.h>
#include <string.h>
#include <sys/socket.h>

struct watched {
    watched *next;
    int socket;
    watch_phase phase;
    double since;
    size_t bytes;
    bool is_cut; /* it has been hung up on, and its thread is yet to notice */
    atomic_bool cancel, has_left;
};

struct watcher {
    watch_limits limits;
    pthread_t thread;

    pthread_mutex_t lock; /* guards what follows, and the connections */
    pthread_cond_t changed;
    watched *first;
    size_t count;
    bool stopping;
};

static void hang_up(watched *one)
{
    one->is_cut = true;
    (void)shutdown(one->socket, SHUT_RDWR);
}

static void inspect(const watch_limits *limits, watched *one, double now)
{
    const double elapsed = now - one->since;
    if (one->phase == WATCH_WORKING) {
        struct pollfd socket = {.fd = one->socket, .events = POLLRDHUP};
        if (poll(&socket, 1, 0) > 0)
            atomic_store(&one->has_left, true);
        if (atomic_load(&one->has_left) || elapsed > limits->work_seconds)
            atomic_store(&one->cancel, true);
    } else if (elapsed > (one->phase == WATCH_IDLE
                              ? limits->idle_seconds
                              : limits->grace_seconds + (double)one->bytes / limits->least_rate)) {
        hang_up(one);
    }
}

static void *keep_watch(void *argument)
{
    watcher *all = argument;
    pthread_mutex_lock(&all->lock);
    while (!all->stopping) {
        for (watched *one = all->first; one; one = one->next)
            inspect(&all->limits, one, fmmd_now());
        if (all->first)
            fmmd_wait_briefly(&all->changed, &all->lock);
        else
            pthread_cond_wait(&all->changed, &all->lock);
    }
    pthread_mutex_unlock(&all->lock);
    return NULL;
}

fmmd_status watch_start(watch_limits limits, watcher **made, fmmd_error *error)
{
    watcher *all = fmmd_alloc(1, sizeof *all);
    if (!all)
        return FMMD_FAIL_MEMORY(error, "the watcher");
    *all =
        (watcher){limits, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    const int failure = pthread_create(&all->thread, NULL, keep_watch, all);
    if (failure) {
        fmmd_free(all);
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "cannot start the watcher's thread: %s",
                         strerror(failure));
    }
    *made = all;
    return FMMD_OK;
}

void watch_stop(watcher *all)
{
    if (!all)
        return;
    pthread_mutex_lock(&all->lock);
    all->stopping = true;
    pthread_cond_signal(&all->changed);
    pthread_mutex_unlock(&all->lock);
    pthread_join(all->thread, NULL);
    fmmd_free(all);
}

/* Keeps an eighth of the places free, as long as any connection is idle. */
static void make_room(watcher *all)
{
    size_t live = 0;
    watched *oldest = NULL;
    for (watched *one = all->first; one; one = one->next) {
        live += !one->is_cut;
        if (!one->is_cut && one->phase == WATCH_IDLE && (!oldest || one->since < oldest->since))
            oldest = one;
    }
    if (oldest && live >= all->limits.connections - all->limits.connections / 8)
        hang_up(oldest);
}

watched *watch_add(watcher *all, int socket)
{
    watched *one = fmmd_alloc(1, sizeof *one);
    if (!one)
        return NULL;
    pthread_mutex_lock(&all->lock);
    make_room(all);
    *one = (watched){all->first, socket, WATCH_IDLE, .since = fmmd_now()};
    all->first = one;
    if (all->count++ == 0)
        pthread_cond_signal(&all->changed);
    pthread_mutex_unlock(&all->lock);
    return one;
}

void watch_remove(watcher *all, watched *one)
{
    pthread_mutex_lock(&all->lock);
    for (watched **link = &all->first; *link; link = &(*link)->next)
        if (*link == one) {
            *link = one->next;
            all->count--;
            break;
        }
    pthread_mutex_unlock(&all->lock);
    fmmd_free(one);
}

void watch_note(watcher *all, watched *one, watch_phase phase, size_t bytes)
{
    pthread_mutex_lock(&all->lock);
    if (one->phase != phase) {
        one->phase = phase;
        one->since = fmmd_now();
        atomic_store(&one->cancel, false);
    }
    one->bytes = bytes;
    pthread_mutex_unlock(&all->lock);
}

const atomic_bool *watch_cancel_flag(const watched *one)
{
    return &one->cancel;
}

bool watch_caller_has_left(const watched *one)
{
    return atomic_load(&one->has_left);
}

size_t watch_count(watcher *all)
{
    pthread_mutex_lock(&all->lock);
    const size_t count = all->count;
    pthread_mutex_unlock(&all->lock);
    return count;
}
