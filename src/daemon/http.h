/* The HTTP server. Each connection has a thread, which receives a request, runs its handler and
 * sends the reply. A handler can therefore simply wait for a plan or a job, and holds up nobody
 * else. This is the only code that calls libmicrohttpd. */
#ifndef FMMD_DAEMON_HTTP_H
#define FMMD_DAEMON_HTTP_H

#include "daemon/service.h"

typedef struct http_server http_server;

/* Serves a listening socket, which it takes. */
fmmd_status http_start(daemon_service *service, int listening_socket, http_server **server,
                       fmmd_error *error);

/* Turns new requests away, answers those that have begun, and closes every connection. */
void http_stop(http_server *server);

#endif
