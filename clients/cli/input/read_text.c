/* Tables whose cells are divided by commas, semicolons, tabs, bars or blanks. */
#include "read_text.h"
#include "../progress.h"
#include "dialect.h"
#include "doubts.h"
#include "number.h"

#include "base/memory.h"

#include <math.h>

/* Where a decimal mark was first seen. */
typedef struct sighting {
    size_t line; /* 0 if it was not */
    fmmd_bytes cell;
    bool is_sure; /* of any cell that has it */
} sighting;

typedef struct parser {
    const reading *how;
    dialect layout;
    row_cells cells;
    size_t line;
    sighting points, commas;
    size_t last_row;         /* its line */
    bool has_summary_labels; /* in the first row, so they are only names */
    fmmd_bytes frame;        /* the first row's cell in a column that numbers frames */
    bool has_frames;         /* another row differs there */
} parser;

static fmmd_status note_mark(parser *p, number n, fmmd_bytes cell, fmmd_error *error)
{
    sighting *own = n.mark == '.' ? &p->points : &p->commas;
    const sighting *other = n.mark == '.' ? &p->commas : &p->points;
    if (!own->line)
        *own = (sighting){p->line, cell, false};
    own->is_sure |= n.is_sure;
    if (!other->line)
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_INVALID, NULL,
        "line %zu: \"%.*s\" has another decimal mark than \"%.*s\" on line %zu; if one "
        "divides thousands, give --decimal point or --decimal comma",
        p->line, EXCERPT(cell), EXCERPT(other->cell), other->line);
}

/* Semicolons go with decimal commas, and other delimiters with points. */
static fmmd_status check_mark(const parser *p, fmmd_error *error)
{
    const sighting *unusual = p->layout.delimiter == ';' ? &p->points : &p->commas;
    if (!unusual->line || unusual->is_sure)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_INVALID, NULL,
                     "line %zu: \"%.*s\" may have a decimal mark, or one between thousands; give "
                     "--decimal point or --decimal comma",
                     unusual->line, EXCERPT(unusual->cell));
}

static fmmd_status read_cell(parser *p, int role, double *value, fmmd_error *error)
{
    const size_t place = (size_t)p->layout.map.place[role];
    const fmmd_bytes cell = place < p->cells.count ? p->cells.cells[place] : (fmmd_bytes){"", 0};
    number n;
    if (cell.size == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu, column %zu: %s is empty; give it, or remove the row", p->line,
                         place + 1, role_name(role));
    if (!number_read(cell, p->how->decimal, &n) || !isfinite(n.value))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu, column %zu: %s is \"%.*s\", which is not a finite number",
                         p->line, place + 1, role_name(role), EXCERPT(cell));
    *value = n.value;
    return n.mark && !p->how->decimal ? note_mark(p, n, cell, error) : FMMD_OK;
}

/* Refuses a row that is labelled as a summary, and notes one that begins another frame. */
static fmmd_status check_labels(parser *p, table *out, fmmd_error *error)
{
    for (const fmmd_bytes *cell = p->cells.cells;
         cell < p->cells.cells + p->cells.count && !p->has_summary_labels; cell++) {
        if (!is_summary_label(*cell))
            continue;
        p->has_summary_labels = true;
        if (out->rows > 0)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu is labelled \"%.*s\", so it seems to be no particle; remove "
                             "it, or its label",
                             p->line, EXCERPT(*cell));
    }
    const int place = p->layout.map.frames;
    if (place < 0 || (size_t)place >= p->cells.count || p->has_frames)
        return FMMD_OK;
    if (out->rows == 0)
        p->frame = p->cells.cells[place];
    p->has_frames = !is_same_text(p->frame, p->cells.cells[place]);
    if (p->has_frames)
        table_note(out,
                   "column %d seems to begin another frame on line %zu, but all rows are summed",
                   place + 1, p->line);
    return FMMD_OK;
}

static fmmd_status read_row(parser *p, table *out, fmmd_error *error)
{
    const dialect *layout = &p->layout;
    if (p->cells.is_short)
        return FMMD_FAIL_MEMORY(error, "a row");
    if (p->cells.is_open)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "line %zu: a quote is never closed", p->line);
    FMMD_TRY(check_labels(p, out, error));
    /* Between blanks, a cell that is left out would shift the others. */
    if (p->cells.count > layout->width ||
        (p->cells.count < layout->width && layout->delimiter == BLANKS))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu has %zu cells, up to \"%.*s\", but the table has %zu columns%s",
                         p->line, p->cells.count, EXCERPT(p->cells.cells[p->cells.count - 1]),
                         layout->width,
                         out->rows == 0 && p->cells.count == layout->width + 1
                             ? "; if the rows begin with an index, name all the columns, as in "
                               "--columns=-,x,y,z,charge"
                             : "");
    for (int role = 0; role < ROLES; role++)
        if (layout->map.place[role] >= 0) {
            FMMD_TRY(table_reserve(out, role, out->rows + 1, error));
            FMMD_TRY(read_cell(p, role, &out->columns[role][out->rows], error));
        }
    out->rows++;
    p->last_row = p->line;
    return FMMD_OK;
}

