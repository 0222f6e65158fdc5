/* Finding out how a text table is laid out: where its rows begin, what divides their cells, and
 * what the columns mean. Only the lines up to the first row are looked at. */
#ifndef FMMCTL_DIALECT_H
#define FMMCTL_DIALECT_H

#include "lines.h"
#include "roles.h"

typedef struct dialect {
    cursor start; /* the first row */
    char delimiter;
    size_t width;
    casting cast;
    fmmd_bytes header; /* its line, which joined files repeat; or empty */
} dialect;

fmmd_status dialect_of(fmmd_bytes text, const reading *how, dialect *out, fmmd_error *error);

/* Whether a line is a comment, a rule, or has nothing but delimiters. */
bool is_filler(fmmd_bytes line);

#endif
