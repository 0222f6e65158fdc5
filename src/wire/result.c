#include "wire/result.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/frame.h"
#include "wire/reply_json.h"

#include <limits.h>
#include <math.h>

/* A report has two figures for each output: fmmd_report_error and fmmd_report_estimate. */
typedef double *error_member(fmmd_report *report, int output);

/* Adds an object with the figure of each output that has one, unless none has. Null stands for a
 * figure that is not finite. */
static json_t *with_errors(json_t *object, const char *key, fmmd_report report,
                           error_member *member)
{
    json_t *errors = json_object();
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        const double value = *member(&report, i);
        if (!(value < 0))
            errors = fmmd_json_with(errors, fmmd_outputs[i].name,
                                    isfinite(value) ? json_real(value) : json_null());
    }
    if (!errors || json_object_size(errors) > 0)
        return fmmd_json_with(object, key, errors);
    json_decref(errors);
    return object;
}

json_t *fmmd_json_with_estimate(json_t *object, const fmmd_report *report)
{
    object = with_errors(object, "estimated_error", *report, fmmd_report_estimate);
    if (report->tolerance_met >= 0)
        object = fmmd_json_with(object, "tolerance_met", json_boolean(report->tolerance_met));
    return fmmd_json_with(object, "refinements", json_integer(report->refinements));
}

json_t *fmmd_operator_seconds_to_json(const fmmd_report *report)
{
    json_t *operators = json_object();
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        operators = fmmd_json_with(operators, fmmd_operator_names[i],
                                   json_real(report->operator_seconds[i]));
    return operators;
}

/* Everything but the arrays. */
static json_t *summary(const fmmd_result *result)
{
    json_t *operators = fmmd_operator_seconds_to_json(&result->report);
    json_t *object =
        json_pack("{so s{sf sf sf so}}", "plan", fmmd_description_to_json(&result->plan), "seconds",
                  "queue", result->queue_seconds, "plan", result->plan_seconds, "apply",
                  result->report.seconds, "operators", operators);
    object = fmmd_json_with_estimate(object, &result->report);
    return with_errors(object, "measured_error", result->report, fmmd_report_error);
}

void fmmd_result_write_json(fmmd_text *text, const fmmd_result *result, const double *block)
{
    /* Pages cost nothing until they are touched, so one generous block beats growing by copies. */
    enum { MOST_PER_NUMBER = 26, SUMMARY = 2048 };
    const fmmd_layout *layout = &result->layout;
    (void)fmmd_reserve(&text->data, SUMMARY + layout->size / sizeof *block * MOST_PER_NUMBER, 1);

    fmmd_text_add_string(text, "{");
    for (const fmmd_slot *slot = layout->slots; slot < layout->slots + layout->count; slot++) {
        fmmd_text_add_string(text, slot == layout->slots ? "\"" : ",\"");
        fmmd_text_add_string(text, slot->name);
        fmmd_text_add_string(text, "\":");
        fmmd_array_write(text, &(fmmd_array){.data = block + slot->offset / sizeof *block,
                                             .shape = slot->shape,
                                             .is_complex = layout->is_complex});
    }
    /* The summary continues the same object, so a comma replaces its opening brace. */
    size_t joint = text->size;
    fmmd_text_add_json(text, summary(result));
    if (!text->failed)
        text->data[joint] = ',';
}

void fmmd_result_write_head(fmmd_text *head, const fmmd_result *result)
{
    fmmd_frame_write_head(head, fmmd_layout_describe(summary(result), &result->layout));
}

static fmmd_status check_layout(const json_t *object, const fmmd_layout *layout, fmmd_error *error)
{
    for (const fmmd_slot *slot = layout->slots; slot < layout->slots + layout->count; slot++) {
        fmmd_descriptor found;
        if (fmmd_descriptor_from_json(json_object_get(object, slot->name), slot->name, &found,
                                      NULL) ||
            found.is_single || found.is_complex != layout->is_complex ||
            found.offset != slot->offset || !fmmd_shape_equal(&found.shape, &slot->shape))
            return FMMD_FAIL(error, FMMD_MALFORMED, slot->name,
                             "the reply does not have %s with the shape %s at offset %zu",
                             slot->name, fmmd_shape_phrase(&slot->shape).text, slot->offset);
    }
    return FMMD_OK;
}

static void read_seconds(const json_t *object, fmmd_result *result)
{
    const json_t *seconds = json_object_get(object, "seconds");
    const json_t *operators = json_object_get(seconds, "operators");
    result->queue_seconds = json_number_value(json_object_get(seconds, "queue"));
    result->plan_seconds = json_number_value(json_object_get(seconds, "plan"));
    result->report.seconds = json_number_value(json_object_get(seconds, "apply"));
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        result->report.operator_seconds[i] =
            json_number_value(json_object_get(operators, fmmd_operator_names[i]));
}

static void read_errors(const json_t *errors, fmmd_report *report, error_member *member)
{
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        const json_t *value = json_object_get(errors, fmmd_outputs[i].name);
        if (json_is_number(value) || json_is_null(value))
            *member(report, i) = json_is_null(value) ? INFINITY : json_number_value(value);
    }
}

/* `report` starts blank, and stays so where the reply says nothing. */
static void read_accuracy(const json_t *object, fmmd_report *report)
{
    read_errors(json_object_get(object, "measured_error"), report, fmmd_report_error);
    read_errors(json_object_get(object, "estimated_error"), report, fmmd_report_estimate);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        report->estimated_error =
            FMMD_MAX(report->estimated_error, *fmmd_report_estimate(report, i));

    const json_t *met = json_object_get(object, "tolerance_met");
    if (json_is_boolean(met))
        report->tolerance_met = json_is_true(met);
    size_t refinements;
    if (fmmd_json_count(json_object_get(object, "refinements"), INT_MAX, &refinements))
        report->refinements = (int)refinements;
}

fmmd_status fmmd_result_read_header(fmmd_bytes header, const fmmd_layout *expected,
                                    fmmd_result *result, fmmd_error *error)
{
    *result = (fmmd_result){.layout = *expected, .report = fmmd_blank_report()};
    json_t *object;
    fmmd_status status = fmmd_reply_json_parse(header, &object, error);
    if (!status)
        status = fmmd_description_from_json(json_object_get(object, "plan"), &result->plan, error);
    if (!status)
        status = check_layout(object, &result->layout, error);
    if (!status) {
        read_seconds(object, result);
        read_accuracy(object, &result->report);
    }
    json_decref(object);
    return status;
}
