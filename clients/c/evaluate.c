/* The one-shot call. It takes a route of its own, on which the daemon keeps the plan off its disk,
 * and it copies nothing: the frame's data are those of an apply, followed by the points. */
#include "client.h"
#include "expect.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/sized.h"
#include "wire/frame.h"
#include "wire/message.h"
#include "wire/options.h"

#include <limits.h>

static void infer_fields(fmmd_options *options, fmmd_arrays *arrays)
{
    unsigned inputs = 0, outputs = 0;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        inputs |= *fmmd_arrays_input(arrays, i) ? 1U << i : 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        outputs |= *fmmd_arrays_output(arrays, i) ? 1U << i : 0;
    options->inputs = inputs;
    options->outputs = outputs;
}

static json_t *with_points(json_t *header, const char *name, size_t count, size_t offset)
{
    fmmd_shape shape = fmmd_shape_of(0, count, 3);
    return fmmd_json_with(header, name, fmmd_descriptor_to_json(&shape, false, offset));
}

static fmmd_status write_head(fmmd_text *head, const fmmd_options *options,
                              const fmmd_geometry *geometry, const fmmd_arrays *arrays,
                              fmmd_error *error)
{
    fmmd_plan_info shape = fmmd_expect_plan(options, geometry);
    fmmd_layout inputs;
    json_t *header = json_pack("{sI}", "verify", (json_int_t)FMMD_MIN(arrays->verify, INT_MAX));
    fmmd_status status;
    if ((status = fmmd_layout_inputs(&shape, arrays->rhs > 1 ? arrays->rhs : 0, &inputs, error)) ||
        (status = fmmd_options_to_json(options, &header, error))) {
        json_decref(header);
        return status;
    }
    header = fmmd_layout_describe(header, &inputs);
    header = with_points(header, "sources", shape.n_sources, inputs.size);
    if (geometry->targets)
        header = with_points(header, "targets", shape.n_targets,
                             inputs.size + 3 * shape.n_sources * sizeof(double));
    fmmd_frame_write_head(head, header);
    return head->failed ? FMMD_FAIL_MEMORY(error, "the request") : FMMD_OK;
}

/* Sends `head` in place of the two messages' own. */
static fmmd_status send_joined(fmmd_client *client, const fmmd_text *head,
                               const fmmd_message *apply, const fmmd_message *plan,
                               fmmd_reply *reply, fmmd_error *error)
{
    fmmd_bytes pieces[2 * FMMD_COUNT_OF(plan->pieces)] = {{head->data, head->size}};
    fmmd_http_request request = {"POST", "/v1/evaluate", pieces, 1};
    for (int i = 1; i < apply->count; i++)
        pieces[request.count++] = apply->pieces[i];
    for (int i = 1; i < plan->count; i++)
        pieces[request.count++] = plan->pieces[i];
    return fmmd_client_send(client, &request, reply, error);
}

fmmd_status fmmd_client_evaluate(fmmd_client *client, const fmmd_options *options, size_t n_sources,
                                 const double *sources, size_t n_targets, const double *targets,
                                 const fmmd_arrays *arrays, fmmd_report *report, fmmd_error *error)
{
    const char *missing = !client ? "client" : !arrays ? "arrays" : NULL;
    if (missing)
        return FMMD_FAIL(error, FMMD_INVALID, missing, "%s must not be NULL", missing);
    fmmd_options own_options;
    fmmd_arrays own;
    fmmd_status status;
    if ((status =
             fmmd_sized_read(&own_options, sizeof own_options, options, "fmmd_options", error)) ||
        (status = fmmd_sized_read(&own, sizeof own, arrays, "fmmd_arrays", error)))
        return status;
    infer_fields(&own_options, &own);

    fmmd_geometry geometry = {n_sources, n_targets, sources, targets};
    fmmd_plan_info shape = fmmd_expect_plan(&own_options, &geometry);
    fmmd_message plan = {0}, apply = {0};
    fmmd_text head = {0};
    fmmd_layout outputs;
    fmmd_reply reply = {.outputs = &outputs, .arrays = &own};

    status = fmmd_message_plan(&plan, &own_options, &geometry, error);
    if (!status)
        status = fmmd_message_apply(&apply, &shape, &own, &outputs, error);
    if (!status)
        status = write_head(&head, &own_options, &geometry, &own, error);
    if (!status)
        status = send_joined(client, &head, &apply, &plan, &reply, error);
    if (!status)
        fmmd_sized_write(report, &reply.result.report, sizeof reply.result.report);

    fmmd_reply_clear(&reply);
    fmmd_free(head.data);
    fmmd_message_clear(&apply);
    fmmd_message_clear(&plan);
    return status;
}
