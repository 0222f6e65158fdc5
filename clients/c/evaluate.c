/* The one-shot call. It takes a route of its own, on which the daemon keeps the plan off its disk.
 */
#include "client.h"

#include "base/error.h"
#include "base/sized.h"
#include "wire/message.h"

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
    own_options.inputs = fmmd_inputs_given(&own);
    own_options.outputs = fmmd_outputs_given(&own);

    fmmd_geometry geometry = {n_sources, n_targets, sources, targets, 0};
    fmmd_plan_info expected = fmmd_plan_info_expected(&own_options, &geometry);
    fmmd_message message;
    fmmd_layout outputs;
    fmmd_reply reply = {.outputs = &outputs, .arrays = &own};

    status =
        fmmd_message_evaluate(&message, &own_options, &geometry, &expected, &own, &outputs, error);
    if (!status)
        status = fmmd_client_send(
            client, &(fmmd_http_request){"POST", "/v1/evaluate", message.pieces, message.count},
            &reply, error);
    if (!status)
        fmmd_sized_write(report, &reply.result.report, sizeof reply.result.report);

    fmmd_reply_clear(&reply);
    fmmd_message_clear(&message);
    return status;
}
