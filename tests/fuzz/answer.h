/* A request's way through the daemon, without the daemon. */
#ifndef FMMD_TESTS_ANSWER_H
#define FMMD_TESTS_ANSWER_H

#include "wire/json.h"

/* Reads a request to evaluate, sums it if it is small, and reads the reply or the refusal back.
 * `frame_data` may be NULL. */
void answer(fmmd_bytes json, const fmmd_bytes *frame_data);

#endif
