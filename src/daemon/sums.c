/* The routes that compute: body -> request -> plan -> apply -> reply. Binary strengths are read
 * where they arrived, and binary results are written where they leave from. */
#include "daemon/routes.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/lease.h"
#include "wire/frame.h"
#include "wire/request.h"
#include "wire/result.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    /* The room before the results for the head of a frame, which is known only after them. */
    HEAD_ROOM = 4096,
    /* Memory does not bound the right-hand sides of a plan without points. */
    MOST_RHS = 1 << 16,
    /* A result and its JSON text together take up to this many times the result's bytes. */
    JSON_GROWTH = 5,
    LARGE_DOCUMENT = 8 << 20
};

/* An apply or a refinement is refused unstarted if it would take this many times --max-seconds. */
static const double hopeless = 4;

/* A refinement may have to build operators. An apply that may refine therefore counts as this long
 * at least, which subjects it to the queue's limit on the jobs that run at once. */
static const double least_refining_seconds = 0.01;

/* ---- Requests ---- */

/* The parsed document is counted only while it is read, since that moves its arrays out. */
static fmmd_status read_document(http_exchange *exchange, unsigned fields, fmmd_request *request,
                                 fmmd_error *error)
{
    fmmd_bytes json = {exchange->body, exchange->body_size}, data;
    if (exchange->encoding == FMMD_FRAME) {
        FMMD_TRY(fmmd_frame_split(json, &json, &data, error));
        FMMD_TRY(exchange_check_json_size(exchange, json.size, error));
    }
    const size_t parsed = fmmd_json_parsed_bytes(json);
    FMMD_TRY(exchange_admit(exchange, "the parsed JSON", parsed,
                            "send the arrays as the data of a frame", error));
    if (!fmmd_memory_charge(parsed))
        return FMMD_FAIL_MEMORY(error, "the parsed JSON");
    const fmmd_status status = fmmd_request_read(
        request, fields, json, exchange->encoding == FMMD_FRAME ? &data : NULL, error);
    if (status)
        fmmd_request_clear(request);
    if (parsed > LARGE_DOCUMENT)
        fmmd_memory_return();
    fmmd_memory_refund(parsed);
    return status;
}

static fmmd_status read_raw(const http_exchange *exchange, const fmmd_plan_info *plan,
                            fmmd_request *request, fmmd_error *error)
{
    request->refine = exchange->refine;
    request->estimate = exchange->estimate;
    return fmmd_request_read_raw(request, plan, exchange->rhs,
                                 (fmmd_bytes){exchange->body, exchange->body_size}, error);
}

/* A plan as a request asks for it. */
typedef struct recipe {
    fmmd_options options; /* resolved */
    fmmd_geometry geometry;
    fmmd_plan_info outline; /* what the two say of the plan before it is built */
} recipe;

static fmmd_status read_recipe(const fmmd_request *request, recipe *plan, fmmd_error *error)
{
    const fmmd_kernel_info *kernel;
    *plan = (recipe){FMMD_OPTIONS_INIT, .geometry = fmmd_request_geometry(request)};
    FMMD_TRY(fmmd_options_resolve(&request->options, &plan->options, &kernel, error));
    plan->outline = fmmd_plan_outline(&plan->options, &plan->geometry);
    return fmmd_request_check_kernel(request, kernel, error);
}

/* ---- Applies ---- */

typedef struct apply {
    const daemon_backend *backend;
    const served_plan *plan;
    fmmd_call call;
    double most_seconds; /* of one thread, for the apply and for each refinement */
    fmmd_result result;
} apply;

