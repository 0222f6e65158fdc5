/* A request as a client sends it: a frame in pieces, to be sent one after another. The first piece
 * is the head, which the message owns. The others are the caller's arrays, which are not copied. */
#ifndef FMMD_WIRE_MESSAGE_H
#define FMMD_WIRE_MESSAGE_H

#include "base/catalogue.h"
#include "base/geometry.h"
#include "wire/layout.h"

/* Clear it whatever the outcome of making it. */
typedef struct fmmd_message {
    fmmd_bytes pieces[3 + FMMD_INPUT_COUNT]; /* the head, the points, the strengths */
    int count;
    size_t size; /* of all pieces */
    fmmd_text head;
} fmmd_message;

/* For POST /v1/plans. */
fmmd_status fmmd_message_plan(fmmd_message *message, const fmmd_options *options,
                              const fmmd_geometry *geometry, fmmd_error *error);

/* For POST /v1/plans/{id}/apply. It asks for the outputs that are not NULL in `arrays`, and
 * `outputs` gets their layout in the data of the reply. */
fmmd_status fmmd_message_apply(fmmd_message *message, const fmmd_plan_info *plan,
                               const fmmd_arrays *arrays, fmmd_layout *outputs, fmmd_error *error);

/* For POST /v1/evaluate: both at once. `plan` is what the options and the points would make. */
fmmd_status fmmd_message_evaluate(fmmd_message *message, const fmmd_options *options,
                                  const fmmd_geometry *geometry, const fmmd_plan_info *plan,
                                  const fmmd_arrays *arrays, fmmd_layout *outputs,
                                  fmmd_error *error);

void fmmd_message_clear(fmmd_message *message);

#endif
