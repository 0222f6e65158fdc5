/* What a line looks like, under each delimiter that it might have. */
#ifndef FMMCTL_SURVEY_H
#define FMMCTL_SURVEY_H

#include "lines.h"
#include "roles.h"

/* Of two that serve alike, the earlier is taken. */
extern const char delimiters[5];

/* Free the cells, which are those of the last line, with fmmd_free. */
typedef struct survey {
    const reading *how;
    row cells;
} survey;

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

division divide(survey *s, fmmd_bytes line, char delimiter);

/* The one that gives the most numbers, and then the fewest other cells. */
division best_division(survey *s, fmmd_bytes line);

/* Takes the cells as names, after so many columns that have none. */
casting read_names(survey *s, fmmd_bytes line, char delimiter, int unnamed);

/* A title may mention x and y, but seldom names all that is needed. */
typedef enum likeness { NO_HEADER, PART_OF_HEADER, WHOLE_HEADER } likeness;
likeness likeness_of(survey *s, fmmd_bytes line);

#endif
