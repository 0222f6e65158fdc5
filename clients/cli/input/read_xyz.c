/* XYZ: each frame is a count, a remark, and that many rows of an element with x, y and z. In
 * extended XYZ the remark is made of key=value pairs, of which three matter:
 *
 *     Properties=species:S:1:pos:R:3:charges:R:1    name:type:width of each group of columns
 *     Lattice="ax ay az bx by bz cx cy cz"
 *     pbc="T T F"                                   all periodic if there is a lattice without it
 */
#include "read_xyz.h"
#include "number.h"
#include "rows.h"
#include "sniff.h"

#include "base/memory.h"

#include <string.h>

/* `data` is NULL for a key that is absent. */
typedef struct keys {
    fmmd_bytes properties, lattice, pbc;
} keys;

/* Takes a word, or what is within quotes or brackets. */
static fmmd_bytes take_token(fmmd_bytes *text)
{
    *text = trimmed(*text);
    const char *start = text->data, *end = start + text->size, *c = start;
    if (c < end && (*c == '"' || *c == '\'')) {
        for (c++; c < end && *c != *start; c++)
            c += *c == '\\' && c + 1 < end;
        *text = text_after(*text, (size_t)(c - start) + 1);
        return (fmmd_bytes){start + 1, (size_t)(c - start) - 1};
    }
    const bool has_brackets = c < end && (*c == '[' || *c == '{');
    for (long depth = 0; c < end && (depth > 0 || !strchr(" \t=", *c)); c++)
        depth += has_brackets ? (*c == '[' || *c == '{') - (*c == ']' || *c == '}') : 0;
    *text = text_after(*text, (size_t)(c - start));
    return (fmmd_bytes){start, (size_t)(c - start)};
}

static keys keys_in(fmmd_bytes remark)
{
    keys found = {0};
    while (remark.size > 0) {
        const fmmd_bytes key = take_token(&remark);
        remark = trimmed(remark);
        if (!starts_with(remark, "="))
            continue;
        remark = text_after(remark, 1);
        const fmmd_bytes value = take_token(&remark);
        if (is_one_of(key, "Properties"))
            found.properties = value;
        else if (is_one_of(key, "Lattice"))
            found.lattice = value;
        else if (is_one_of(key, "pbc"))
            found.pbc = value;
    }
    return found;
}

/* Takes the next item of a list, whether blanks or commas divide it, and at any depth. */
static fmmd_bytes take_item(fmmd_bytes *list)
{
    static const char marks[] = " \t,[]{}";
    const char *text = list->data;
    size_t start = 0;
    while (start < list->size && strchr(marks, text[start]))
        start++;
    size_t end = start;
    while (end < list->size && !strchr(marks, text[end]))
        end++;
    *list = text_after(*list, end);
    return (fmmd_bytes){text + start, end - start};
}

static bool read_cell(keys given, file_cell *cell)
{
    *cell = (file_cell){0};
    if (!given.lattice.data)
        return true;
    double numbers[9];
    size_t count = 0;
    for (fmmd_bytes item; (item = take_item(&given.lattice)).size > 0; count++)
        if (count == 9 || !real_read(item, &numbers[count]))
            return false;
    if (count == 9)
        memcpy(cell->vectors, numbers, sizeof numbers);
    else if (count == 3)
        *cell = cell_from_tilts(numbers, (double[3]){0});
    else
        return false;

    /* One flag stands for all three axes. */
    fmmd_bytes flags = given.pbc.data ? given.pbc : bytes_of("T");
    for (int a = 0; a < 3; a++) {
        const fmmd_bytes flag = take_item(&flags);
        if (a == 1 && flag.size == 0) {
            cell->is_periodic[1] = cell->is_periodic[2] = cell->is_periodic[0];
            break;
        }
        cell->is_periodic[a] = is_one_of(flag, "T|true|1");
        if (!cell->is_periodic[a] && !is_one_of(flag, "F|false|0"))
            return false;
    }
    return take_item(&flags).size == 0;
}

static fmmd_bytes take_field(fmmd_bytes *text)
{
    const fmmd_bytes field = text_before(*text, ':');
    *text = text_after(*text, field.size + 1);
    return field;
}

