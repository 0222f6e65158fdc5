/* A thread that watches the connections. libmicrohttpd looks at a socket only between handlers, and
 * its time-out starts afresh with each byte, so neither a caller who leaves nor one who trickles
 * would be noticed.
 *
 * The watcher cancels work whose caller has gone or whose time is up. It hangs up on a connection
 * that is too slow, and on the longest idle one when a new caller needs its room. */
#ifndef FMMD_DAEMON_WATCH_H
#define FMMD_DAEMON_WATCH_H

#include <fmmd/types.h>
#include <stdatomic.h>
#include <stdbool.h>

typedef struct watcher watcher;
typedef struct watched watched;

typedef struct watch_limits {
    double idle_seconds;  /* until the head of the next request is whole */
    double grace_seconds; /* for a body or a reply, beyond what `least_rate` allows */
    double least_rate;    /* in bytes a second */
    double work_seconds;
    size_t connections; /* the most that may be open */
} watch_limits;

typedef enum watch_phase { WATCH_IDLE, WATCH_RECEIVING, WATCH_WORKING, WATCH_SENDING } watch_phase;

fmmd_status watch_start(watch_limits limits, watcher **made, fmmd_error *error);

/* Call when no connection is left. NULL is ignored. */
void watch_stop(watcher *all);

/* Whether another connection may be added. If not, it hangs up on one that has been idle for a
 * while, if there is one; ask again shortly. */
bool watch_make_room(watcher *all);
bool watch_is_full(watcher *all);

/* NULL if memory is short. Remove a connection before its socket is closed. */
watched *watch_add(watcher *all, int socket);
void watch_remove(watcher *all, watched *one);

/* Records a connection's phase, and the bytes that the phase has moved or is known to need,
 * which extend its deadline. The clock restarts only when the phase changes. */
void watch_note(watcher *all, watched *one, watch_phase phase, size_t bytes);

/* Set while the connection's work should stop. */
const atomic_bool *watch_cancel_flag(const watched *one);
bool watch_caller_has_left(const watched *one);

size_t watch_count(watcher *all);

#endif
