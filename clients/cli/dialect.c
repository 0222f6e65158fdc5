#include "dialect.h"

#include "base/memory.h"
#include "number.h"

#include <string.h>

/* Each row has at least the coordinates. Lines with numbers can come before a header, as in a
 * molecular dynamics dump, so one is looked for this far past the first of them. */
enum { FEWEST_NUMBERS = 3, LOOK_AHEAD = 30 };

static const char delimiters[] = {'\t', ';', '|', ',', BLANKS};

typedef struct survey {
    const reading *how;
    row cells;
} survey;

/* A line as one delimiter divides it. */
typedef struct division {
    char delimiter;
    size_t width, numbers;
} division;

/* A spreadsheet's words for a failed formula only look like comments. */
static bool is_comment(fmmd_bytes line)
{
    static const char *const failures[] = {"#N/A",  "#DIV/0!", "#VALUE!",
                                           "#REF!", "#NUM!",   "#NAME?"};
    if (line.size == 0 || !strchr("#%!/", *(const char *)line.data))
        return false;
    for (size_t i = 0; i < FMMD_COUNT_OF(failures); i++)
        if (starts_with(line, failures[i]))
            return false;
    return starts_with(line, "#") || starts_with(line, "%") || starts_with(line, "!") ||
           starts_with(line, "//");
}

bool is_filler(fmmd_bytes line)
{
    line = trimmed(line);
    const char *text = line.data;
    size_t plain = 0, strokes = 0, longest = 0;
    for (; plain < line.size && text[plain] && strchr(" \t,;|\"-=+:", text[plain]); plain++) {
        strokes = text[plain] == '-' || text[plain] == '=' ? strokes + 1 : 0;
        longest = FMMD_MAX(longest, strokes);
    }
    return is_comment(line) || (plain == line.size && (longest == 0 || longest >= 3));
}

static division divide(survey *s, fmmd_bytes line, char delimiter)
{
    cursor at = cursor_at(line);
    take_row(&at, delimiter, &s->cells);
    division d = {delimiter, .width = s->cells.count};
    for (size_t i = 0; i < s->cells.count; i++)
        d.numbers += number_read(s->cells.cells[i], s->how->decimal, &(number){0});
    return d;
}

/* The one that gives the most numbers, and then the fewest other cells. */
static division best_division(survey *s, fmmd_bytes line)
{
    division best = divide(s, line, delimiters[0]);
    for (size_t i = 1; i < sizeof delimiters; i++) {
        const division d = divide(s, line, delimiters[i]);
        if (d.numbers > best.numbers || (d.numbers == best.numbers && d.width < best.width))
            best = d;
    }
    return best;
}

/* Takes the cells as names. Between blanks, a unit or a label such as "columns:" is no name. */
static casting read_names(survey *s, fmmd_bytes line, char delimiter)
{
    const bool may_have_label = is_comment(line) || starts_with(line, "ITEM: ATOMS");
    for (line = trimmed(line); line.size > 0 && strchr("#%!/", *(const char *)line.data);)
        line = trimmed((fmmd_bytes){(const char *)line.data + 1, line.size - 1});
    const char *colon = may_have_label ? memmem(line.data, line.size, ": ", 2) : NULL;
    size_t label = colon ? (size_t)(colon + 2 - (const char *)line.data) : 0;
    label = starts_with(line, "ITEM: ATOMS") ? strlen("ITEM: ATOMS") : label;

    casting cast = casting_start();
    divide(s, (fmmd_bytes){(const char *)line.data + label, line.size - label}, delimiter);
    for (const fmmd_bytes *name = s->cells.cells; name < s->cells.cells + s->cells.count; name++)
        if (delimiter != BLANKS || !(starts_with(*name, "(") || starts_with(*name, "[")))
            casting_add(&cast, *name, s->how);
    return cast;
}

/* A title may mention x and y, but seldom names all that is needed. */
typedef enum likeness { NO_HEADER, PART_OF_HEADER, WHOLE_HEADER } likeness;

static likeness likeness_of(survey *s, fmmd_bytes line)
{
    likeness best = NO_HEADER;
    for (size_t i = 0; i < sizeof delimiters && best != WHOLE_HEADER; i++) {
        casting cast = read_names(s, line, delimiters[i]);
        if (casting_is_header(&cast))
            best = casting_finish(&cast, (size_t)cast.width, s->how, NULL) ? PART_OF_HEADER
                                                                           : WHOLE_HEADER;
    }
    return best;
}

/* The next line that is not filler; empty at the end. `at` is left on it. */
static fmmd_bytes next_content(cursor *at)
{
    for (cursor after = *at; at->next < at->end; *at = after) {
        const fmmd_bytes line = take_line(&after);
        if (!is_filler(line))
            return line;
    }
    return (fmmd_bytes){at->end, 0};
}

/* Finds the first row of numbers, and the best and last header before it. One in a comment counts
 * only where there is no other. */
