/* The listening socket, TCP or Unix. */
#ifndef FMMD_DAEMON_LISTENER_H
#define FMMD_DAEMON_LISTENER_H

#include <fmmd/types.h>
#include <stdbool.h>

typedef struct daemon_listener {
    int fd;
    const char *path;  /* of a Unix socket, within the address that was given; otherwise NULL */
    bool is_loopback;  /* over TCP */
    char address[128]; /* "HOST:PORT" or "unix:PATH" */
} daemon_listener;

/* `address` is HOST:PORT or unix:PATH. Unless `beyond_loopback`, any other host is refused. `mode`
 * has the permissions of a Unix socket; a port cannot honour any but the default. */
fmmd_status listener_open(daemon_listener *listener, const char *address, unsigned mode,
                          bool beyond_loopback, fmmd_error *error);

/* Removes a Unix socket's file. The descriptor belongs to whoever serves it. */
void listener_remove(const daemon_listener *listener);

#endif
