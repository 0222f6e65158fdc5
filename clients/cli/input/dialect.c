#include "dialect.h"

#include "base/memory.h"
#include "number.h"

#include <string.h>

/* Each row has at least the coordinates. Lines with numbers can come before a header, as in a
 * molecular dynamics dump, so one is looked for this far past the first of them. */
enum { FEWEST_NUMBERS = 3, LOOK_AHEAD = 30 };

/* Finds the first row of numbers, and the best and last header before it. One in a comment counts
 * only where there is no other. */
static void find_header_and_rows(sniffer *s, cursor at, cursor *header, cursor *numbers)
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
        const header_match like = is_aside && numbers->next ? NO_HEADER : match_header(s, line);
        const int merit = like ? (int)like + (is_aside ? 0 : PLAIN) : 0;
        if (merit < best)
            continue;
        cursor after = at;
        const fmmd_bytes below = numbers->next ? next_content(&after) : line;
        if (numbers->next && (below.size == 0 || best_division(s, below).width == width))
            return; /* Those were rows, and this header is in the wrong place. */
        *header = here;
        *numbers = (cursor){0};
        best = merit;
    }
}

/* R quotes a name before each row, and leaves that column out of the header. */
static bool has_row_names(sniffer *s, fmmd_bytes first, char delimiter, int names)
{
    divide(s, first, delimiter);
    const bool only_ends_open = s->cells.count < s->cells.all && first.size > 1 &&
                                ((const char *)first.data)[first.size - 2] == '"';
    return starts_with(first, "\"") && s->cells.all == names + 1U && !only_ends_open;
}

/* Prefers the delimiter under which the header and the first row agree. */
static void follow_header(sniffer *s, cursor header, dialect *out)
{
    const fmmd_bytes line = take_line(&header);
    out->header = trimmed(line);
    out->start = header;
    if (is_units_row(s, next_content(&header))) {
        out->units = trimmed(take_line(&header));
        out->start = header;
    }
    const fmmd_bytes first = next_content(&header);
    const division own = best_division(s, first);
    int best = -1;
    for (size_t i = 0; i < sizeof delimiters; i++) {
        column_map map = read_names(s, line, delimiters[i], 0);
        if (has_row_names(s, first, delimiters[i], map.width))
            map = read_names(s, line, delimiters[i], 1);
        division d = divide(s, first, delimiters[i]);
        d = is_comment(out->header) && d.numbers < own.numbers ? own : d;
        const int merit = 4 * column_map_is_header(&map) + 2 * (d.numbers >= own.numbers) +
                          (d.width == (size_t)map.width);
        if (merit > best) {
            best = merit;
            out->delimiter = d.delimiter;
            out->width = (size_t)map.width;
            out->map = map;
        }
    }
    /* --columns may name an index that the header leaves out. */
    if (s->how->columns && divide(s, first, out->delimiter).width == out->width + 1 &&
        count_named_columns(s->how) == out->width + 1)
        out->width++;
}

/* Whether a line is made of digits and punctuation, as when Fortran's fixed columns have run
 * together or overflowed into asterisks. */
static bool has_only_numerals(fmmd_bytes line)
{
    const char *text = line.data;
    size_t length = 0, points = 0;
    for (; length < line.size && strchr("0123456789 \t.,;+-*eEdD", text[length]); length++)
        points += text[length] == '.';
    return length == line.size && points >= FEWEST_NUMBERS;
}

/* Whether a comment names a column in another place than would be assumed. */
static bool contradicts(sniffer *s, fmmd_bytes comment, size_t width)
{
    column_map assumed = column_map_start();
    (void)column_map_finish(&assumed, width, s->how, NULL);
    for (size_t i = 0; i < sizeof delimiters; i++) {
        const column_map map = read_names(s, comment, delimiters[i], 0);
        for (int role = 0; role < ROLES && (size_t)map.width == width; role++)
            if (map.place[role] >= 0 && map.place[role] != assumed.place[role])
                return true;
    }
    return false;
}

/* pandas numbers the columns that have no names, after an empty cell for its index. */
static bool numbers_the_columns(sniffer *s, fmmd_bytes line, char delimiter, bool *has_index)
{
    divide(s, line, delimiter);
    *has_index = s->cells.count > 0 && s->cells.cells[0].size == 0;
    for (size_t i = *has_index; i < s->cells.count; i++) {
        char digits[24];
        const size_t length = (size_t)snprintf(digits, sizeof digits, "%zu", i - *has_index);
        if (s->cells.cells[i].size != length || !starts_with(s->cells.cells[i], digits))
            return false;
    }
    return true;
}

