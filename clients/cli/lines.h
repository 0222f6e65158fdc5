/* Cutting text into lines and cells, without copying it. */
#ifndef FMMCTL_LINES_H
#define FMMCTL_LINES_H

#include "wire/json.h"

enum { BLANKS = ' ' }; /* as a delimiter, any run of spaces and tabs */

/* A place in a text. */
typedef struct cursor {
    const char *next, *end;
    size_t line; /* the number of the one at `next` */
} cursor;

cursor cursor_at(fmmd_bytes text);

/* Takes a line, which may end in LF, CR or both. */
fmmd_bytes take_line(cursor *at);

/* The cells of a row, less their blanks and quotes. Starts as {0}; free `cells` with fmmd_free. */
typedef struct row {
    fmmd_bytes *cells;
    size_t count;  /* without any empty ones at the end */
    size_t all;    /* with those */
    bool is_open;  /* a quote was never closed */
    bool is_short; /* of memory */
} row;

/* Takes a row, which spans several lines only within quotes. */
void take_row(cursor *at, char delimiter, row *out);

fmmd_bytes trimmed(fmmd_bytes text);
bool starts_with(fmmd_bytes text, const char *word);

/* The arguments of "%.*s", for no more of a text than a message has room for. */
#define EXCERPT(text) (int)((text).size < 60 ? (text).size : 60), (const char *)(text).data

#endif
