/* Finding out how a text table is laid out: where its rows begin, what divides their cells, and
 * what the columns mean. */
#ifndef FMMCTL_DIALECT_H
#define FMMCTL_DIALECT_H

#include "sniff.h"

typedef struct dialect {
    cursor start; /* the first row */
    char delimiter;
    size_t width;
    column_map map;
    fmmd_bytes header; /* its line, which joined files repeat; or empty */
} dialect;

fmmd_status dialect_of(fmmd_bytes text, const reading *how, dialect *out, fmmd_error *error);

#endif
