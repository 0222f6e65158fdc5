/* Tripos MOL2, in sections that begin with @<TRIPOS>:
 *
 *     MOLECULE   four lines: a name; the numbers of atoms and bonds; a type; the kind of charges
 *     ATOM       id name x y z type [substructure_id [substructure_name [charge [status]]]]
 *     CRYSIN     a b c alpha beta gamma space_group setting
 *
 * Each MOLECULE begins a frame. */
#include "read_mol2.h"
#include "number.h"
#include "rows.h"

static const char prefix[] = "@<TRIPOS>";

typedef struct molecule {
    row_count atoms, bonds; /* their line is 0 if they are not counted */
    size_t atoms_found, bonds_found;
    bool is_uncharged;
} molecule;

/* Moves to the next line of a section, past comments, and returns whether there is one. */
static bool has_line(cursor *at)
{
    while (pass_blank_lines(at) && starts_with(peek_line(*at), "#"))
        take_line(at);
    return at->next < at->end && !starts_with(peek_line(*at), prefix);
}

bool is_mol2(fmmd_bytes text)
{
    cursor at = cursor_at(text);
    return !has_line(&at) && at.next < at.end;
}

static size_t pass_section(cursor *at)
{
    size_t lines = 0;
    for (; has_line(at); lines++)
        take_line(at);
    return lines;
}

static fmmd_status take_description(cursor *at, molecule *m, fmmd_error *error)
{
    take_line(at); /* The name may be blank. */
    const size_t line = has_line(at) ? at->line : at->line - 1;
    fmmd_bytes counts = trimmed(take_line(at));
    if (!count_read(take_word(&counts), &m->atoms.rows))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "line %zu should count the atoms, after the molecule's name", line);
    m->atoms.line = line;
    m->bonds.line = count_read(take_word(&counts), &m->bonds.rows) ? line : 0;
    while (has_line(at))
        m->is_uncharged |= is_one_of(trimmed(take_line(at)), "NO_CHARGES");
    return FMMD_OK;
}

static bool has_number_after(fmmd_bytes line, size_t words)
{
    while (words-- > 0)
        take_word(&line);
    return real_read(take_word(&line), &(double){0});
}

static fmmd_status take_atoms(cursor *at, molecule *m, const reading *how, table *out,
                              fmmd_error *error)
{
    enum { UP_TO_TYPE = 6, UP_TO_CHARGE = 9 };
    if (!has_line(at))
        return FMMD_OK;
    const size_t width = count_words(peek_line(*at));
    if (how->offered && !how->columns && (m->is_uncharged || width < UP_TO_CHARGE))
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            width < UP_TO_CHARGE
                ? "line %zu: the atoms have no charges, which would be their ninth cells"
                : "line %zu: the molecule is marked NO_CHARGES; if the ninth cells are "
                  "charges all the same, give --columns=-,-,x,y,z,-,-,-,charge",
            at->line);
    row_reader r;
    const size_t needed = how->columns   ? count_named_columns(how)
                          : how->offered ? UP_TO_CHARGE
                                         : UP_TO_TYPE;
    FMMD_TRY(rows_start_named(&r, "id name x y z type - - charge", needed, at->line, how, error));
    r.may_be_wider = true;
    for (; has_line(at); m->atoms_found++) {
        if (how->offered && !how->columns && has_number_after(peek_line(*at), UP_TO_CHARGE))
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu has a number after its ninth cell, and either may be the "
                             "charge; name the cells, as in --columns=-,-,x,y,z,-,-,-,-,charge",
                             at->line);
        FMMD_TRY(rows_take(&r, at, out, error));
    }
    return FMMD_OK;
}

static file_cell read_crystal(fmmd_bytes line)
{
    double numbers[7];
    const size_t count = take_reals(&line, numbers, 7);
    file_cell cell = count < 6 ? (file_cell){0} : cell_from_angles(numbers);
    cell.lacks_symmetry_mates = count == 7 && numbers[6] != 1;
    return cell;
}

fmmd_status take_mol2(cursor *at, bool is_wanted, const reading *how, table *out, fmmd_error *error)
{
    molecule m = {0};
    out->cell = (file_cell){0};
    for (; has_line(at); take_line(at)) {
        const fmmd_bytes line = peek_line(*at);
        table_note(out, "line %zu is passed over: \"%.*s\"", at->line, EXCERPT(line));
    }
    while (at->next < at->end) {
        const fmmd_bytes section = text_after(peek_line(*at), sizeof prefix - 1);
        if (is_one_of(section, "MOLECULE") && m.atoms.line)
            break;
        take_line(at);
        if (is_one_of(section, "MOLECULE"))
            FMMD_TRY(take_description(at, &m, error));
        else if (is_one_of(section, "ATOM") && is_wanted)
            FMMD_TRY(take_atoms(at, &m, how, out, error));
        else if (is_one_of(section, "CRYSIN") && has_line(at))
            out->cell = read_crystal(peek_line(*at));
        const size_t lines = pass_section(at);
        m.atoms_found += is_one_of(section, "ATOM") ? lines : 0;
        m.bonds_found += is_one_of(section, "BOND") ? lines : 0;
    }
    if (!m.atoms.line)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "it has no line %sMOLECULE", prefix);
    FMMD_TRY(rows_check_count(m.atoms, m.atoms_found, "atoms", error));
    return m.bonds.line ? rows_check_count(m.bonds, m.bonds_found, "bonds", error) : FMMD_OK;
}
