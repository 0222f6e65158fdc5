/* Guessing what a line of a text table is, by splitting it at each delimiter that it might have. */
#ifndef FMMCTL_SNIFF_H
#define FMMCTL_SNIFF_H

#include "lines.h"
#include "roles.h"

/* In order of preference, for when two split a line equally well. */
extern const char delimiters[5];

/* Scratch space: the cells of the line that was split last. Free them with fmmd_free. */
typedef struct sniffer {
    const reading *how;
    row_cells cells;
} sniffer;

/* A line as one delimiter divides it. */
typedef struct division {
    char delimiter;
    size_t width, numbers;
} division;

bool is_comment(fmmd_bytes line);

/* Whether a line is a comment, a rule, or has nothing but delimiters. */
bool is_filler(fmmd_bytes line);

/* The next line that is not filler; empty at the end. `at` is left on it. */
fmmd_bytes next_content(cursor *at);

division divide(sniffer *s, fmmd_bytes line, char delimiter);

/* The one that gives the most numbers, and then the fewest other cells. */
division best_division(sniffer *s, fmmd_bytes line);

/* Whether a line gives the units of the columns: it has one unit three times, and no numbers
 * but a 1 for a pure number. */
bool is_units_row(sniffer *s, fmmd_bytes line);

/* Takes the cells as names, after so many columns that have none. */
column_map read_names(sniffer *s, fmmd_bytes line, char delimiter, int unnamed);

/* Whether a line names the columns. A title may mention x and y, so a line that names only some
 * of those needed ranks below one that names all. */
typedef enum header_match { NO_HEADER, PART_OF_HEADER, WHOLE_HEADER } header_match;
header_match match_header(sniffer *s, fmmd_bytes line);

#endif
