#include "wire/message.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/frame.h"
#include "wire/options.h"

#include <limits.h>
#include <stdint.h>

/* The array must come next in the frame's data. */
static fmmd_status add_piece(fmmd_message *message, const char *name, const double *data,
                             size_t size, fmmd_error *error)
{
    if (size == 0)
        return FMMD_OK;
    if (!data)
        return FMMD_FAIL(error, FMMD_INVALID, name, "%s is NULL, but the plan needs them", name);
    message->pieces[message->count++] = (fmmd_bytes){data, size};
    message->size += size;
    return FMMD_OK;
}

static fmmd_status add_points(fmmd_message *message, json_t **header, const char *name,
                              const double *points, size_t count, fmmd_error *error)
{
    fmmd_shape shape = fmmd_shape_of(0, count, 3);
    size_t size;
    if (!fmmd_shape_bytes(&shape, sizeof *points, &size) || size > PTRDIFF_MAX - message->size)
        return FMMD_FAIL(error, FMMD_TOO_LARGE, name, "no memory can hold %zu %s", count, name);
    *header = fmmd_json_with(*header, name, fmmd_descriptor_to_json(&shape, false, message->size));
    return add_piece(message, name, points, size, error);
}

/* Ends a message, unless `status` is a failure. Releases `header`. */
static fmmd_status finish(fmmd_message *message, json_t *header, fmmd_status status,
                          fmmd_error *error)
{
    if (status) {
        json_decref(header);
        return status;
    }
    fmmd_frame_write_head(&message->head, header);
    if (message->head.failed)
        return FMMD_FAIL_MEMORY(error, "the request");
    message->pieces[0] = (fmmd_bytes){message->head.data, message->head.size};
    message->size += message->head.size;
    return FMMD_OK;
}

static fmmd_status add_plan_fields(fmmd_message *message, json_t **header,
                                   const fmmd_options *options, const fmmd_geometry *geometry,
                                   fmmd_error *error)
{
    FMMD_TRY(fmmd_options_to_json(options, header, error));
    FMMD_TRY(add_points(message, header, "sources", geometry->sources, geometry->n_sources, error));
    if (!geometry->targets)
        return FMMD_OK;
    return add_points(message, header, "targets", geometry->targets, geometry->n_targets, error);
}

/* A default is left out, since it depends on the route, and an older daemon lacks the field. */
static fmmd_status add_switch(json_t **header, const char *name, fmmd_switch choice,
                              fmmd_error *error)
{
    if (choice == FMMD_DEFAULT)
        return FMMD_OK;
    if (choice != FMMD_ON && choice != FMMD_OFF)
        return FMMD_FAIL(error, FMMD_INVALID, name, "%s must be FMMD_DEFAULT, FMMD_ON or FMMD_OFF",
                         name);
    *header = fmmd_json_with(*header, name, json_boolean(choice == FMMD_ON));
    return FMMD_OK;
}

/* The strengths must come first in the frame's data. */
static fmmd_status add_apply_fields(fmmd_message *message, json_t **header,
                                    const fmmd_plan_info *plan, const fmmd_arrays *arrays,
                                    fmmd_layout *outputs, fmmd_error *error)
{
    fmmd_arrays given = *arrays;
    size_t rhs = given.rhs > 1 ? given.rhs : 0;

    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        if (*fmmd_arrays_input(&given, i) && !(plan->inputs >> i & 1))
            return FMMD_FAIL(error, FMMD_INVALID, fmmd_inputs[i].name,
                             "the plan takes no %s; make a plan that has them among its inputs",
                             fmmd_inputs[i].name);
    unsigned wanted = fmmd_outputs_given(&given);
    if (!wanted && plan->n_targets > 0)
        return FMMD_FAIL(error, FMMD_INVALID, "outputs", "every output is NULL; give room for %s",
                         fmmd_names_phrase(fmmd_outputs, FMMD_OUTPUT_COUNT, plan->outputs).text);
    if (!wanted)
        wanted = plan->outputs;

    fmmd_layout inputs;
    fmmd_status status = fmmd_layout_inputs(plan, rhs, &inputs, error);
    for (const fmmd_slot *slot = inputs.slots; slot < inputs.slots + inputs.count && !status;
         slot++)
        status = add_piece(message, slot->name, *fmmd_arrays_input(&given, slot->row), slot->size,
                           error);
    if (!status)
        status = fmmd_layout_outputs(plan, wanted, rhs, outputs, error);
    if (status)
        return status;

    *header =
        json_pack("{so sI}", "outputs", fmmd_names_to_json(fmmd_outputs, FMMD_OUTPUT_COUNT, wanted),
                  "verify", (json_int_t)FMMD_MIN(given.verify, (size_t)INT_MAX));
    *header = fmmd_layout_describe(*header, &inputs);
    FMMD_TRY(add_switch(header, "refine", given.refine, error));
    return add_switch(header, "estimate", given.estimate, error);
}

fmmd_status fmmd_message_plan(fmmd_message *message, const fmmd_options *options,
                              const fmmd_geometry *geometry, fmmd_error *error)
{
    *message = (fmmd_message){.count = 1};
    json_t *header = json_object();
    const fmmd_status status = add_plan_fields(message, &header, options, geometry, error);
    return finish(message, header, status, error);
}

fmmd_status fmmd_message_apply(fmmd_message *message, const fmmd_plan_info *plan,
                               const fmmd_arrays *arrays, fmmd_layout *outputs, fmmd_error *error)
{
    *message = (fmmd_message){.count = 1};
    json_t *header = NULL;
    const fmmd_status status = add_apply_fields(message, &header, plan, arrays, outputs, error);
    return finish(message, header, status, error);
}

fmmd_status fmmd_message_evaluate(fmmd_message *message, const fmmd_options *options,
                                  const fmmd_geometry *geometry, const fmmd_plan_info *plan,
                                  const fmmd_arrays *arrays, fmmd_layout *outputs,
                                  fmmd_error *error)
{
    *message = (fmmd_message){.count = 1};
    json_t *header = NULL;
    fmmd_status status = add_apply_fields(message, &header, plan, arrays, outputs, error);
    if (!status)
        status = add_plan_fields(message, &header, options, geometry, error);
    return finish(message, header, status, error);
}

void fmmd_message_clear(fmmd_message *message)
{
    fmmd_free(message->head.data);
    *message = (fmmd_message){0};
}
