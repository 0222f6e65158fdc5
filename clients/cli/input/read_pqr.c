/* Molecules in PQR: each ATOM or HETATM record ends with x, y, z, a charge and a radius. Some
 * programs put blanks between these, and others keep to the columns of a PDB file, where wide
 * numbers run together. */
#include "read_pqr.h"
#include "number.h"
#include "records.h"

#include <ctype.h>

enum { CHARGE = 3, RADIUS = 4, FIELDS = 5 };

/* A PDB file has an occupancy and a temperature factor where PQR has the charge and the radius. */
typedef struct evidence {
    size_t like_pdb;       /* atoms */
    bool has_other_charge; /* one that cannot be an occupancy */
} evidence;

/* An occupancy is from 0 to 1, but refinement may leave one a little above. */
static const double largest_occupancy = 1.5;

bool is_pqr(fmmd_bytes text)
{
    return first_atom(text).size > 0;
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

/* Takes an element's symbol off the end, and returns whether there was one. */
static bool cut_element(fmmd_bytes *text)
{
    fmmd_bytes rest = *text;
    const fmmd_bytes word = take_last_word(&rest);
    const bool is_element =
        word.size > 0 && word.size <= 4 && isalpha(*(const unsigned char *)word.data);
    *text = is_element ? rest : *text;
    return is_element;
}

/* Returns false if more than names come before x, as when two records have run together. */
static bool find_fields(fmmd_bytes line, fmmd_bytes fields[FIELDS])
{
    const bool is_fixed = has_fixed_coordinates(line, fields);
    if (is_fixed && has_pdb_numbers(line) && !contains(text_after(line, AFTER_PDB_NUMBERS), ".")) {
        fields[CHARGE] = trimmed((fmmd_bytes){text_after(line, AFTER_COORDINATES).data, 6});
        fields[RADIUS] = trimmed((fmmd_bytes){text_after(line, AFTER_COORDINATES + 6).data, 6});
        return true;
    }
    cut_element(&line);
    fields[RADIUS] = take_last_word(&line);
    fields[CHARGE] = take_last_word(&line);
    if (is_fixed && trimmed(line).size == AFTER_COORDINATES)
        return true;
    for (int a = 2; a >= 0; a--)
        fields[a] = take_last_word(&line);
    for (fmmd_bytes word; (word = take_word(&line)).size > 0;)
        if (contains(word, ".") && isdigit(((const unsigned char *)word.data)[word.size - 1]) &&
            !isalpha(*(const unsigned char *)word.data))
            return false;
    return true;
}

static fmmd_status read_atom(fmmd_bytes line, size_t line_number, void *context, double values[4],
                             fmmd_error *error)
{
    evidence *seen = context;
    fmmd_bytes fields[FIELDS];
    double radius = 0;
    if (!find_fields(line, fields))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu has more than a charge and a radius after its coordinates",
                         line_number);
    for (int i = 0; i < FIELDS; i++)
        if (!real_read(fields[i], i == RADIUS ? &radius : &values[i]))
            return FMMD_FAIL(
                error, FMMD_INVALID, NULL,
                "line %zu: %s is \"%.*s\", which is not a finite number; a record ends "
                "with x, y, z, the charge and the radius",
                line_number, i == RADIUS ? "the radius" : role_name(i), EXCERPT(fields[i]));
    /* With a field missing, the residue's number would pass for x. */
    if (!contains(fields[0], ".") || (radius < 0 && !has_pdb_numbers(line)))
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "line %zu: x would be \"%.*s\" and the radius \"%.*s\", so a field seems to "
            "be missing; a record ends with x, y, z, the charge and the radius",
            line_number, EXCERPT(fields[0]), EXCERPT(fields[RADIUS]));
    seen->like_pdb +=
        has_pdb_numbers(line) || (is_one_of(fields[CHARGE], "1.00") && cut_element(&line));
    seen->has_other_charge |= values[CHARGE] < 0 || values[CHARGE] > largest_occupancy;
    return FMMD_OK;
}

/* For a target, it does not matter what follows coordinates that are plainly in PDB's columns. */
static fmmd_status read_position(fmmd_bytes line, size_t line_number, void *context,
                                 double values[4], fmmd_error *error)
{
    fmmd_bytes fields[3];
    const fmmd_bytes rest = text_after(line, AFTER_COORDINATES);
    if (!has_fixed_coordinates(line, fields) || contains((fmmd_bytes){line.data, X_COLUMN}, ".") ||
        (rest.size > 0 && !starts_with(rest, " ")) || contains(rest, "ATOM") ||
        contains(rest, "HETATM"))
        return read_atom(line, line_number, context, values, error);
    for (int a = 0; a < 3; a++)
        (void)real_read(fields[a], &values[a]);
    return FMMD_OK;
}

fmmd_status take_pqr(cursor *at, bool is_wanted, const reading *how, table *out, fmmd_error *error)
{
    evidence seen = {0};
    atom_reader *const read = how->offered ? read_atom : read_position;
    FMMD_TRY(expect_charges("a PQR file", how, error));
    FMMD_TRY(take_model(at, is_wanted ? read : NULL, &seen, how, out, error));
    if (how->offered && !how->format && !seen.has_other_charge && 2 * seen.like_pdb > out->rows)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "it is laid out as a PDB file, which has occupancies and no charges; "
                         "pdb2pqr assigns them. If those numbers are charges, give %s pqr",
                         format_flag(how));
    return FMMD_OK;
}

fmmd_status take_pdb(cursor *at, bool is_wanted, const reading *how, table *out, fmmd_error *error)
{
    if (how->offered)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "a PDB file has no charges; pdb2pqr assigns them. If it is PQR under "
                         "another name, give --input-format pqr");
    return take_pqr(at, is_wanted, how, out, error);
}
