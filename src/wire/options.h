/* The members of fmmd_options as fields of a document. One table drives both directions. */
#ifndef FMMD_WIRE_OPTIONS_H
#define FMMD_WIRE_OPTIONS_H

#include "wire/json.h"

/* Adds the options that are not at their default to an object, in the manner of fmmd_json_with, but
 * a value that JSON cannot carry (NaN, an unknown bit) is refused by name. */
fmmd_status fmmd_options_to_json(const fmmd_options *options, json_t **object, fmmd_error *error);

/* Reads the options among the members of `object`, and passes over the others. Ranges are left to
 * the engine, except for a 0 that it would take for the default. `kernel` points into `object`. */
fmmd_status fmmd_options_from_json(const json_t *object, fmmd_options *options, fmmd_error *error);

/* The name of option number `index`, or NULL past the last. */
const char *fmmd_option_name(int index);

/* Whether option number `index` is the parameter of some kernel. */
bool fmmd_option_is_parameter(int index);

/* The words for fmmd_m2l and fmmd_method, in the order of their values, and then NULL. */
extern const char *const fmmd_m2l_words[];
extern const char *const fmmd_method_words[];

/* The position of a JSON string in such a list, or -1. */
int fmmd_word_index(const char *const *words, const json_t *value);

#endif
