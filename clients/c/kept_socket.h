/* The socket that libcurl keeps open between exchanges. A forked child has a copy of its
 * descriptor, and must neither read nor write there: even closing a TLS connection writes. */
#ifndef FMMD_CLIENT_KEPT_SOCKET_H
#define FMMD_CLIENT_KEPT_SOCKET_H

#include <curl/curl.h>
#include <stdbool.h>
#include <sys/types.h>

/* Starts as {0}. The device and the inode tell the socket from a later file of the same number. */
typedef struct fmmd_kept_socket {
    bool is_open;
    int descriptor;
    dev_t device;
    ino_t inode;
} fmmd_kept_socket;

/* Call it after each transfer. */
void fmmd_kept_socket_note(fmmd_kept_socket *kept, CURL *curl);

/* Puts an unconnected socket in this process's descriptor, for libcurl to write to and close.
 * Returns false if libcurl must not touch the descriptor, as when the program has closed it. */
bool fmmd_kept_socket_detach(fmmd_kept_socket *kept);

#endif
