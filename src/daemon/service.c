#include "daemon/service.h"

#include "base/memory.h"

/* How --max-memory is shared out. The rest is for operators, workspaces and requests in flight. */
enum { PLANS_SHARE = 2, BUFFERS_SHARE = 8 };
static const size_t most_idle_buffers = (size_t)1 << 30;

fmmd_status service_start(daemon_service *service, const daemon_settings *settings,
                          fmmd_error *error)
{
    *service = (daemon_service){.settings = settings};
    buffers_init(&service->buffers,
                 FMMD_MIN(settings->max_memory / BUFFERS_SHARE, most_idle_buffers));

    fmmd_engine_options options = FMMD_ENGINE_OPTIONS_INIT;
    options.isa = settings->isa;
    options.threads = (int)settings->threads;
    fmmd_status status = fmmd_engine_create(&options, &service->engine, error);
    if (!status)
        status = archive_open(&service->archive, settings->cache_dir, service->engine, error);
    if (!status)
        status = plan_cache_start(&service->archive, settings->max_memory / PLANS_SHARE,
                                  &service->plans, error);
    if (!status)
        status = compute_start(fmmd_engine_threads(service->engine), settings->max_queue,
                               &service->compute, error);
    return status;
}

void service_trim(daemon_service *service)
{
    if (fmmd_memory_in_use() <= service->settings->max_memory)
        return;
    buffers_trim(&service->buffers);
    fmmd_engine_trim(service->engine);
}

void service_stop(daemon_service *service)
{
    compute_stop(service->compute);
    plan_cache_stop(service->plans);
    fmmd_engine_destroy(service->engine);
    buffers_trim(&service->buffers);
}
