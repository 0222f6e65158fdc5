/* The daemon's work on a decoded request: find or build its plan, apply it, and record the
 * metrics. This knows nothing of HTTP or of the encodings, so another transport can call it too.
 *
 * These functions wait for plans and for the compute thread. Call them on the request's own
 * thread, never inside a job. */
#ifndef FMMD_DAEMON_SUMS_H
#define FMMD_DAEMON_SUMS_H

#include "daemon/lease.h"
#include "wire/request.h"
#include "wire/result.h"

/* Where the results go. The caller provides their memory, so that it can send them without a copy.
 */
typedef struct result_sink {
    void *context;
    /* Called before any costly work, with the size of the results. A failure refuses the sum. */
    fmmd_status (*admit)(void *context, const fmmd_request *request, size_t bytes,
                         fmmd_error *error);
    /* Called just before the apply. Returns room for the results, which stays the caller's; or
     * NULL. */
    char *(*allocate)(void *context, size_t bytes);
} result_sink;

/* Finds or builds the plan that a request describes, and has it stored. */
fmmd_status sums_create_plan(daemon_service *service, const fmmd_request *request,
                             const atomic_bool *cancel, fmmd_description *description,
                             fmmd_error *error);

/* Applies a leased plan to a request's strengths. result->layout says where each output lies in the
 * sink's memory. */
fmmd_status sums_apply(daemon_service *service, const plan_lease *lease, fmmd_request *request,
                       const result_sink *sink, fmmd_result *result, fmmd_error *error);

/* Finds or builds a plan and applies it, without storing it. It refines by default. */
fmmd_status sums_evaluate(daemon_service *service, fmmd_request *request, const atomic_bool *cancel,
                          const result_sink *sink, fmmd_result *result, fmmd_error *error);

#endif
