#include "daemon/service.h"

#include "base/error.h"
#include "base/memory.h"

/* Plans, requests in flight and idle buffers are each capped at --max-memory divided by these. */
enum { PLANS_SHARE = 2, REQUESTS_SHARE = 4, BUFFERS_SHARE = 8 };

/* A request counts as alone if the others hold less than the requests' cap divided by this. */
enum { NEGLIGIBLE_SHARE = 8 };
static const size_t most_idle_buffers = (size_t)1 << 30;

enum { FEWEST_CONNECTIONS = 64, MOST_CONNECTIONS = 512, MEMORY_PER_CONNECTION = 4 << 20 };

/* Open beyond those that are served, to answer probes and to turn callers away. */
enum { SPARE_CONNECTIONS = 32 };

/* Frees what is cheapest to get back first. */
static bool reclaim(void *context)
{
    daemon_service *service = context;
    const bool freed = buffers_trim(&service->buffers) || plan_cache_evict(service->plans, true) ||
                       fmmd_engine_trim(service->engine) || plan_cache_evict(service->plans, false);
    fmmd_memory_return();
    return freed;
}

fmmd_status service_start(daemon_service *service, const daemon_settings *settings,
                          const daemon_backend *backend, const access_rules *access,
                          fmmd_error *error)
{
    const size_t memory = settings->max_memory;
    *service = (daemon_service){
        settings, access, backend,
        .connections = FMMD_MAX(FMMD_MIN(memory / MEMORY_PER_CONNECTION, MOST_CONNECTIONS),
                                FEWEST_CONNECTIONS)};
    metrics_init(&service->metrics);
    buffers_init(&service->buffers, FMMD_MIN(memory / BUFFERS_SHARE, most_idle_buffers));

    fmmd_engine_options options = FMMD_ENGINE_OPTIONS_INIT;
    options.isa = settings->isa;
    options.threads = (int)settings->threads;
    fmmd_status status = backend->start(&options, &service->engine, &service->ranks, error);
    if (!status)
        status = archive_open(&service->archive, settings->cache_dir, settings->max_cache, backend,
                              service->engine, error);
    if (!status)
        status = plan_cache_start(&service->archive, memory / PLANS_SHARE, &service->plans, error);
    if (!status)
        status = compute_start(fmmd_engine_threads(service->engine), settings->max_queue,
                               &service->compute, error);
    const watch_limits limits = {.idle_seconds = 120,
                                 .grace_seconds = 10,
                                 .least_rate = 64 << 10,
                                 .work_seconds = (double)settings->max_seconds,
                                 .connections = service->connections + SPARE_CONNECTIONS};
    if (!status)
        status = watch_start(limits, &service->watcher, error);
    if (!status)
        fmmd_memory_set_budget((fmmd_budget){fmmd_counted_part(memory), reclaim, service});
    return status;
}

fmmd_status service_admit(daemon_service *service, size_t held, size_t bytes, fmmd_error *error)
{
    const size_t share = service->settings->max_memory / REQUESTS_SHARE;
    const size_t others = atomic_fetch_add(&service->in_flight, bytes) - held;
    /* A small request is always admitted. So is one that is alone, which may exceed the cap. */
    if (held + bytes < FMMD_SMALL_BLOCK || others < share / NEGLIGIBLE_SHARE ||
        others + held + bytes <= share)
        return FMMD_OK;
    service_dismiss(service, bytes);
    return FMMD_FAIL(error, FMMD_BUSY, NULL,
                     "other requests hold their share of --max-memory; try again shortly");
}

void service_dismiss(daemon_service *service, size_t held)
{
    atomic_fetch_sub(&service->in_flight, held);
}

void service_stop(daemon_service *service)
{
    watch_stop(service->watcher);
    compute_stop(service->compute);
    plan_cache_stop(service->plans);
    fmmd_memory_set_budget((fmmd_budget){0});
    fmmd_engine_destroy(service->engine);
    archive_close(&service->archive);
    buffers_trim(&service->buffers);
}
