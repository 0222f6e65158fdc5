/* A thread that accepts connections. libmicrohttpd would accept one past its limit and close it
 * without a word. This thread accepts only when the watcher has room, so the others wait in the
 * kernel's backlog, in order. */
#ifndef FMMD_DAEMON_ACCEPTOR_H
#define FMMD_DAEMON_ACCEPTOR_H

#include "daemon/watch.h"
#include "daemon/worker.h"

#include <sys/socket.h>

/* Takes the socket, and returns once the watcher counts it or it is closed. */
typedef void connection_taker(void *context, int socket, const struct sockaddr *peer,
                              socklen_t size);

typedef struct connection_acceptor {
    int listening_socket; /* does not block */
    watcher *watcher;
    connection_taker *take;
    void *context;

    worker thread;
    int stop_event;
} connection_acceptor;

/* Set the first four members before. The acceptor must stay where it is. */
fmmd_status acceptor_start(connection_acceptor *acceptor, fmmd_error *error);

/* Closes the listening socket too. */
void acceptor_stop(connection_acceptor *acceptor);

#endif
