/* The three encodings and their media types. */
#ifndef FMMD_WIRE_ENCODING_H
#define FMMD_WIRE_ENCODING_H

#include <stdbool.h>

#define FMMD_TYPE_JSON "application/json"
#define FMMD_TYPE_FRAME "application/vnd.fmmd.frame"
#define FMMD_TYPE_RAW "application/octet-stream"
#define FMMD_TYPE_PROBLEM "application/problem+json"

typedef enum fmmd_encoding { FMMD_JSON, FMMD_FRAME, FMMD_RAW } fmmd_encoding;

const char *fmmd_encoding_type(fmmd_encoding encoding);

/* Reads a Content-Type header, which may be NULL. False for a foreign type. */
bool fmmd_encoding_from_type(const char *content_type, fmmd_encoding *encoding);

/* The encoding that an Accept header, or NULL, rates highest. `usual` wins ties. */
fmmd_encoding fmmd_encoding_accepted(const char *accept, fmmd_encoding usual);

#endif