/* An atom's mass does not stand in for its charge. */
static bool name_columns(fmmd_bytes properties, const reading *how, column_map *map)
{
    enum { MOST_COLUMNS = 1 << 16 };
    while (properties.size > 0) {
        const fmmd_bytes name = take_field(&properties), type = take_field(&properties);
        size_t width;
        if (!is_one_of(type, "S|R|I|L") || !count_read(take_field(&properties), &width) ||
            width == 0 || width + (size_t)map->width > MOST_COLUMNS)
            return false;
        column_map_add_array(map,
                             is_one_of(name, "mass|masses")       ? bytes_of("-")
                             : is_one_of(name, "initial_charges") ? bytes_of("charges")
                                                                  : name,
                             width, how);
    }
    return map->width > 0;
}

static fmmd_status start_rows(row_reader *r, keys given, size_t line, fmmd_bytes first,
                              const reading *how, fmmd_error *error)
{
    column_map map = column_map_start();
    if (given.properties.data && !name_columns(given.properties, how, &map))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "line %zu: Properties is \"%.*s\", which is not a list of name:type:width",
                         line, EXCERPT(given.properties));
    if (given.properties.data)
        return rows_start(r, &map, (size_t)map.width, line, how, error);

    const size_t width = count_words(text_before(first, '#'));
    const bool has_element = !real_read(take_word(&first), &(double){0});
    if (how->columns || (!how->offered && (has_element || width == 3)))
        return rows_start_named(r, has_element ? "- x y z" : "x y z", width, line, how, error);
    if (width == 4 && how->offered)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "it is an XYZ file with elements and positions, and no charges%s",
            has_element
                ? ""
                : "; if a column is the charge and none is a type, name them with --columns");
    return FMMD_FAIL(error, FMMD_INVALID, NULL,
                     "line %zu counts the rows, as in an XYZ file, but no Properties name the %zu "
                     "columns; say what they are, as in %s=-,x,y,z%s",
                     line - 1, width, columns_flag(how), how->offered ? ",charge" : "");
}

static bool is_count(fmmd_bytes line)
{
    return count_read(line, &(size_t){0});
}

/* A table may begin with a count too, but then has its header or a row next. */
bool is_xyz(fmmd_bytes text)
{
    cursor at = cursor_at(text);
    size_t rows;
    if (!pass_blank_lines(&at) || !count_read(trimmed(take_line(&at)), &rows))
        return false;
    const fmmd_bytes remark = trimmed(take_line(&at));
    const keys given = keys_in(remark);
    if (given.properties.data || given.lattice.data)
        return true;
    sniffer s = {.how = &(reading){0}};
    const bool is_header = match_header(&s, remark) == WHOLE_HEADER;
    const division second = divide(&s, remark, BLANKS), third = divide(&s, peek_line(at), BLANKS);
    fmmd_free(s.cells.cells);
    return !is_header && third.numbers >= 3 &&
           (second.width != third.width || second.numbers != third.numbers ||
            (third.numbers < third.width &&
             rows_are_as_announced(at, (row_count){.rows = rows}, is_count)));
}

fmmd_status take_xyz(cursor *at, bool is_wanted, const reading *how, table *out, fmmd_error *error)
{
    static const char bad_cell[] = "Lattice must be nine numbers, and pbc three of T and F";
    pass_blank_lines(at);
    row_count count = {.line = at->line};
    if (!count_read(trimmed(take_line(at)), &count.rows))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "line %zu should count the atoms, as an XYZ file begins", count.line);
    const keys given = keys_in(take_line(at));
    const bool has_rows = is_wanted && count.rows > 0 && pass_blank_lines(at);
    row_reader r;
    if (has_rows)
        FMMD_TRY(start_rows(&r, given, count.line + 1, peek_line(*at), how, error));
    if (has_rows && !read_cell(given, &out->cell)) {
        if (how->is_periodic)
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "line %zu: %s", count.line + 1, bad_cell);
        out->cell = (file_cell){0};
        table_note(out, "line %zu: %s; they are passed over", count.line + 1, bad_cell);
    }
    FMMD_TRY(rows_take_all(has_rows ? &r : NULL, at, count, out, error));
    return rows_expect_end(at, count, is_count, error);
}
