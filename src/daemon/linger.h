/* Closing a socket while its caller still sends resets the connection, and the caller may then
 * never see the reply. So after a reply that did not wait for the body, one thread keeps the socket
 * open and drops what arrives, until the caller closes it or time is up. Any thread may call. */
#ifndef FMMD_DAEMON_LINGER_H
#define FMMD_DAEMON_LINGER_H

#include "daemon/worker.h"

enum { LINGER_SOCKETS = 256 };

typedef struct lingering_sockets {
    worker thread; /* its lock guards what follows; only the thread removes a socket */
    int count;
    struct {
        int fd;
        double deadline;
    } sockets[LINGER_SOCKETS];
} lingering_sockets;

/* The set must stay where it is. */
fmmd_status linger_start(lingering_sockets *set, fmmd_error *error);

/* Keeps a duplicate of the socket, unless the set is full. */
void linger_add(lingering_sockets *set, int socket);

/* Closes the sockets that are left. */
void linger_stop(lingering_sockets *set);

#endif
