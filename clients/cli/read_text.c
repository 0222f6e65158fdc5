/* Tables whose cells are divided by commas, semicolons, tabs, bars or blanks. */
#include "read_text.h"
#include "dialect.h"
#include "number.h"
#include "progress.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* Where a decimal mark was first seen. */
typedef struct sighting {
    size_t line; /* 0 if it was not */
    fmmd_bytes cell;
    bool is_sure; /* of any cell that has it */
} sighting;

typedef struct parser {
    const reading *how;
    dialect layout;
    row cells;
    size_t line;
    sighting points, commas;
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

static fmmd_status read_row(parser *p, table *out, fmmd_error *error)
{
    const dialect *layout = &p->layout;
    if (p->cells.is_short)
        return FMMD_FAIL_MEMORY(error, "a row");
    if (p->cells.is_open)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "line %zu: a quote is never closed", p->line);
    /* Between blanks, a cell that is left out would shift the others. */
    if (p->cells.count > layout->width ||
        (p->cells.count < layout->width && layout->delimiter == BLANKS))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu has %zu cells, up to \"%.*s\", but the table has %zu columns",
                         p->line, p->cells.count, EXCERPT(p->cells.cells[p->cells.count - 1]),
                         layout->width);
    for (int role = 0; role < ROLES; role++)
        if (layout->map.place[role] >= 0) {
            FMMD_TRY(table_reserve(out, role, out->rows + 1, error));
            FMMD_TRY(read_cell(p, role, &out->columns[role][out->rows], error));
        }
    out->rows++;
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

static bool repeats_header(const dialect *layout, fmmd_bytes line)
{
    line = trimmed(line);
    return line.size == layout->header.size &&
           (line.size == 0 || memcmp(line.data, layout->header.data, line.size) == 0);
}

fmmd_status read_text_table(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    parser p = {.how = how};
    fmmd_status status = dialect_of(file, how, &p.layout, error);
    for (cursor at = p.layout.start; !status && at.next < at.end;) {
        cursor after = at;
        const fmmd_bytes line = take_line(&after);
        p.line = at.line;
        if (is_filler(line) || repeats_header(&p.layout, line)) {
            status = check_comment(&p, line, error);
            at = after;
            continue;
        }
        take_row(&at, p.layout.delimiter, &p.cells);
        if (p.cells.count > 0 || p.cells.is_short)
            status = read_row(&p, out, error);
        progress_note(file.size - (size_t)(at.end - at.next), file.size);
    }
    fmmd_free(p.cells.cells);
    return status ? status : check_mark(&p, error);
}
