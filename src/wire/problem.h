/* Errors as RFC 9457 problem documents. */
#ifndef FMMD_WIRE_PROBLEM_H
#define FMMD_WIRE_PROBLEM_H

#include "wire/json.h"

typedef struct fmmd_problem {
    const char *code;
    const char *title;
    unsigned http_status;
    fmmd_status status; /* what the C client reports */
} fmmd_problem;

/* The problems of HTTP itself, which no status stands for. */
extern const fmmd_problem fmmd_not_found, fmmd_method_not_allowed, fmmd_unsupported_media_type;

/* The problem that reports a failure. Never NULL. */
const fmmd_problem *fmmd_problem_of(fmmd_status status);

/* The document, with the field and the message of `error`, which need not be valid UTF-8. */
json_t *fmmd_problem_to_json(const fmmd_problem *problem, const fmmd_error *error);

/* Turns a failed reply into an error, and returns its status, which is never FMMD_OK. The body may
 * be anything, such as a proxy's page. */
fmmd_status fmmd_problem_read(long http_status, fmmd_bytes body, fmmd_error *error);

#endif
