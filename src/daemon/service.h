/* Everything that outlives a request. Each part has its own lock, and none calls another while it
 * holds it. */
#ifndef FMMD_DAEMON_SERVICE_H
#define FMMD_DAEMON_SERVICE_H

#include "daemon/access.h"
#include "daemon/buffers.h"
#include "daemon/compute.h"
#include "daemon/metrics.h"
#include "daemon/plan_cache.h"
#include "daemon/settings.h"
#include "daemon/watch.h"

typedef struct daemon_service {
    const daemon_settings *settings;
    const access_rules *access;
    const daemon_backend *backend;
    fmmd_engine *engine;
    int ranks;
    daemon_archive archive;
    plan_cache *plans;
    compute_queue *compute;
    watcher *watcher;
    buffer_pool buffers;
    daemon_metrics metrics;
    size_t connections;      /* the most that are served at once */
    atomic_size_t in_flight; /* the bytes that requests have been admitted with */
} daemon_service;

/* The service must stay where it is. Stop it whatever the outcome. */
fmmd_status service_start(daemon_service *service, const daemon_settings *settings,
                          const daemon_backend *backend, const access_rules *access,
                          fmmd_error *error);

/* Admission control: counts `bytes` more for a request that has `held` already, or fails with
 * FMMD_BUSY. All requests together get only a part of --max-memory, so that those which wait
 * cannot starve the job that runs. service_dismiss gives the bytes back. */
fmmd_status service_admit(daemon_service *service, size_t held, size_t bytes, fmmd_error *error);
void service_dismiss(daemon_service *service, size_t held);

/* Call when no request is left. Writes what is pending to the cache. */
void service_stop(daemon_service *service);

#endif
