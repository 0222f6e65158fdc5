#include "wire/request.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/layout.h"
#include "wire/options.h"

#include <limits.h>
#include <string.h>

/* ---- Which fields there are ---- */

/* Besides the options, which are plan fields, and the strengths, which are apply fields. */
static const struct {
    const char *name;
    unsigned kind;
} other_fields[] = {
    {"sources", FMMD_PLAN_FIELDS}, {"targets", FMMD_PLAN_FIELDS}, {"outputs", FMMD_APPLY_FIELDS},
    {"verify", FMMD_APPLY_FIELDS}, {"refine", FMMD_APPLY_FIELDS}, {"estimate", FMMD_APPLY_FIELDS},
};

/* Field number `index` of all three tables, or NULL past the last. A name may come twice. */
static const char *field_at(int index, unsigned *kind)
{
    *kind = FMMD_APPLY_FIELDS;
    if (index < FMMD_INPUT_COUNT)
        return fmmd_inputs[index].name;
    index -= FMMD_INPUT_COUNT;
    if (index < (int)FMMD_COUNT_OF(other_fields)) {
        *kind = other_fields[index].kind;
        return other_fields[index].name;
    }
    *kind = FMMD_PLAN_FIELDS;
    return fmmd_option_table[index - (int)FMMD_COUNT_OF(other_fields)].name;
}

static fmmd_status check_name(const char *key, unsigned fields, fmmd_error *error)
{
    unsigned kind, kinds = 0;
    const char *name;
    for (int i = 0; (name = field_at(i, &kind)); i++)
        if (strcmp(key, name) == 0)
            kinds |= kind;
    if (kinds & fields)
        return FMMD_OK;
    if (kinds == FMMD_PLAN_FIELDS)
        return FMMD_FAIL(error, FMMD_INVALID, key,
                         "%s is fixed when a plan is made; to change it, make another plan", key);
    if (kinds == FMMD_APPLY_FIELDS)
        return FMMD_FAIL(error, FMMD_INVALID, key,
                         "%s is no part of a plan; give it to the plan's apply, or to evaluate",
                         key);

    fmmd_phrase all = {""};
    for (int i = 0; (name = field_at(i, &kind)); i++)
        if (kind & fields && !strstr(all.text, name))
            fmmd_phrase_add(&all, name);
    return FMMD_FAIL(error, FMMD_INVALID, key, "the fields here are %s; there is no \"%s\"",
                     all.text, key);
}

/* ---- Reading ---- */

/* Moves an array, if it is there, out of the document, whose lists take many times its memory. */
static fmmd_status take_array(json_t *document, const char *name, int width,
                              const fmmd_bytes *frame_data, fmmd_array *array, fmmd_error *error)
{
    const json_t *value = json_object_get(document, name);
    if (!value)
        return FMMD_OK;
    fmmd_status status = fmmd_array_read(value, name, frame_data, array, error);
    json_object_del(document, name);

    /* An empty list cannot show how wide its rows would be. */
    fmmd_shape *shape = &array->shape;
    if (!status && shape->axes <= 2 && shape->extent[shape->axes - 1] == 0 &&
        (shape->axes == 1 || shape->extent[0] > 0))
        *shape = fmmd_shape_of(shape->axes == 2 ? shape->extent[0] : 0, 0, width);
    return status;
}

/* The end of a message about a wrong shape. FMM3D, for one, has the points along the last axis. */
static const char *transpose_advice(bool would_fit)
{
    return would_fit ? "; pass its transpose" : "";
}

static fmmd_status take_points(json_t *document, const char *name, const fmmd_bytes *frame_data,
                               fmmd_array *points, fmmd_error *error)
{
    fmmd_status status = take_array(document, name, 3, frame_data, points, error);
    if (status || !points->data)
        return status;
    if (points->is_complex)
        return FMMD_FAIL(error, FMMD_INVALID, name, "%s must be real, not complex", name);
    const fmmd_shape *shape = &points->shape;
    if (shape->axes != 2 || shape->extent[1] != 3)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s has the shape %s, but must be [N, 3]: x, y and z for each point%s",
                         name, fmmd_shape_phrase(shape).text,
                         transpose_advice(shape->axes == 2 && shape->extent[0] == 3));
    return FMMD_OK;
}

static fmmd_status read_plan_fields(fmmd_request *request, const fmmd_bytes *frame_data,
                                    fmmd_error *error)
{
    json_t *document = request->document;
    if (!json_object_get(document, "sources"))
        return FMMD_FAIL(error, FMMD_INVALID, "sources",
                         "sources is missing; give the points as an array of the shape [N, 3]");
    fmmd_status status = take_points(document, "sources", frame_data, &request->sources, error);
    return status ? status : take_points(document, "targets", frame_data, &request->targets, error);
}

