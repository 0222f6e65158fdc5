#include "daemon/sums.h"

#include "base/error.h"
#include "base/memory.h"

/* The memory limit bounds the right-hand sides of any other plan, but not of one without points. */
enum { MOST_RHS = 1 << 16 };

/* An apply or a refinement is refused unstarted if its estimate exceeds --max-seconds by this
 * factor. The margin keeps an error of the cost model from refusing work that would have finished.
 */
static const double estimate_margin = 4;

/* A refinement may have to build operators. An apply that may refine therefore counts as this long
 * at least, which subjects it to the queue's limit on the jobs that run at once. */
static const double least_refining_seconds = 0.01;

/* A plan as a request asks for it. */
typedef struct plan_spec {
    fmmd_options options; /* resolved */
    fmmd_geometry geometry;
} plan_spec;

static fmmd_status read_spec(const fmmd_request *request, plan_spec *spec, fmmd_error *error)
{
    const fmmd_kernel_info *kernel;
    *spec = (plan_spec){FMMD_OPTIONS_INIT, .geometry = fmmd_request_geometry(request)};
    FMMD_TRY(fmmd_options_resolve(&request->options, &spec->options, &kernel, error));
    return fmmd_request_check_kernel(request, kernel, error);
}

/* Checks the strengths and lays out the results. It needs only the plan's sizes, so that a bad
 * request is refused before its plan is built. */
static fmmd_status prepare(fmmd_request *request, const fmmd_plan_info *plan,
                           const result_sink *sink, fmmd_call *call, fmmd_result *result,
                           fmmd_error *error)
{
    *result = (fmmd_result){.report = fmmd_blank_report()};
    FMMD_TRY(fmmd_request_bind(request, plan, call, error));
    if (call->rhs > MOST_RHS)
        return FMMD_FAIL(error, FMMD_TOO_LARGE, NULL,
                         "an apply takes up to %d right-hand sides; split these among several",
                         MOST_RHS);
    FMMD_TRY(fmmd_layout_outputs(plan, call->outputs, call->rhs, &result->layout, error));
    return sink->admit(sink->context, request, result->layout.size, error);
}

typedef struct apply_job {
    const daemon_backend *backend;
    const served_plan *plan;
    const fmmd_arrays *arrays;
    double most_seconds; /* of one thread, for the apply and for each refinement */
    bool is_one_shot;
    fmmd_report *report;
} apply_job;

static fmmd_status run_job(void *context, const fmmd_control *control, fmmd_error *error)
{
    const apply_job *work = context;
    fmmd_control limited = *control;
    limited.most_seconds = work->most_seconds;
    limited.is_one_shot = work->is_one_shot;
    return work->backend->run(work->plan, work->arrays, &limited, work->report, error);
}

/* In a cell, strengths with a net total refine unasked. Only the engine can tell whether that
 * holds for this plan and these strengths, so every such apply is taken to be one that may. */
static bool may_refine(const fmmd_plan_info *plan, const fmmd_arrays *arrays)
{
    const bool may_unasked =
        plan->periodic_axes > 0 && arrays->refine == FMMD_DEFAULT && arrays->estimate != FMMD_OFF;
    return (arrays->refine == FMMD_ON || may_unasked) && plan->method != FMMD_METHOD_DIRECT;
}

/* Runs a prepared apply, through the queue. */
static fmmd_status execute(daemon_service *service, const plan_lease *lease, fmmd_arrays *arrays,
                           const result_sink *sink, fmmd_result *result, fmmd_error *error)
{
    const daemon_backend *backend = service->backend;
    const int threads = fmmd_engine_threads(service->engine);
    apply_job work = {backend,
                      lease->held->plan,
                      arrays,
                      estimate_margin * (double)service->settings->max_seconds * threads,
                      lease->is_one_shot,
                      &result->report};
    const double seconds = backend->cost(work.plan, arrays->rhs, arrays->verify);
    if (seconds > work.most_seconds)
        return FMMD_FAIL(error, FMMD_TOO_LARGE, NULL,
                         "this would take about %.0f seconds, and --max-seconds is %zu; ask for "
                         "less, or raise the limit",
                         seconds / threads, service->settings->max_seconds);

    const fmmd_layout *layout = &result->layout;
    char *block = sink->allocate(sink->context, layout->size);
    if (!block)
        return FMMD_FAIL_MEMORY(error, "the results");
    for (const fmmd_slot *slot = layout->slots; slot < layout->slots + layout->count; slot++)
        *fmmd_arrays_output(arrays, slot->row) = (double *)(block + slot->offset);

    result->plan = lease->description;
    result->queue_seconds = lease->queue_seconds;
    result->plan_seconds = lease->plan_seconds;
    const fmmd_plan_info *info = &result->plan.info;
    const double least_seconds = may_refine(info, arrays) ? least_refining_seconds : 0;
    const compute_job job = {run_job, &work, FMMD_MAX(seconds, least_seconds), lease->cancel,
                             backend->must_queue(info->n_sources, info->n_targets)};
    FMMD_TRY(compute_run(service->compute, job, &result->queue_seconds, error));
    metrics_count_apply(&service->metrics,
                        &(metrics_apply){result->plan, arrays->rhs, result->report});
    return FMMD_OK;
}

fmmd_status sums_create_plan(daemon_service *service, const fmmd_request *request,
                             const atomic_bool *cancel, fmmd_description *description,
                             fmmd_error *error)
{
    plan_spec spec;
    FMMD_TRY(read_spec(request, &spec, error));
    plan_lease lease = {.cancel = cancel};
    const fmmd_status status =
        lease_by_geometry(service, &spec.options, &spec.geometry, &lease, error);
    if (!status) {
        plan_cache_store(service->plans, lease.held);
        *description = lease.description;
    }
    lease_end(service, &lease);
    return status;
}

fmmd_status sums_apply(daemon_service *service, const plan_lease *lease, fmmd_request *request,
                       const result_sink *sink, fmmd_result *result, fmmd_error *error)
{
    fmmd_call call;
    FMMD_TRY(prepare(request, &lease->description.info, sink, &call, result, error));
    return execute(service, lease, &call.arrays, sink, result, error);
}

fmmd_status sums_evaluate(daemon_service *service, fmmd_request *request, const atomic_bool *cancel,
                          const result_sink *sink, fmmd_result *result, fmmd_error *error)
{
    plan_spec spec;
    FMMD_TRY(read_spec(request, &spec, error));
    /* A one-shot sum need not be a fixed linear operator, so by default it refines. */
    if (request->refine == FMMD_DEFAULT && request->estimate != FMMD_OFF && !spec.options.order)
        request->refine = FMMD_ON;
    fmmd_call call;
    const fmmd_plan_info expected = fmmd_plan_info_expected(&spec.options, &spec.geometry);
    FMMD_TRY(prepare(request, &expected, sink, &call, result, error));

    const bool is_local = !service->backend->must_queue(expected.n_sources, expected.n_targets);
    plan_lease lease = {cancel, .is_one_shot =
                                    request->refine == FMMD_ON && is_local && !spec.options.order};
    fmmd_status status = lease_by_geometry(service, &spec.options, &spec.geometry, &lease, error);
    if (!status)
        status = execute(service, &lease, &call.arrays, sink, result, error);
    lease_end(service, &lease);
    return status;
}
