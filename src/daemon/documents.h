/* The handlers of the routes that serve what is compiled in: the page with the manual, and the
 * description of the API. */
#ifndef FMMD_DAEMON_DOCUMENTS_H
#define FMMD_DAEMON_DOCUMENTS_H

#include "daemon/exchange.h"

fmmd_status handle_page(http_exchange *exchange, fmmd_error *error);
fmmd_status handle_openapi(http_exchange *exchange, fmmd_error *error);

#endif