static fmmd_status read_switch(const json_t *document, const char *name, fmmd_switch *choice,
                               fmmd_error *error)
{
    const json_t *value = json_object_get(document, name);
    if (!value)
        return FMMD_OK;
    if (!json_is_boolean(value))
        return FMMD_FAIL(error, FMMD_INVALID, name, "%s must be true or false, without quotes",
                         name);
    *choice = json_is_true(value) ? FMMD_ON : FMMD_OFF;
    return FMMD_OK;
}

static fmmd_status read_apply_fields(fmmd_request *request, const fmmd_bytes *frame_data,
                                     fmmd_error *error)
{
    const json_t *verify = json_object_get(request->document, "verify");
    if (verify && !fmmd_json_count(verify, INT_MAX, &request->verify))
        return FMMD_FAIL(error, FMMD_INVALID, "verify",
                         "verify must be a whole number of targets to sum directly, such as 100");
    FMMD_TRY(read_switch(request->document, "refine", &request->refine, error));
    FMMD_TRY(read_switch(request->document, "estimate", &request->estimate, error));

    fmmd_status status = FMMD_OK;
    for (int i = 0; i < FMMD_INPUT_COUNT && !status; i++)
        status = take_array(request->document, fmmd_inputs[i].name, fmmd_inputs[i].width,
                            frame_data, &request->inputs[i], error);
    return status;
}

static unsigned inputs_given(const fmmd_request *request)
{
    unsigned bits = 0;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        if (request->inputs[i].data)
            bits |= 1U << i;
    return bits;
}

fmmd_status fmmd_request_read(fmmd_request *request, unsigned fields, fmmd_bytes json,
                              const fmmd_bytes *frame_data, fmmd_error *error)
{
    fmmd_status status = fmmd_json_parse(json, &request->document, error);
    for (void *member = json_object_iter(request->document); member && !status;
         member = json_object_iter_next(request->document, member))
        status = check_name(json_object_iter_key(member), fields, error);
    if (!status)
        status = fmmd_options_from_json(request->document, frame_data, &request->options, error);
    if (!status && fields & FMMD_PLAN_FIELDS)
        status = read_plan_fields(request, frame_data, error);
    if (!status && fields & FMMD_APPLY_FIELDS)
        status = read_apply_fields(request, frame_data, error);
    if (!request->options.inputs)
        request->options.inputs = inputs_given(request);
    return status;
}

fmmd_status fmmd_request_read_raw(fmmd_request *request, const fmmd_plan_info *plan, size_t rhs,
                                  fmmd_bytes body, fmmd_error *error)
{
    fmmd_layout layout;
    fmmd_status status = fmmd_layout_inputs(plan, rhs, &layout, error);
    if (status)
        return status;
    if (body.size != layout.size) {
        fmmd_phrase names = {""};
        for (int i = 0; i < layout.count; i++)
            fmmd_phrase_add(&names, layout.slots[i].name);
        return FMMD_FAIL(error, FMMD_INVALID, layout.slots[0].name,
                         "the body has %zu bytes, but %s for %zu sources take %zu as %s with "
                         "?rhs=%zu",
                         body.size, names.text, plan->n_sources, layout.size,
                         plan->is_complex ? "complex128" : "float64", FMMD_MAX(rhs, 1));
    }

    for (const fmmd_slot *slot = layout.slots; slot < layout.slots + layout.count; slot++)
        request->inputs[slot->row] =
            (fmmd_array){.data = (const double *)body.data + slot->offset / sizeof(double),
                         .shape = slot->shape,
                         .is_complex = layout.is_complex};
    return FMMD_OK;
}

void fmmd_request_clear(fmmd_request *request)
{
    fmmd_array_clear(&request->sources);
    fmmd_array_clear(&request->targets);
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        fmmd_array_clear(&request->inputs[i]);
    json_decref(request->document);
    *request = (fmmd_request){0};
}

/* ---- The request beside its kernel and its plan ---- */

fmmd_status fmmd_request_check_kernel(const fmmd_request *request, const fmmd_kernel_info *kernel,
                                      fmmd_error *error)
{
    FMMD_EACH_OPTION (row)
        if (row->is_parameter && json_object_get(request->document, row->name) &&
            !(kernel->parameter && strcmp(row->name, kernel->parameter) == 0))
            return FMMD_FAIL(error, FMMD_INVALID, row->name,
                             "the %s kernel has no %s; leave it out, or choose another kernel",
                             kernel->name, row->name);
    return FMMD_OK;
}

fmmd_geometry fmmd_request_geometry(const fmmd_request *request)
{
    const fmmd_array *targets = request->targets.data ? &request->targets : &request->sources;
    return (fmmd_geometry){.n_sources = request->sources.shape.extent[0],
                           .n_targets = targets->shape.extent[0],
                           .sources = request->sources.data,
                           .targets = request->targets.data};
}

