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

/* Moves past blank lines, and returns whether any other is left. */
bool pass_blank_lines(cursor *at);

/* The line at a place, without the blanks at its ends. */
fmmd_bytes peek_line(cursor at);

/* The cells of a row, less their blanks and quotes. Starts as {0}; free `cells` with fmmd_free. */
typedef struct row_cells {
    fmmd_bytes *cells;
    size_t count;  /* without any empty ones at the end */
    size_t all;    /* with those */
    bool is_open;  /* a quote was never closed */
    bool is_short; /* of memory */
} row_cells;

/* Takes a row, which spans several lines only within quotes. */
void take_row(cursor *at, char delimiter, row_cells *out);

fmmd_bytes trimmed(fmmd_bytes text);
fmmd_bytes bytes_of(const char *string);

/* What follows the first `length` bytes, if anything does. */
fmmd_bytes text_after(fmmd_bytes text, size_t length);

/* What comes before the first `mark`; all of it if there is none. */
fmmd_bytes text_before(fmmd_bytes text, char mark);

/* What comes before any #, trimmed. */
fmmd_bytes without_comment(fmmd_bytes line);

bool starts_with(fmmd_bytes text, const char *word);
bool contains(fmmd_bytes text, const char *word);
bool is_same_text(fmmd_bytes a, fmmd_bytes b);

/* Whether the text is, in any letter case, one of `choices`, which have bars between: "a|b c". */
bool is_one_of(fmmd_bytes text, const char *choices);

/* Takes the first word, between blanks, off a text. It is empty if there is none. */
fmmd_bytes take_word(fmmd_bytes *text);
size_t count_words(fmmd_bytes text);

/* The arguments of "%.*s", for no more of a text than a message has room for. */
#define EXCERPT(text) (int)((text).size < 60 ? (text).size : 60), (const char *)(text).data

#endif
