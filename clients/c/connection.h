/* One HTTP connection, kept alive from one exchange to the next. It is opened again when it breaks,
 * and in a forked child. */
#ifndef FMMD_CLIENT_CONNECTION_H
#define FMMD_CLIENT_CONNECTION_H

#include "address.h"
#include "reply.h"

#include <fmmd/client.h>

typedef struct fmmd_connection fmmd_connection;

typedef struct fmmd_http_request {
    const char *method, *route;
    const fmmd_bytes *pieces; /* of a frame, sent from where they lie */
    int count;                /* 0 for no body */
} fmmd_http_request;

/* What an exchange says about whether and when to try again. */
typedef struct fmmd_retry_hint {
    bool answered;      /* it sent an HTTP status */
    bool unavailable;   /* it was gone or busy, so the same request may yet succeed */
    double retry_after; /* the seconds that it asked to be left alone, or 0 */
} fmmd_retry_hint;

/* `options` has its defaults filled in. */
fmmd_status fmmd_connection_create(const char *url, const fmmd_client_options *options,
                                   fmmd_connection **connection, fmmd_error *error);

/* Sends the request once, and feeds `reply`. */
fmmd_status fmmd_connection_exchange(fmmd_connection *connection, const fmmd_http_request *request,
                                     fmmd_reply *reply, fmmd_retry_hint *hint, fmmd_error *error);

void fmmd_connection_destroy(fmmd_connection *connection);

#endif