static void find_landmarks(survey *s, cursor at, cursor *header, cursor *numbers)
{
    enum { PLAIN = WHOLE_HEADER, BEST = PLAIN + WHOLE_HEADER };
    size_t width = 0;
    int best = PART_OF_HEADER;
    while (at.next < at.end &&
           (!numbers->next || (best < BEST && at.line < numbers->line + LOOK_AHEAD))) {
        const cursor here = at;
        const fmmd_bytes line = take_line(&at);
        const bool is_aside = is_comment(trimmed(line));
        const division d = is_aside ? (division){0} : best_division(s, line);
        if (d.numbers >= FEWEST_NUMBERS) {
            width = numbers->next ? width : d.width;
            *numbers = numbers->next ? *numbers : here;
            continue;
        }
        const likeness like = is_aside && numbers->next ? NO_HEADER : likeness_of(s, line);
        const int merit = like ? (int)like + (is_aside ? 0 : PLAIN) : 0;
        if (merit < best)
            continue;
        cursor after = at;
        const fmmd_bytes below = next_content(&after);
        if (numbers->next && (below.size == 0 || best_division(s, below).width == width))
            return; /* Those were rows, and this header is in the wrong place. */
        *header = here;
        *numbers = (cursor){0};
        best = merit;
    }
}

/* Prefers the delimiter under which the header and the first row agree. */
static void follow_header(survey *s, cursor header, dialect *out)
{
    out->start = header;
    out->header = trimmed(take_line(&out->start));
    const fmmd_bytes first = next_content(&out->start);
    const division own = best_division(s, first);
    cursor again = header;
    const fmmd_bytes line = take_line(&again);
    int best = -1;
    for (size_t i = 0; i < sizeof delimiters; i++) {
        const casting cast = read_names(s, line, delimiters[i]);
        division d = divide(s, first, delimiters[i]);
        d = is_comment(out->header) && d.numbers < own.numbers ? own : d;
        const int merit = 2 * (d.numbers >= own.numbers) + (d.width == (size_t)cast.width);
        if (casting_is_header(&cast) && merit > best) {
            best = merit;
            out->delimiter = d.delimiter;
            out->width = (size_t)cast.width;
            out->cast = cast;
        }
    }
}

/* A line above the numbers that has their width is no title: it is a spoilt row, or else a header
 * whose names mean nothing here. */
static fmmd_status go_without_header(survey *s, cursor at, cursor numbers, dialect *out,
                                     fmmd_error *error)
{
    out->start = numbers;
    const fmmd_bytes first = take_line(&numbers);
    const division rows = best_division(s, first);
    out->delimiter = rows.delimiter;
    out->width = rows.width;
    for (next_content(&at); at.next < out->start.next; next_content(&at)) {
        const cursor here = at;
        const fmmd_bytes line = take_line(&at);
        const division d = divide(s, line, rows.delimiter);
        if (d.numbers > 0 && (d.width == rows.width || (d.numbers == d.width && d.width > 1)))
            out->start = here;
        else if (d.width == rows.width && !s->how->columns)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu: \"%.*s\" does not name x, y and z; rename the columns or "
                             "give --columns, or begin a title with #",
                             here.line, EXCERPT(line));
    }
    if (!s->how->columns && trimmed(first).size == 7 && starts_with(trimmed(first), "0,1,2,3"))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu: \"0,1,2,3\" may only number the columns; remove it, or give "
                         "--columns if it is a particle",
                         numbers.line - 1);
    return FMMD_OK;
}

fmmd_status dialect_of(fmmd_bytes text, const reading *how, dialect *out, fmmd_error *error)
{
    survey s = {.how = how};
    cursor header = {0}, numbers = {0}, top = cursor_at(text);
    *out = (dialect){.cast = casting_start()};
    find_landmarks(&s, top, &header, &numbers);
    /* Told what the columns are, a comment needs no heeding. */
    if (header.next && how->columns && numbers.next &&
        is_comment(trimmed(take_line(&(cursor){header.next, header.end, 0}))))
        header = (cursor){0};

    fmmd_status status = FMMD_OK;
    if (header.next) {
        follow_header(&s, header, out);
    } else if (numbers.next) {
        status = go_without_header(&s, top, numbers, out, error);
    } else {
        const fmmd_bytes first = next_content(&top);
        status = first.size == 0
                     ? FMMD_FAIL(error, FMMD_INVALID, NULL, "there are no points in it")
                     : FMMD_FAIL(error, FMMD_INVALID, NULL,
                                 "no line has the three numbers of a point; line %zu is \"%.*s\"",
                                 top.line, EXCERPT(first));
    }
    fmmd_free(s.cells.cells);
    fmmd_error why;
    if (!status && casting_finish(&out->cast, out->width, how, &why))
        return FMMD_FAIL(error, why.status, NULL, "line %zu: %.480s",
                         header.next ? header.line : out->start.line, why.message);
    return status;
}
