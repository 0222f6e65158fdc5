/* A plan on the daemon. The daemon may lose it at any time, so the handle keeps the request that
 * made it, and sends that again when an apply meets `unknown_plan`. */
#include "client.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/sized.h"
#include "wire/message.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* A daemon that is short of room may drop a plan again before its apply arrives. */
enum { MOST_RECREATIONS = 3 };

struct fmmd_client_plan {
    fmmd_client *client;
    fmmd_description description;
    fmmd_error matvec_error;
    size_t frame_size;
    char frame[]; /* the request, geometry included */
};

typedef struct route {
    char text[FMMD_ID_LENGTH + 32];
} route;

static route route_of(const fmmd_client_plan *plan, const char *suffix)
{
    route path;
    snprintf(path.text, sizeof path.text, "/v1/plans/%s%s", plan->description.id, suffix);
    return path;
}

static fmmd_status refuse_null(const char *name, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_INVALID, name, "%s must not be NULL", name);
}

/* ---- Creating ---- */

/* The caller sized its arrays for `expected`, so a description that differs from it is refused. */
static fmmd_status check_match(const fmmd_plan_info *expected, const fmmd_plan_info *found,
                               fmmd_error *error)
{
    if (found->n_sources == expected->n_sources && found->n_targets == expected->n_targets &&
        found->inputs == expected->inputs && found->outputs == expected->outputs &&
        found->is_complex == expected->is_complex)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                     "the daemon describes a plan with other arrays than were asked for; check "
                     "that this library is as new as the daemon");
}

/* Has the daemon find or build the plan, which must match the sizes that the handle already has. */
static fmmd_status submit(fmmd_client_plan *plan, fmmd_error *error)
{
    fmmd_bytes frame = {plan->frame, plan->frame_size};
    fmmd_http_request request = {"POST", "/v1/plans", &frame, 1};
    fmmd_reply reply = {0};
    fmmd_description found;
    fmmd_status status = fmmd_client_send(plan->client, &request, &reply, error);
    if (!status)
        status = fmmd_description_read(fmmd_reply_text(&reply), &found, error);
    if (!status)
        status = check_match(&plan->description.info, &found.info, error);
    if (!status)
        plan->description = found;
    fmmd_reply_clear(&reply);
    return status;
}

static fmmd_client_plan *new_handle(fmmd_client *client, const fmmd_message *message,
                                    fmmd_plan_info expected)
{
    fmmd_client_plan *plan = fmmd_alloc(1, sizeof *plan + message->size);
    if (!plan)
        return NULL;
    *plan = (fmmd_client_plan){.client = fmmd_client_retain(client), .description.info = expected};
    for (const fmmd_bytes *piece = message->pieces; piece < message->pieces + message->count;
         piece++) {
        memcpy(plan->frame + plan->frame_size, piece->data, piece->size);
        plan->frame_size += piece->size;
    }
    return plan;
}

fmmd_status fmmd_client_plan_create(fmmd_client *client, const fmmd_options *options,
                                    size_t n_sources, const double *sources, size_t n_targets,
                                    const double *targets, fmmd_client_plan **plan,
                                    fmmd_error *error)
{
    if (!plan)
        return refuse_null("plan", error);
    *plan = NULL;
    if (!client)
        return refuse_null("client", error);

    fmmd_geometry geometry = {n_sources, n_targets, sources, targets, 0};
    fmmd_options own;
    fmmd_message message = {0};
    fmmd_client_plan *handle = NULL;
    fmmd_status status = fmmd_sized_read(&own, sizeof own, options, "fmmd_options", error);
    if (!status)
        status = fmmd_message_plan(&message, &own, &geometry, error);
    if (!status) {
        handle = new_handle(client, &message, fmmd_plan_info_expected(&own, &geometry));
        status = handle ? submit(handle, error) : FMMD_FAIL_MEMORY(error, "a copy of the geometry");
    }
    fmmd_message_clear(&message);
    if (status)
        fmmd_client_plan_destroy(handle);
    else
        *plan = handle;
    return status;
}

/* ---- Applying ---- */

