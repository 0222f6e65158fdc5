/* Molecules in PQR: each ATOM or HETATM record ends with x, y, z, a charge and a radius. Some
 * programs put blanks between these, and others keep to the columns of a PDB file, where wide
 * numbers run together. */
#include "read_pqr.h"
#include "lines.h"
#include "number.h"
#include "progress.h"
#include "table.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

enum { FIELDS = 5, RADIUS = 4, X_COLUMN = 30, WIDTH = 8, POINT = 4 };

static bool is_record(fmmd_bytes line, const char *name, size_t length)
{
    const char *text = line.data;
    return line.size >= length && strncasecmp(text, name, length) == 0 &&
           (line.size == length || !isalpha((unsigned char)text[length]));
}

/* Takes the last word off a text. A minus after a digit starts a new one. */
static fmmd_bytes take_last_word(fmmd_bytes *text)
{
    *text = trimmed(*text);
    const char *start = text->data, *end = start + text->size, *word = end;
    while (word > start && !isspace((unsigned char)word[-1]) &&
           !(word < end && *word == '-' && isdigit((unsigned char)word[-1])))
        word--;
    text->size = (size_t)(word - start);
    return (fmmd_bytes){word, (size_t)(end - word)};
}

static bool has_fixed_columns(fmmd_bytes line, fmmd_bytes fields[FIELDS])
{
    for (size_t a = 0; a < 3; a++) {
        if (line.size < X_COLUMN + 3 * WIDTH)
            return false;
        const char *field = (const char *)line.data + X_COLUMN + a * WIDTH;
        fields[a] = trimmed((fmmd_bytes){field, WIDTH});
        if (field[POINT] != '.' || !number_read(fields[a], '.', &(number){0}))
            return false;
    }
    return true;
}

/* Returns whether nothing is left between the coordinates and the charge. */
static bool find_fields(fmmd_bytes line, fmmd_bytes fields[FIELDS])
{
    const bool is_fixed = has_fixed_columns(line, fields);
    const size_t start = is_fixed ? X_COLUMN + 3 * WIDTH : 0;
    fmmd_bytes rest = {(const char *)line.data + start, line.size - start};
    fields[RADIUS] = take_last_word(&rest);
    if (fields[RADIUS].size > 0 && fields[RADIUS].size <= 4 &&
        isalpha(*(const unsigned char *)fields[RADIUS].data))
        fields[RADIUS] = take_last_word(&rest); /* That was the element. */
    for (int i = RADIUS - 1; i >= (is_fixed ? 3 : 0); i--)
        fields[i] = take_last_word(&rest);
    return !is_fixed || trimmed(rest).size == 0;
}

static fmmd_status read_atom(fmmd_bytes line, size_t line_number, int roles, table *out,
                             fmmd_error *error)
{
    fmmd_bytes fields[FIELDS];
    number values[FIELDS];
    if (!find_fields(line, fields)) { /* The columns only seemed fixed, or there is more in them. */
        fmmd_bytes rest = line;
        for (int i = RADIUS; i >= 0; i--)
            fields[i] = take_last_word(&rest);
        if (rest.size > X_COLUMN + WIDTH)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu has more than a charge and a radius after its coordinates",
                             line_number);
    }
    for (int i = 0; i < FIELDS; i++) {
        const char *name = i == RADIUS ? "the radius" : role_name(i);
        if (!number_read(fields[i], '.', &values[i]) || !isfinite(values[i].value))
            return FMMD_FAIL(
                error, FMMD_INVALID, NULL,
                "line %zu: %s is \"%.*s\", which is not a finite number; a record ends "
                "with x, y, z, the charge and the radius",
                line_number, name, EXCERPT(fields[i]));
    }
    /* With a field missing, the residue's number would pass for x. */
    const char *x = fields[0].data;
    size_t digits = 0;
    while (digits < fields[0].size && x[digits] != '.')
        digits++;
    if (digits == fields[0].size || values[RADIUS].value < 0)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "line %zu: x would be \"%.*s\" and the radius \"%.*s\", so a field seems to "
            "be missing; a record ends with x, y, z, the charge and the radius",
            line_number, EXCERPT(fields[0]), EXCERPT(fields[RADIUS]));
    for (int role = 0; role < roles; role++) {
        FMMD_TRY(table_reserve(out, role, out->rows + 1, error));
        out->columns[role][out->rows] = values[role].value;
    }
    out->rows++;
    return FMMD_OK;
}

fmmd_status read_pqr(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    if (how->offered && !(how->offered & FMMD_CHARGES))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "a PQR file has only charges, and this sum takes none");
    for (cursor at = cursor_at(file); at.next < at.end;) {
        const size_t line_number = at.line;
        const fmmd_bytes line = trimmed(take_line(&at));
        if (is_record(line, "MODEL", 5) && out->rows > 0)
            return FMMD_FAIL(
                error, FMMD_INVALID, NULL,
                "line %zu begins a second model, which would overlap the first; keep one",
                line_number);
        if (is_record(line, "ATOM", 4) || is_record(line, "HETATM", 6))
            FMMD_TRY(read_atom(line, line_number, FIRST_STRENGTH + !!how->offered, out, error));
        progress_note(file.size - (size_t)(at.end - at.next), file.size);
    }
    return FMMD_OK;
}
