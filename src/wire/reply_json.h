/* Parsing JSON inside another program, whose threads may be in any locale. */
#ifndef FMMD_WIRE_REPLY_JSON_H
#define FMMD_WIRE_REPLY_JSON_H

#include "wire/json.h"

/* Parses an object that a daemon wrote. As in fmmd_json_parse, every number becomes a real. */
fmmd_status fmmd_reply_json_parse(fmmd_bytes text, json_t **object, fmmd_error *error);

#endif