/* Checks the shape of one input, and finds the extent of its leading axis, or 0. */
static fmmd_status check_shape(const fmmd_shape *shape, const fmmd_field *field, size_t n_sources,
                               size_t *rhs, fmmd_error *error)
{
    fmmd_shape single = fmmd_shape_of(0, n_sources, field->width);
    *rhs = shape->axes > single.axes ? shape->extent[0] : 0;
    fmmd_shape expected = fmmd_shape_of(*rhs, n_sources, field->width);
    if (fmmd_shape_equal(shape, &expected))
        return FMMD_OK;
    if (shape->axes == 1 && single.axes == 1)
        return FMMD_FAIL(error, FMMD_INVALID, field->name,
                         "%s has %zu values, but the plan has %zu sources", field->name,
                         shape->extent[0], n_sources);
    const fmmd_shape swapped = {2, {shape->extent[1], shape->extent[0]}};
    const bool would_fit =
        shape->axes == 2 &&
        (single.axes == 1 ? shape->extent[0] == n_sources : fmmd_shape_equal(&swapped, &single));
    return FMMD_FAIL(error, FMMD_INVALID, field->name,
                     "%s has the shape %s, but the plan's %zu sources need %s, after an axis for "
                     "one or more right-hand sides if you wish%s",
                     field->name, fmmd_shape_phrase(shape).text, n_sources,
                     fmmd_shape_phrase(&single).text, transpose_advice(would_fit));
}

static fmmd_status bind_input(fmmd_array *array, int row, const fmmd_plan_info *plan,
                              fmmd_call *call, fmmd_error *error)
{
    const char *name = fmmd_inputs[row].name;
    if (!array->data)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s is missing; give them for each of the %zu sources", name,
                         plan->n_sources);
    if (array->is_complex && !plan->is_complex)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s is complex, but the %s kernel is real; send the real and the "
                         "imaginary part as two right-hand sides",
                         name, plan->kernel);

    size_t rhs;
    fmmd_status status =
        check_shape(&array->shape, &fmmd_inputs[row], plan->n_sources, &rhs, error);
    if (status)
        return status;
    int first = __builtin_ctz(plan->inputs);
    if (row != first && rhs != call->rhs)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s and %s must have the same leading axis of right-hand sides, or none",
                         fmmd_inputs[first].name, name);
    call->rhs = rhs;

    if (plan->is_complex && !array->is_complex)
        status = fmmd_array_make_complex(array, NULL, error);
    *fmmd_arrays_input(&call->arrays, row) = array->data;
    return status;
}

/* Refuses the first of `asked` that is not among `planned`. `field` defaults to its name. */
static fmmd_status check_planned(const fmmd_field *table, int rows, unsigned asked,
                                 unsigned planned, const char *list, const char *field,
                                 fmmd_error *error)
{
    if (!(asked & ~planned))
        return FMMD_OK;
    const char *name = table[__builtin_ctz(asked & ~planned)].name;
    return FMMD_FAIL(error, FMMD_INVALID, field ? field : name,
                     "the plan's %s are %s; make a plan that has %s among them", list,
                     fmmd_names_phrase(table, rows, planned).text, name);
}

fmmd_status fmmd_request_bind(fmmd_request *request, const fmmd_plan_info *plan, fmmd_call *call,
                              fmmd_error *error)
{
    unsigned outputs = request->options.outputs ? request->options.outputs : plan->outputs;
    *call = (fmmd_call){.arrays = FMMD_ARRAYS_INIT, .outputs = outputs};
    if (request->refine == FMMD_ON && request->estimate == FMMD_OFF)
        return FMMD_FAIL(
            error, FMMD_INVALID, "refine",
            "refine needs the estimate of the error; leave out either refine or estimate");

    fmmd_status status = check_planned(fmmd_inputs, FMMD_INPUT_COUNT, inputs_given(request),
                                       plan->inputs, "inputs", NULL, error);
    if (!status)
        status = check_planned(fmmd_outputs, FMMD_OUTPUT_COUNT, outputs, plan->outputs, "outputs",
                               "outputs", error);
    for (int i = 0; i < FMMD_INPUT_COUNT && !status; i++)
        if (plan->inputs >> i & 1)
            status = bind_input(&request->inputs[i], i, plan, call, error);
    call->arrays.rhs = FMMD_MAX(call->rhs, 1);
    call->arrays.verify = request->verify;
    call->arrays.refine = request->refine;
    call->arrays.estimate = request->estimate == FMMD_OFF ? FMMD_OFF : FMMD_ON;
    return status;
}
