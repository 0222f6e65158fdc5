#include "daemon/watch.h"

#include "base/clock.h"
#include "base/control.h"
#include "base/memory.h"
#include "daemon/worker.h"

#include <poll.h>
#include <sys/socket.h>

/* A connection that has been idle for less than this is probably about to send a request. */
static const double least_idle_seconds = 0.5;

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

    worker guard; /* its lock covers what follows, and the connections */
    watched *first;
    size_t count;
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
    pthread_mutex_lock(&all->guard.lock);
    while (!all->guard.stopping) {
        for (watched *one = all->first; one; one = one->next)
            inspect(&all->limits, one, fmmd_now());
        if (all->first)
            fmmd_wait_briefly(&all->guard.wanted, &all->guard.lock);
        else
            pthread_cond_wait(&all->guard.wanted, &all->guard.lock);
    }
    pthread_mutex_unlock(&all->guard.lock);
    return NULL;
}

fmmd_status watch_start(watch_limits limits, watcher **made, fmmd_error *error)
{
    watcher *all = fmmd_alloc(1, sizeof *all);
    if (!all)
        return FMMD_FAIL_MEMORY(error, "the watcher");
    *all = (watcher){.limits = limits};
    if (worker_start(&all->guard, "the watcher", keep_watch, all, error)) {
        fmmd_free(all);
        return FMMD_INTERNAL;
    }
    *made = all;
    return FMMD_OK;
}

void watch_stop(watcher *all)
{
    if (!all)
        return;
    worker_stop(&all->guard);
    fmmd_free(all);
}

static bool has_input(const watched *one)
{
    return poll(&(struct pollfd){.fd = one->socket, .events = POLLIN}, 1, 0) > 0;
}

static void cut_longest_idle(watcher *all)
{
    watched *oldest = NULL;
    double since = fmmd_now() - least_idle_seconds;
    for (watched *one = all->first; one; one = one->next) {
        if (one->is_cut && one->phase == WATCH_IDLE)
            return; /* Its room is about to be free. */
        if (one->phase == WATCH_IDLE && one->since < since && !has_input(one)) {
            oldest = one;
            since = one->since;
        }
    }
    if (oldest)
        hang_up(oldest);
}

bool watch_make_room(watcher *all)
{
    pthread_mutex_lock(&all->guard.lock);
    const bool has_room = all->count < all->limits.connections;
    if (!has_room)
        cut_longest_idle(all);
    pthread_mutex_unlock(&all->guard.lock);
    return has_room;
}

bool watch_is_full(watcher *all)
{
    return watch_count(all) >= all->limits.connections;
}

watched *watch_add(watcher *all, int socket)
{
    watched *one = fmmd_alloc(1, sizeof *one);
    if (!one)
        return NULL;
    pthread_mutex_lock(&all->guard.lock);
    *one = (watched){all->first, socket, WATCH_IDLE, .since = fmmd_now()};
    all->first = one;
    if (all->count++ == 0)
        pthread_cond_signal(&all->guard.wanted);
    pthread_mutex_unlock(&all->guard.lock);
    return one;
}

void watch_remove(watcher *all, watched *one)
{
    pthread_mutex_lock(&all->guard.lock);
    for (watched **link = &all->first; *link; link = &(*link)->next)
        if (*link == one) {
            *link = one->next;
            all->count--;
            break;
        }
    pthread_mutex_unlock(&all->guard.lock);
    fmmd_free(one);
}

void watch_note(watcher *all, watched *one, watch_phase phase, size_t bytes)
{
    pthread_mutex_lock(&all->guard.lock);
    if (one->phase != phase) {
        one->phase = phase;
        one->since = fmmd_now();
        atomic_store(&one->cancel, false);
    }
    one->bytes = bytes;
    pthread_mutex_unlock(&all->guard.lock);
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
    pthread_mutex_lock(&all->guard.lock);
    const size_t count = all->count;
    pthread_mutex_unlock(&all->guard.lock);
    return count;
}
