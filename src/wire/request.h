/* A request as the daemon reads it, the same whatever its encoding. It borrows from the body that
 * it was read from, which must be aligned to 8 bytes and outlive it. */
#ifndef FMMD_WIRE_REQUEST_H
#define FMMD_WIRE_REQUEST_H

#include "base/catalogue.h"
#include "base/geometry.h"
#include "wire/array.h"

/* The fields that a route takes, as bits. */
enum { FMMD_PLAN_FIELDS = 1, FMMD_APPLY_FIELDS = 2 };

/* Starts as {0}. Clear it whatever the outcome of reading. */
typedef struct fmmd_request {
    fmmd_options options; /* of an apply alone, just `outputs` */
    fmmd_array sources, targets;
    fmmd_array inputs[FMMD_INPUT_COUNT];
    size_t verify;
    fmmd_switch refine, estimate; /* FMMD_DEFAULT if the request does not say */
    json_t *document;             /* what was given, less the arrays */
} fmmd_request;

/* Reads a JSON document, or a frame's header with its `frame_data`, which is otherwise NULL. Given
 * both kinds of `fields`, `inputs` defaults to the strengths that are there. */
fmmd_status fmmd_request_read(fmmd_request *request, unsigned fields, fmmd_bytes json,
                              const fmmd_bytes *frame_data, fmmd_error *error);

/* Reads the raw body of an apply. An `rhs` of 0 means one right-hand side, and no axis for it. */
fmmd_status fmmd_request_read_raw(fmmd_request *request, const fmmd_plan_info *plan, size_t rhs,
                                  fmmd_bytes body, fmmd_error *error);

/* Refuses the parameter of another kernel, even if it is 0. */
fmmd_status fmmd_request_check_kernel(const fmmd_request *request, const fmmd_kernel_info *kernel,
                                      fmmd_error *error);

fmmd_geometry fmmd_request_geometry(const fmmd_request *request);

/* What a request asks of a plan. */
typedef struct fmmd_call {
    fmmd_arrays arrays; /* with the inputs, which stay the request's, but no outputs yet */
    unsigned outputs;
    size_t rhs; /* the extent of the leading axis, or 0 if there is none */
} fmmd_call;

/* Checks the apply fields against a plan. Real strengths become complex if the plan is. `refine` is
 * off and `estimate` is on, unless the request says otherwise. */
fmmd_status fmmd_request_bind(fmmd_request *request, const fmmd_plan_info *plan, fmmd_call *call,
                              fmmd_error *error);

void fmmd_request_clear(fmmd_request *request);

#endif
