/* Getting a plan for one request: from memory, or else from disk, or else by building it. These
 * functions wait, so they run on the request's own thread and never inside a job. */
#ifndef FMMD_DAEMON_LEASE_H
#define FMMD_DAEMON_LEASE_H

#include "daemon/service.h"

/* A request's reference to a cached plan, which keeps the plan alive. Start with only `cancel`
 * and `is_one_shot` set, and end it whatever the outcome. */
typedef struct plan_lease {
    const atomic_bool *cancel;
    bool is_one_shot; /* whether a draft will do; see fmmd_control */
    cached_plan *held;
    size_t borrowed; /* the plan's bytes, if they are booked to the request for the lease's time */
    fmmd_description description; /* with the origins that this request saw */
    double queue_seconds, plan_seconds;
} plan_lease;

fmmd_status lease_by_id(daemon_service *service, const char *id, plan_lease *lease,
                        fmmd_error *error);

/* `options` must be resolved. */
fmmd_status lease_by_geometry(daemon_service *service, const fmmd_options *options,
                              const fmmd_geometry *geometry, plan_lease *lease, fmmd_error *error);

void lease_end(daemon_service *service, plan_lease *lease);

/* Reports FMMD_UNKNOWN_PLAN. */
fmmd_status refuse_unknown_plan(const char *id, fmmd_error *error);

#endif