/* In "1,5 200,5 300,5" the commas may be decimal marks, or the blanks may divide thousands. */
static bool may_have_decimal_commas(sniffer *s, fmmd_bytes line)
{
    bool has_blank = false;
    const division by_commas = divide(s, line, ',');
    for (size_t i = 0; i < by_commas.width; i++)
        has_blank |= contains(s->cells.cells[i], " ");
    const division by_blanks = divide(s, line, BLANKS);
    return has_blank && s->how->decimal != '.' && by_blanks.numbers >= FEWEST_NUMBERS &&
           by_blanks.numbers == by_blanks.width;
}

/* Lays out a table in which no header was found. A line above the numbers with as many cells as
 * they have is not skipped as a title: it is a damaged row, or a header with unknown names, and
 * either is an error. */
static fmmd_status go_without_header(sniffer *s, cursor at, cursor numbers, dialect *out,
                                     fmmd_error *error)
{
    out->start = numbers;
    const fmmd_bytes first = take_line(&numbers);
    division rows = best_division(s, first);
    if (rows.delimiter == ',' && may_have_decimal_commas(s, first)) {
        if (!s->how->decimal)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu: the commas of \"%.*s\" may be decimal marks, or divide its "
                             "cells; give --decimal comma or --decimal point",
                             out->start.line, EXCERPT(first));
        rows = divide(s, first, BLANKS);
    }
    out->delimiter = rows.delimiter;
    out->width = rows.width;
    bool has_index;
    if (numbers_the_columns(s, first, rows.delimiter, &has_index) && has_index)
        out->start = numbers;
    else if (numbers_the_columns(s, first, rows.delimiter, &has_index) && !s->how->columns)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu: \"%.*s\" may only number the columns; remove it, or give "
                         "%s if it is a particle",
                         out->start.line, EXCERPT(first), columns_flag(s->how));

    while (at.next < (const char *)first.data && at.next < out->start.next) {
        const cursor here = at;
        const fmmd_bytes line = trimmed(take_line(&at));
        const division d = is_filler(line) ? (division){0} : divide(s, line, rows.delimiter);
        if (d.width > 0 && (has_only_numerals(line) || (d.numbers > 0 && d.width == rows.width) ||
                            (d.numbers == d.width && d.width > 1)))
            out->start = here;
        else if (!s->how->columns &&
                 (d.width == rows.width || (is_comment(line) && contradicts(s, line, rows.width))))
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu: \"%.*s\" does not name x, y and z; rename the columns or "
                             "give %s, or remove a title",
                             here.line, EXCERPT(line), columns_flag(s->how));
    }
    return FMMD_OK;
}

/* Accounts for the lines above the rows. A count with four columns under it, and nothing else, is
 * ambiguous: ORCA writes its point charges so, with the charge first. */
static fmmd_status pass_preamble(cursor at, const reading *how, dialect *out, table *notes,
                                 fmmd_error *error)
{
    size_t titles = 0;
    cursor title = at;
    while (at.next < out->start.next) {
        const cursor here = at;
        const fmmd_bytes line = trimmed(take_line(&at));
        if (is_filler(line) || line.data == out->header.data || line.data == out->units.data ||
            starts_with(line, "sep="))
            continue;
        if (!out->count.line && count_read(line, &out->count.rows))
            out->count.line = here.line;
        else if (titles++ == 0)
            title = here;
    }
    const fmmd_bytes first = peek_line(title);
    if (titles == 1)
        table_note(notes, "line %zu is passed over as a title: \"%.*s\"", title.line,
                   EXCERPT(first));
    if (titles > 1)
        table_note(notes, "%zu lines above the rows are passed over, from line %zu: \"%.*s\"",
                   titles, title.line, EXCERPT(first));
    if (out->count.line && titles == 0 && out->header.size == 0 && out->width == 4 &&
        out->delimiter != ',' && !how->columns)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "line %zu counts the rows, as in ORCA's point charges, where the charge comes "
            "first; give %s=q,x,y,z if it does, and %s=x,y,z,q if it comes last",
            out->count.line, columns_flag(how), columns_flag(how));
    return FMMD_OK;
}

fmmd_status dialect_of(fmmd_bytes text, const reading *how, dialect *out, table *notes,
                       fmmd_error *error)
{
    sniffer s = {.how = how};
    cursor header = {0}, numbers = {0}, top = cursor_at(text);
    *out = (dialect){.map = column_map_start()};
    find_header_and_rows(&s, top, &header, &numbers);
    /* --columns overrides a header that is inside a comment. */
    if (header.next && how->columns && numbers.next && is_comment(peek_line(header)))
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
    if (!status && column_map_finish(&out->map, out->width, how, &why))
        return FMMD_FAIL(error, why.status, NULL, "line %zu: %.480s",
                         header.next ? header.line : out->start.line, why.message);
    return status ? status : pass_preamble(top, how, out, notes, error);
}
