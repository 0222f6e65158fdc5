/* Finding out how a text table is laid out: where its rows begin, what divides their cells, and
 * what the columns mean. */
#ifndef FMMCTL_DIALECT_H
#define FMMCTL_DIALECT_H

#include "rows.h"
#include "sniff.h"

typedef struct dialect {
    cursor start; /* the first row */
    char delimiter;
    size_t width;
    column_map map;
    fmmd_bytes header, units; /* their lines, which joined files repeat; or empty */
    row_count count;          /* from a line above the rows that has just a whole number; or {0} */
} dialect;

/* Adds a note to `notes` of any titles above the rows. */
fmmd_status dialect_of(fmmd_bytes text, const reading *how, dialect *out, table *notes,
                       fmmd_error *error);

#endif