/* Refuses all that can be refused without a plan, which may be costly to build. */
static fmmd_status prepare(http_exchange *exchange, fmmd_request *request,
                           const fmmd_plan_info *plan, apply *work, fmmd_error *error)
{
    *work = (apply){exchange->service->backend, .result.report = fmmd_blank_report()};
    fmmd_status status = fmmd_request_bind(request, plan, &work->call, error);
    if (status)
        return status;
    if (work->call.rhs > MOST_RHS)
        return FMMD_FAIL(error, FMMD_TOO_LARGE, NULL,
                         "an apply takes up to %d right-hand sides; split these among several",
                         MOST_RHS);
    if (request->verify && exchange->reply_encoding == FMMD_RAW)
        return FMMD_FAIL(error, FMMD_INVALID, "verify",
                         "a raw reply cannot carry the measured error; accept JSON or a frame");

    fmmd_layout *layout = &work->result.layout;
    FMMD_TRY(fmmd_layout_outputs(plan, work->call.outputs, work->call.rhs, layout, error));
    const size_t growth = exchange->reply_encoding == FMMD_JSON ? JSON_GROWTH : 1;
    return exchange_admit(exchange, "the reply", FMMD_MIN(layout->size, SIZE_MAX / growth) * growth,
                          "ask for fewer outputs or right-hand sides", error);
}

static fmmd_status run(void *context, const fmmd_control *control, fmmd_error *error)
{
    apply *work = context;
    fmmd_control limited = *control;
    limited.most_seconds = work->most_seconds;
    return work->backend->run(work->plan, &work->call.arrays, &limited, &work->result.report,
                              error);
}

/* A raw reply has no document, so its headers carry the check. */
static void set_estimate_headers(http_exchange *exchange, const fmmd_report *report)
{
    const double estimate = isnan(report->estimated_error) ? INFINITY : report->estimated_error;
    if (estimate >= 0)
        (void)snprintf(exchange->estimated_error, sizeof exchange->estimated_error, "%.17g",
                       estimate);
    if (report->tolerance_met >= 0)
        exchange->tolerance_met = report->tolerance_met ? "true" : "false";
}

/* The results are in the exchange's block, after HEAD_ROOM bytes. */
static fmmd_status reply(http_exchange *exchange, const fmmd_result *result, fmmd_error *error)
{
    char *data = exchange->block + HEAD_ROOM;
    fmmd_text text = {0};
    if (exchange->reply_encoding == FMMD_JSON) {
        fmmd_result_write_json(&text, result, (const double *)data);
        return exchange_reply_text(exchange, 200, text, error);
    }
    if (exchange->reply_encoding == FMMD_FRAME) {
        fmmd_result_write_head(&text, result);
        bool fits = !text.failed && text.size <= HEAD_ROOM;
        if (fits)
            memcpy(data - text.size, text.data, text.size);
        fmmd_free(text.data);
        if (!fits)
            return FMMD_FAIL_MEMORY(error, "the reply's header");
    }
    if (exchange->reply_encoding == FMMD_RAW)
        set_estimate_headers(exchange, &result->report);
    exchange->status = 200;
    exchange->type = fmmd_encoding_type(exchange->reply_encoding);
    exchange->content = (fmmd_bytes){data - text.size, text.size + result->layout.size};
    return FMMD_OK;
}

