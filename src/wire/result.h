/* The results of an apply. The arrays lie apart from them, in a block that `layout` describes. That
 * block is the whole of a raw reply, and follows the head in a frame. */
#ifndef FMMD_WIRE_RESULT_H
#define FMMD_WIRE_RESULT_H

#include "wire/description.h"
#include "wire/layout.h"

typedef struct fmmd_result {
    fmmd_description plan;
    fmmd_layout layout;
    fmmd_report report;
    double queue_seconds, plan_seconds;
} fmmd_result;

json_t *fmmd_operator_seconds_to_json(const fmmd_report *report);

/* Adds `refinements` to an object, in the manner of fmmd_json_with, and `estimated_error` and
 * `tolerance_met` if the report has them. */
json_t *fmmd_json_with_estimate(json_t *object, const fmmd_report *report);

/* Each writes into an empty text. */
void fmmd_result_write_json(fmmd_text *text, const fmmd_result *result, const double *block);
void fmmd_result_write_head(fmmd_text *head, const fmmd_result *result);

/* Reads the header of a frame, and refuses it unless its data have the `expected` layout. The bytes
 * that follow can then go straight to the caller's arrays. */
fmmd_status fmmd_result_read_header(fmmd_bytes header, const fmmd_layout *expected,
                                    fmmd_result *result, fmmd_error *error);

#endif
