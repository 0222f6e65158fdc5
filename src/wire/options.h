/* The members of fmmd_options as fields of a document. */
#ifndef FMMD_WIRE_OPTIONS_H
#define FMMD_WIRE_OPTIONS_H

#include "base/options.h"
#include "wire/json.h"

/* Adds the options that are not at their default to an object, in the manner of fmmd_json_with, but
 * a value that JSON cannot carry (NaN, an unknown bit) is refused by name. */
fmmd_status fmmd_options_to_json(const fmmd_options *options, json_t **object, fmmd_error *error);

/* Reads the options among the members of `object`, and passes over the others. Ranges are left to
 * the engine, except for a 0 that it would take for the default. `kernel` points into `object`.
 * `frame_data` is as for fmmd_array_read. */
fmmd_status fmmd_options_from_json(const json_t *object, const fmmd_bytes *frame_data,
                                   fmmd_options *options, fmmd_error *error);

/* The position of a JSON string in a list of words that ends with NULL, or -1. */
int fmmd_word_index(const char *const *words, const json_t *value);

#endif