static fmmd_status apply_and_reply(http_exchange *exchange, const plan_lease *lease, apply *work,
                                   fmmd_error *error)
{
    daemon_service *service = exchange->service;
    fmmd_result *result = &work->result;
    fmmd_arrays *arrays = &work->call.arrays;
    const fmmd_layout *layout = &result->layout;

    work->plan = lease->held->plan;
    const double seconds = work->backend->cost(work->plan, arrays->rhs, arrays->verify);
    const int threads = fmmd_engine_threads(service->engine);
    work->most_seconds = hopeless * (double)service->settings->max_seconds * threads;
    if (seconds > work->most_seconds)
        return FMMD_FAIL(error, FMMD_TOO_LARGE, NULL,
                         "this would take about %.0f seconds, and --max-seconds is %zu; ask for "
                         "less, or raise the limit",
                         seconds / threads, service->settings->max_seconds);

    exchange->block = buffers_take(&service->buffers, HEAD_ROOM + layout->size);
    if (!exchange->block)
        return FMMD_FAIL_MEMORY(error, "the results");
    for (const fmmd_slot *slot = layout->slots; slot < layout->slots + layout->count; slot++)
        *fmmd_arrays_output(arrays, slot->row) =
            (double *)(exchange->block + HEAD_ROOM + slot->offset);

    result->plan = lease->description;
    result->queue_seconds = lease->queue_seconds;
    result->plan_seconds = lease->plan_seconds;
    const bool may_refine =
        arrays->refine == FMMD_ON && result->plan.info.method != FMMD_METHOD_DIRECT;
    const compute_job job = {
        run, work, may_refine ? FMMD_MAX(seconds, least_refining_seconds) : seconds,
        exchange->cancel,
        work->backend->needs_turn(result->plan.info.n_sources, result->plan.info.n_targets)};
    FMMD_TRY(compute_run(service->compute, job, &result->queue_seconds, error));
    metrics_count_apply(&service->metrics,
                        &(metrics_apply){result->plan, arrays->rhs, result->report});
    return reply(exchange, result, error);
}

/* ---- Handlers ---- */

fmmd_status handle_evaluate(http_exchange *exchange, fmmd_error *error)
{
    fmmd_request request = {0};
    plan_lease lease = {.cancel = exchange->cancel};
    recipe plan;
    apply work;
    fmmd_status status =
        read_document(exchange, FMMD_PLAN_FIELDS | FMMD_APPLY_FIELDS, &request, error);
    if (!status)
        status = read_recipe(&request, &plan, error);
    /* Here the strengths come with the points, so a tolerance is kept for them by default. */
    if (!status && request.refine == FMMD_DEFAULT && request.estimate != FMMD_OFF &&
        !plan.options.order)
        request.refine = FMMD_ON;
    if (!status)
        status = prepare(exchange, &request, &plan.outline, &work, error);
    if (!status)
        status = lease_by_geometry(exchange->service, &plan.options, &plan.geometry, &lease, error);
    if (!status)
        status = apply_and_reply(exchange, &lease, &work, error);
    lease_end(exchange->service, &lease);
    fmmd_request_clear(&request);
    return status;
}

fmmd_status handle_create_plan(http_exchange *exchange, fmmd_error *error)
{
    fmmd_request request = {0};
    plan_lease lease = {.cancel = exchange->cancel};
    recipe plan;
    fmmd_status status = read_document(exchange, FMMD_PLAN_FIELDS, &request, error);
    if (!status)
        status = read_recipe(&request, &plan, error);
    if (!status)
        status = lease_by_geometry(exchange->service, &plan.options, &plan.geometry, &lease, error);
    if (!status) {
        plan_cache_store(exchange->service->plans, lease.held);
        status =
            exchange_reply_json(exchange, lease.description.plan == FMMD_ORIGIN_BUILT ? 201 : 200,
                                fmmd_description_to_json(&lease.description), error);
    }
    lease_end(exchange->service, &lease);
    fmmd_request_clear(&request);
    return status;
}

fmmd_status handle_apply(http_exchange *exchange, fmmd_error *error)
{
    fmmd_request request = {0};
    plan_lease lease = {.cancel = exchange->cancel};
    apply work;
    const fmmd_plan_info *plan = &lease.description.info;
    fmmd_status status = lease_by_id(exchange->service, exchange->id, &lease, error);
    if (!status)
        status = exchange->encoding == FMMD_RAW
                     ? read_raw(exchange, plan, &request, error)
                     : read_document(exchange, FMMD_APPLY_FIELDS, &request, error);
    if (!status)
        status = prepare(exchange, &request, plan, &work, error);
    if (!status)
        status = apply_and_reply(exchange, &lease, &work, error);
    lease_end(exchange->service, &lease);
    fmmd_request_clear(&request);
    return status;
}
