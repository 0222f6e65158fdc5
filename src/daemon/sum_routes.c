#include "daemon/sum_routes.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/sums.h"
#include "wire/frame.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    /* Bytes left free before the results, for a frame's head, which is known only after them. */
    HEAD_ROOM = 4096,
    /* A result and its JSON text together take up to this many times the result's bytes. */
    JSON_GROWTH = 5,
    /* After parsing a document of more bytes than this, freed memory goes back to the system. */
    LARGE_DOCUMENT = 8 << 20
};

/* ---- Requests ---- */

/* The parsed document counts against the memory budget only during this call, because reading the
 * request moves its arrays out and frees their JSON lists. */
static fmmd_status read_document(http_exchange *exchange, unsigned fields, fmmd_request *request,
                                 fmmd_error *error)
{
    fmmd_bytes json = {exchange->body, exchange->body_size}, data;
    if (exchange->encoding == FMMD_FRAME) {
        FMMD_TRY(fmmd_frame_split(json, &json, &data, error));
        FMMD_TRY(exchange_check_json_size(exchange, json.size, error));
    }
    const size_t parsed = fmmd_json_parsed_bytes(json);
    const char *cure = "send the arrays as the data of a frame";
    FMMD_TRY(exchange_check_fit(exchange, "the parsed JSON", parsed, cure, error));
    FMMD_TRY(exchange_admit(exchange, "the parsed JSON", parsed, cure, error));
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

/* ---- Replies ---- */

static fmmd_status admit_reply(void *context, const fmmd_request *request, size_t bytes,
                               fmmd_error *error)
{
    http_exchange *exchange = context;
    if (request->verify && exchange->reply_encoding == FMMD_RAW)
        return FMMD_FAIL(error, FMMD_INVALID, "verify",
                         "a raw reply cannot carry the measured error; accept JSON or a frame");
    const char *cure = "ask for fewer outputs or right-hand sides";
    FMMD_TRY(exchange_check_fit(exchange, "the reply", bytes, cure, error));
    const size_t growth = exchange->reply_encoding == FMMD_JSON ? JSON_GROWTH : 1;
    return exchange_admit(exchange, "the reply", FMMD_MIN(bytes, SIZE_MAX / growth) * growth, cure,
                          error);
}

static char *allocate_reply(void *context, size_t bytes)
{
    http_exchange *exchange = context;
    exchange->block = buffers_take(&exchange->service->buffers, HEAD_ROOM + bytes);
    return exchange->block ? exchange->block + HEAD_ROOM : NULL;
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

/* ---- Handlers ---- */

fmmd_status handle_evaluate(http_exchange *exchange, fmmd_error *error)
{
    const result_sink sink = {exchange, admit_reply, allocate_reply};
    fmmd_request request = {0};
    fmmd_result result;
    fmmd_status status =
        read_document(exchange, FMMD_PLAN_FIELDS | FMMD_APPLY_FIELDS, &request, error);
    if (!status)
        status =
            sums_evaluate(exchange->service, &request, exchange->cancel, &sink, &result, error);
    fmmd_request_clear(&request);
    return status ? status : reply(exchange, &result, error);
}

fmmd_status handle_create_plan(http_exchange *exchange, fmmd_error *error)
{
    fmmd_request request = {0};
    fmmd_description description;
    fmmd_status status = read_document(exchange, FMMD_PLAN_FIELDS, &request, error);
    if (!status)
        status =
            sums_create_plan(exchange->service, &request, exchange->cancel, &description, error);
    fmmd_request_clear(&request);
    if (status)
        return status;
    return exchange_reply_json(exchange, description.plan == FMMD_ORIGIN_BUILT ? 201 : 200,
                               fmmd_description_to_json(&description), error);
}

/* The plan is leased first, because a raw body can be read only with the plan's sizes. */
fmmd_status handle_apply(http_exchange *exchange, fmmd_error *error)
{
    const result_sink sink = {exchange, admit_reply, allocate_reply};
    fmmd_request request = {0};
    fmmd_result result;
    plan_lease lease = {.cancel = exchange->cancel};
    fmmd_status status = lease_by_id(exchange->service, exchange->id, &lease, error);
    if (!status)
        status = exchange->encoding == FMMD_RAW
                     ? read_raw(exchange, &lease.description.info, &request, error)
                     : read_document(exchange, FMMD_APPLY_FIELDS, &request, error);
    if (!status)
        status = sums_apply(exchange->service, &lease, &request, &sink, &result, error);
    lease_end(exchange->service, &lease);
    fmmd_request_clear(&request);
    return status ? status : reply(exchange, &result, error);
}
