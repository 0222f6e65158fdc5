#include "sniff.h"

#include "base/memory.h"
#include "number.h"

#include <ctype.h>
#include <string.h>

const char delimiters[5] = {'\t', ';', '|', ',', BLANKS};

/* A spreadsheet's error values, such as #N/A, begin like comments but are cells. */
bool is_comment(fmmd_bytes line)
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

division divide(sniffer *s, fmmd_bytes line, char delimiter)
{
    cursor at = cursor_at(line);
    take_row(&at, delimiter, &s->cells);
    division d = {delimiter, .width = s->cells.count};
    for (size_t i = 0; i < s->cells.count; i++)
        d.numbers += number_read(s->cells.cells[i], s->how->decimal, &(number){0});
    return d;
}

division best_division(sniffer *s, fmmd_bytes line)
{
    division best = divide(s, line, delimiters[0]);
    for (size_t i = 1; i < sizeof delimiters; i++) {
        const division d = divide(s, line, delimiters[i]);
        if (d.numbers > best.numbers || (d.numbers == best.numbers && d.width < best.width))
            best = d;
    }
    return best;
}

static bool may_be_unit(fmmd_bytes cell)
{
    const unsigned char first = cell.size > 0 ? *(const unsigned char *)cell.data : ' ';
    return (isalpha(first) || first == '(' || first == '[' || first >= 0x80) && cell.size <= 24 &&
           !is_one_of(cell, "nan|na|n/a|inf|infinity|null|none|nil|missing|error|true|false");
}

bool is_units_row(sniffer *s, fmmd_bytes line)
{
    enum { WIDEST = 200 };
    bool has_three = false;
    for (size_t d = 0; d < sizeof delimiters; d++) {
        const division cells = divide(s, line, delimiters[d]);
        size_t ones = 0;
        for (size_t i = 0; i < cells.width; i++)
            ones += is_one_of(s->cells.cells[i], "1");
        for (size_t i = 0; i < cells.width && cells.width <= WIDEST; i++) {
            size_t alike = 0;
            for (size_t j = i; j < cells.width && may_be_unit(s->cells.cells[i]); j++)
                alike += is_same_text(s->cells.cells[i], s->cells.cells[j]);
            has_three |= alike >= 3 && cells.numbers == ones;
        }
    }
    return has_three;
}

/* Some programs number the names, as in "1:q 2:x". */
static fmmd_bytes without_place(fmmd_bytes name)
{
    const fmmd_bytes place = text_before(name, ':');
    return place.size < name.size && count_read(place, &(size_t){0})
               ? text_after(name, place.size + 1)
               : name;
}

/* Where blanks divide the cells, a unit such as "(nm)" or a label such as "columns:" would look
 * like a column's name, and is skipped. */
column_map read_names(sniffer *s, fmmd_bytes line, char delimiter, int unnamed)
{
    const bool may_have_label = is_comment(line) || starts_with(line, "ITEM: ATOMS");
    for (line = trimmed(line); line.size > 0 && strchr("#%!/", *(const char *)line.data);)
        line = trimmed((fmmd_bytes){(const char *)line.data + 1, line.size - 1});
    const char *colon = may_have_label ? memmem(line.data, line.size, ": ", 2) : NULL;
    size_t label = colon ? (size_t)(colon + 2 - (const char *)line.data) : 0;
    label = starts_with(line, "ITEM: ATOMS") ? strlen("ITEM: ATOMS") : label;

    column_map map = column_map_start();
    map.width = unnamed;
    divide(s, (fmmd_bytes){(const char *)line.data + label, line.size - label}, delimiter);
    for (const fmmd_bytes *name = s->cells.cells; name < s->cells.cells + s->cells.count; name++)
        if (delimiter != BLANKS || !(starts_with(*name, "(") || starts_with(*name, "[")))
            column_map_add(&map, without_place(*name), s->how);
    return map;
}

header_match match_header(sniffer *s, fmmd_bytes line)
{
    header_match best = starts_with(line, "ITEM: ATOMS") ? WHOLE_HEADER : NO_HEADER;
    for (size_t i = 0; i < sizeof delimiters && best != WHOLE_HEADER; i++) {
        column_map map = read_names(s, line, delimiters[i], 0);
        if (column_map_is_header(&map))
            best = column_map_finish(&map, (size_t)map.width, s->how, NULL) ? PART_OF_HEADER
                                                                            : WHOLE_HEADER;
    }
    return best;
}

fmmd_bytes next_content(cursor *at)
{
    for (cursor after = *at; at->next < at->end; *at = after) {
        const fmmd_bytes line = take_line(&after);
        if (!is_filler(line))
            return line;
    }
    return (fmmd_bytes){at->end, 0};
}
