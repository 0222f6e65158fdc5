/* JSON text in and out. Numbers are exact, and are written alike in any locale.
 *
 * Nothing in wire/ keeps state or takes a lock. A function that returns a json_t gives the caller a
 * reference, or NULL if memory is short. */
#ifndef FMMD_WIRE_JSON_H
#define FMMD_WIRE_JSON_H

#include "base/fields.h"

#include <jansson.h>
#include <stdbool.h>

/* Adds `value` and releases it. NULL counts as a failure. */
void fmmd_text_add_json(fmmd_text *text, json_t *value);

/* Adds finite numbers, `stride` doubles apart, as nested lists of the given shape. */
void fmmd_text_add_numbers(fmmd_text *text, const double *numbers, size_t stride, int axes,
                           const size_t *shape);

/* An upper estimate of the memory that parsing a text takes, found without allocating. */
size_t fmmd_json_parsed_bytes(fmmd_bytes text);

/* Parses an object. Every number becomes a real, since a coordinate may be written as an integer
 * that no integer type holds. This is for the daemon, whose threads all keep the C locale; a
 * library uses wire/reply_json.h. */
fmmd_status fmmd_json_parse(fmmd_bytes text, json_t **object, fmmd_error *error);

/* Whether that is why jansson's parser failed. `why` started as {0}. */
bool fmmd_json_lacked_memory(const json_error_t *why);

/* Sets a member and returns the object. Takes both references; if either is NULL, or memory is
 * short, releases them and returns NULL, so that a chain of calls needs one check. */
json_t *fmmd_json_with(json_t *object, const char *key, json_t *value);

/* Likewise for the end of a list. */
json_t *fmmd_json_append(json_t *list, json_t *value);

/* Whether `value` is a whole number from 0 to `most`. */
bool fmmd_json_count(const json_t *value, size_t most, size_t *count);

/* The names of the rows of `table` whose bits are set, as a list. */
json_t *fmmd_names_to_json(const fmmd_field *table, int rows, unsigned bits);

/* The inverse. The list must not be empty. */
fmmd_status fmmd_names_from_json(const json_t *list, const char *field, const fmmd_field *table,
                                 int rows, unsigned *bits, fmmd_error *error);

#endif