static fmmd_status send_apply(fmmd_client_plan *plan, const fmmd_message *message,
                              fmmd_reply *reply, fmmd_error *error)
{
    for (int recreations = 0;; recreations++) {
        route path = route_of(plan, "/apply");
        fmmd_http_request request = {"POST", path.text, message->pieces, message->count};
        fmmd_error failure;
        fmmd_status status = fmmd_client_send(plan->client, &request, reply, &failure);
        if (!status)
            return FMMD_OK;
        if (status != FMMD_UNKNOWN_PLAN || recreations == MOST_RECREATIONS)
            return FMMD_FAIL(error, status, failure.field, "%s", failure.message);
        if ((status = submit(plan, error)))
            return status;
    }
}

fmmd_status fmmd_client_plan_apply(fmmd_client_plan *plan, const fmmd_arrays *arrays,
                                   fmmd_report *report, fmmd_error *error)
{
    if (!plan || !arrays)
        return refuse_null(plan ? "arrays" : "plan", error);
    fmmd_arrays own;
    fmmd_layout outputs;
    fmmd_message message = {0};
    fmmd_reply reply = {.outputs = &outputs, .arrays = &own};
    fmmd_status status = fmmd_sized_read(&own, sizeof own, arrays, "fmmd_arrays", error);
    if (!status)
        status = fmmd_message_apply(&message, &plan->description.info, &own, &outputs, error);
    if (!status)
        status = send_apply(plan, &message, &reply, error);
    if (!status)
        fmmd_sized_write(report, &reply.result.report, sizeof reply.result.report);
    fmmd_reply_clear(&reply);
    fmmd_message_clear(&message);
    return status;
}

int fmmd_client_matvec(void *context, const double *x, double *y)
{
    fmmd_client_plan *plan = context;
    if (!plan)
        return FMMD_INVALID;
    const fmmd_plan_info *info = &plan->description.info;
    fmmd_error *error = &plan->matvec_error;
    fmmd_layout inputs, outputs;
    fmmd_status status;
    if ((status = fmmd_layout_inputs(info, 0, &inputs, error)) ||
        (status = fmmd_layout_outputs(info, info->outputs, 0, &outputs, error)))
        return status;

    /* A matvec has no report, so the check would be wasted. An older daemon makes none anyway. */
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    arrays.estimate = plan->description.has_linear ? FMMD_OFF : FMMD_DEFAULT;
    for (const fmmd_slot *slot = inputs.slots; x && slot < inputs.slots + inputs.count; slot++)
        *fmmd_arrays_input(&arrays, slot->row) = x + slot->offset / sizeof *x;
    for (const fmmd_slot *slot = outputs.slots; y && slot < outputs.slots + outputs.count; slot++)
        *fmmd_arrays_output(&arrays, slot->row) = y + slot->offset / sizeof *y;

    status = fmmd_client_plan_apply(plan, &arrays, NULL, error);
    for (size_t i = 0; status && y && i < outputs.size / sizeof *y; i++)
        y[i] = NAN;
    return status;
}

const fmmd_error *fmmd_client_matvec_error(const fmmd_client_plan *plan)
{
    return plan->matvec_error.status ? &plan->matvec_error : NULL;
}

/* ---- The rest of its life ---- */

void fmmd_client_plan_describe(const fmmd_client_plan *plan, fmmd_plan_info *info)
{
    fmmd_sized_write(info, &plan->description.info, sizeof plan->description.info);
}

const char *fmmd_client_plan_id(const fmmd_client_plan *plan)
{
    return plan->description.id;
}

fmmd_status fmmd_client_plan_evict(fmmd_client_plan *plan, fmmd_error *error)
{
    if (!plan)
        return refuse_null("plan", error);
    route path = route_of(plan, "");
    fmmd_http_request request = {.method = "DELETE", .route = path.text};
    fmmd_reply reply = {0};
    fmmd_error failure;
    fmmd_status status = fmmd_client_send(plan->client, &request, &reply, &failure);
    fmmd_reply_clear(&reply);
    if (!status || status == FMMD_UNKNOWN_PLAN)
        return FMMD_OK;
    return FMMD_FAIL(error, status, failure.field, "%s", failure.message);
}

void fmmd_client_plan_destroy(fmmd_client_plan *plan)
{
    if (!plan)
        return;
    fmmd_client_destroy(plan->client);
    fmmd_free(plan);
}
