/* What a plan needs of its client: a reference to it, and requests that are retried across a
 * restart of the daemon. */
#ifndef FMMD_CLIENT_CLIENT_H
#define FMMD_CLIENT_CLIENT_H

#include "connection.h"

/* One more call of fmmd_client_destroy is then needed to end the client. */
fmmd_client *fmmd_client_retain(fmmd_client *client);

/* Sends the request until the daemon is there to deal with it, or `retry_seconds` have passed. */
fmmd_status fmmd_client_send(fmmd_client *client, const fmmd_http_request *request,
                             fmmd_reply *reply, fmmd_error *error);

#endif
