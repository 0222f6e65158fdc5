/* Everything that outlives a request. Each part has its own lock, and none calls another while it
 * holds it. */
#ifndef FMMD_DAEMON_SERVICE_H
#define FMMD_DAEMON_SERVICE_H

#include "daemon/buffers.h"
#include "daemon/compute.h"
#include "daemon/plan_cache.h"
#include "daemon/settings.h"

typedef struct daemon_service {
    const daemon_settings *settings;
    fmmd_engine *engine;
    daemon_archive archive;
    plan_cache *plans;
    compute_queue *compute;
    buffer_pool buffers;
} daemon_service;

/* The service must stay where it is. Stop it whatever the outcome. */
fmmd_status service_start(daemon_service *service, const daemon_settings *settings,
                          fmmd_error *error);

/* If the process is past --max-memory, frees what is kept only for speed. */
void service_trim(daemon_service *service);

/* Call when no request is left. Writes what is pending to the cache. */
void service_stop(daemon_service *service);

#endif
