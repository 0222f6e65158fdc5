/* Which request goes to which handler. */
#ifndef FMMD_DAEMON_ROUTES_H
#define FMMD_DAEMON_ROUTES_H

#include "daemon/exchange.h"

/* Runs on the connection's thread once the body is whole, and either replies or fails. */
typedef fmmd_status route_handler(http_exchange *exchange, fmmd_error *error);

typedef struct http_route {
    const char *method;
    const char *path; /* in which * stands for a plan's id, or a file of the page */
    route_handler *handle;
    unsigned encodings; /* bit e is set if the body and the results may have encoding e */
    bool is_public;     /* it needs no token */
    bool while_stopping;
} http_route;

/* What is known of a request before its body. A header that is absent is NULL. */
typedef struct request_head {
    const char *method;
    const char *path; /* the request's target without its query, which may be an absolute URL */
    const char *host, *origin, *fetch_site, *authorization;
    const char *content_type, *content_encoding, *accept;
    const char *rhs, *refine, *estimate; /* the query's parameters */
    const char *stray_query;             /* the name of any other, or of a repeated one */
    paging_query paging;
} request_head;

/* Fills in the request's part of the exchange, or refuses it. Returns the route, if there is one.
 */
const http_route *routes_choose(http_exchange *exchange, const request_head *received);

#endif
