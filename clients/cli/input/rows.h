/* Rows of words between blanks, as simulations write them: all of one width, and often counted
 * in a header. */
#ifndef FMMCTL_ROWS_H
#define FMMCTL_ROWS_H

#include "lines.h"
#include "roles.h"

typedef struct row_reader {
    size_t width;
    bool may_be_wider;
    bool needs_line_end; /* the format's writer ends every line, so one without an end is cut */
    int n_used;
    struct {
        size_t place;
        int role;
    } used[ROLES];   /* from left to right */
    size_t decimals; /* of the last column, in the last row */
    bool decimals_vary;
} row_reader;

/* Settles the roles of `width` columns. `map` has their names, unless --columns replaces those.
 * `line` is where the file describes them. */
fmmd_status rows_start(row_reader *r, column_map *map, size_t width, size_t line,
                       const reading *how, fmmd_error *error);

/* The same for names with blanks between. Any columns after those are passed over. */
fmmd_status rows_start_named(row_reader *r, const char *names, size_t width, size_t line,
                             const reading *how, fmmd_error *error);

/* Takes one row, which may end with a comment after #. */
fmmd_status rows_take(row_reader *r, cursor *at, table *out, fmmd_error *error);

/* A number of rows that a file announces. */
typedef struct row_count {
    size_t rows, line;
} row_count;

/* Takes that many rows, or only passes them if `r` is NULL. */
fmmd_status rows_take_all(row_reader *r, cursor *at, row_count count, table *out,
                          fmmd_error *error);

/* Refuses anything but blank lines after them, unless it `is_next`: the start of another frame. */
fmmd_status rows_expect_end(cursor *at, row_count count, bool (*is_next)(fmmd_bytes line),
                            fmmd_error *error);

/* Whether that many rows follow, and then the end or the start of another frame. */
bool rows_are_as_announced(cursor at, row_count count, bool (*is_next)(fmmd_bytes line));

/* Refuses a count that is not the number of rows found. */
fmmd_status rows_check_count(row_count count, size_t found, const char *what, fmmd_error *error);

#endif
