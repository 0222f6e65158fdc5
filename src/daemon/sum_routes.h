/* The handlers of the routes that compute. Each decodes the body, calls sums.h, and encodes the
 * reply. Binary strengths are read where they arrived, and binary results are written straight
 * into the reply. */
#ifndef FMMD_DAEMON_SUM_ROUTES_H
#define FMMD_DAEMON_SUM_ROUTES_H

#include "daemon/exchange.h"

fmmd_status handle_evaluate(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_create_plan(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_apply(http_exchange *exchange, fmmd_error *error);

#endif
