/* One request and its reply, apart from the HTTP library. It belongs to its connection's thread. */
#ifndef FMMD_DAEMON_EXCHANGE_H
#define FMMD_DAEMON_EXCHANGE_H

#include "base/account.h"
#include "daemon/paging.h"
#include "daemon/service.h"
#include "wire/encoding.h"
#include "wire/problem.h"

typedef struct http_exchange {
    daemon_service *service;
    const atomic_bool *cancel;
    size_t admitted; /* bytes; see service_admit */
    fmmd_account account;

    /* The request. */
    char id[FMMD_ID_LENGTH + 1]; /* what the route's * stands for */
    fmmd_encoding encoding, reply_encoding;
    size_t rhs;                   /* from the query, or 0 */
    fmmd_switch refine, estimate; /* from the query, or FMMD_DEFAULT */
    paging_query paging;
    char *body; /* a block from the buffer pool */
    size_t body_size;

    /* The reply. */
    unsigned status;             /* 0 until there is one */
    const fmmd_problem *problem; /* if it is a refusal */
    const char *type;
    fmmd_phrase allow;           /* for the Allow header */
    const char *accept_encoding; /* for the header of that name, or NULL */
    /* For the headers Fmmd-Estimated-Error and Fmmd-Tolerance-Met; empty or NULL to leave one out.
     */
    char estimated_error[32];
    const char *tolerance_met;
    fmmd_bytes content; /* within `block`, or static */
    char *block;        /* from fmmd_alloc or the buffer pool */
} http_exchange;

/* Books the calling thread's memory to this request from now on. */
void exchange_use_account(http_exchange *exchange);

/* Turns a failure for lack of memory into FMMD_BUSY if other work held the memory, and into
 * FMMD_TOO_LARGE if the request could not fit alone. */
void exchange_explain_shortage(const http_exchange *exchange, const fmmd_error *cause,
                               fmmd_error *error);

/* Adds to the request's body. */
fmmd_status exchange_receive(http_exchange *exchange, const char *data, size_t size,
                             fmmd_error *error);

/* Makes room for a body of `size` bytes in all, or names the limit that it would pass. */
fmmd_status exchange_expect(http_exchange *exchange, size_t size, fmmd_error *error);

/* Replies with a JSON text, which the exchange takes. */
fmmd_status exchange_reply_text(http_exchange *exchange, unsigned status, fmmd_text text,
                                fmmd_error *error);

/* Releases `document`; NULL counts as a failure. */
fmmd_status exchange_reply_json(http_exchange *exchange, unsigned status, json_t *document,
                                fmmd_error *error);

/* Replaces any reply with a problem document. */
void exchange_refuse(http_exchange *exchange, const fmmd_problem *problem, const fmmd_error *error);

/* Refuses a request that is sure to need `bytes` beside the body that it has, if those can never
 * fit. Call it before exchange_admit, which on a busy daemon would ask the caller to try again. */
fmmd_status exchange_check_fit(const http_exchange *exchange, const char *what, size_t bytes,
                               const char *cure, fmmd_error *error);

/* Admits `bytes` more for the request, or names the limit that they would pass. */
fmmd_status exchange_admit(http_exchange *exchange, const char *what, size_t bytes,
                           const char *cure, fmmd_error *error);

/* Refuses JSON that is past --max-json. */
fmmd_status exchange_check_json_size(const http_exchange *exchange, size_t size, fmmd_error *error);

/* Frees the request's body, and releases the admitted memory except for the reply's. */
void exchange_settle(http_exchange *exchange);

void exchange_drop_reply(http_exchange *exchange);

/* Gives back all that the exchange holds. */
void exchange_end(http_exchange *exchange);

#endif
