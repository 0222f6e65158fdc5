/* The handlers of the routes that compute nothing. Only a deletion may wait: for a build or a
 * write of its plan. */
#ifndef FMMD_DAEMON_QUERIES_H
#define FMMD_DAEMON_QUERIES_H

#include "daemon/exchange.h"

fmmd_status handle_get_plan(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_delete_plan(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_info(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_status(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_metrics(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_probe(http_exchange *exchange, fmmd_error *error);

#endif
