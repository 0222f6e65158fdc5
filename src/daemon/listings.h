/* The handlers that list plans and operator sets. A list can be long, so it is admitted like any
 * other large reply, and written as counted text, one item at a time. */
#ifndef FMMD_DAEMON_LISTINGS_H
#define FMMD_DAEMON_LISTINGS_H

#include "daemon/exchange.h"

fmmd_status handle_list_plans(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_list_operators(http_exchange *exchange, fmmd_error *error);

#endif
