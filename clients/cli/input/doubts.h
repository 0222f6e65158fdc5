/* Rows and columns that are made of numbers, and yet may not be particles. */
#ifndef FMMCTL_DOUBTS_H
#define FMMCTL_DOUBTS_H

#include "roles.h"

/* Whether a cell is a label such as "Total" or "Mean". */
bool is_summary_label(fmmd_bytes cell);

/* Refuses a last row, from `line`, that is the sum of those above it. */
fmmd_status check_last_row(const table *t, size_t line, fmmd_error *error);

/* Where columns got their roles by their places, x may really be an id. Refuses those, except
 * sources that may be a chain of charges along x, which get a note. */
fmmd_status check_first_column(table *t, const column_map *map, const reading *how,
                               fmmd_error *error);

#endif