/* Checks that a line which begins like a comment is one. A row that was commented out has a
 * number after the mark. If it has a label or a spreadsheet's error value there, it may be a
 * real row. */
static fmmd_status check_comment(parser *p, fmmd_bytes line, fmmd_error *error)
{
    if (p->layout.delimiter == BLANKS || !starts_with(line, "#"))
        return FMMD_OK;
    cursor at = cursor_at((fmmd_bytes){(const char *)line.data + 1, line.size - 1});
    take_row(&at, p->layout.delimiter, &p->cells);
    bool is_row = p->cells.all == p->layout.width && !p->cells.is_short, begins_with_role = false;
    for (int role = 0; role < ROLES && is_row; role++) {
        const int place = p->layout.map.place[role];
        begins_with_role |= place == 0;
        is_row = place <= 0 || number_read(p->cells.cells[place], p->how->decimal, &(number){0});
    }
    if (!is_row ||
        (begins_with_role && number_read(p->cells.cells[0], p->how->decimal, &(number){0})))
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_INVALID, NULL,
        "line %zu: \"%.*s\" may be a comment or a row; remove it, or mend its first cell", p->line,
        EXCERPT(line));
}

/* Joined files may each have a header in a comment, and those must agree. */
static fmmd_status check_later_header(parser *p, fmmd_bytes comment, fmmd_error *error)
{
    sniffer s = {p->how, p->cells};
    const column_map map = read_names(&s, comment, p->layout.delimiter, 0);
    p->cells = s.cells;
    if (p->how->columns || !column_map_is_header(&map) || (size_t)map.width != p->layout.width)
        return FMMD_OK;
    for (int role = 0; role < ROLES; role++)
        if (map.place[role] >= 0 && map.place[role] != p->layout.map.place[role])
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu: \"%.*s\" names the columns anew, in another order; remove "
                             "it, or split the file there",
                             p->line, EXCERPT(comment));
    return FMMD_OK;
}

static fmmd_status read_rows(parser *p, fmmd_bytes file, table *out, fmmd_error *error)
{
    for (cursor at = p->layout.start; at.next < at.end;) {
        cursor after = at;
        const fmmd_bytes line = trimmed(take_line(&after));
        const bool is_header = line.size > 0 && is_same_text(line, p->layout.header);
        p->line = at.line;
        if (is_header && out->rows > 0)
            table_note(out, "line %zu repeats the header; the rows after it are summed too",
                       p->line);
        if (is_header || is_filler(line) || is_same_text(line, p->layout.units)) {
            FMMD_TRY(check_comment(p, line, error));
            if (is_comment(line))
                FMMD_TRY(check_later_header(p, line, error));
            at = after;
            continue;
        }
        take_row(&at, p->layout.delimiter, &p->cells);
        if (p->cells.count == 0 && starts_with(line, "#"))
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu: \"%.*s\" begins with a spreadsheet's error value", p->line,
                             EXCERPT(line));
        if (p->cells.count > 0 || p->cells.is_short)
            FMMD_TRY(read_row(p, out, error));
        progress_note(file.size - (size_t)(at.end - at.next), file.size);
    }
    return FMMD_OK;
}

fmmd_status read_text_table(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    parser p = {.how = how};
    FMMD_TRY(dialect_of(file, how, &p.layout, out, error));
    const fmmd_status status = read_rows(&p, file, out, error);
    fmmd_free(p.cells.cells);
    FMMD_TRY(status);
    const row_count count = p.layout.count;
    if (count.line && count.rows != out->rows)
        return FMMD_FAIL(
            error, FMMD_MALFORMED, NULL,
            "line %zu seems to announce %zu rows, but there are %zu; if it is no count, "
            "put # before it",
            count.line, count.rows, out->rows);
    FMMD_TRY(check_mark(&p, error));
    FMMD_TRY(check_last_row(out, p.last_row, error));
    return check_first_column(out, &p.layout.map, how, error);
}
