#include "records.h"
#include "../progress.h"
#include "number.h"

#include "base/memory.h"

#include <ctype.h>

typedef enum record {
    ATOM,
    MODEL,
    END_OF_MODEL,
    END,
    CRYSTAL,
    BRANCH,
    END_OF_BRANCH,
    END_OF_LIGAND,
    MARK,
    REMARK,
    UNKNOWN
} record;

static const char remark_names[] =
    "REMARK|USER|WARNING|HEADER|OBSLTE|TITLE|SPLIT|CAVEAT|COMPND|SOURCE|KEYWDS|EXPDTA|"
    "NUMMDL|MDLTYP|AUTHOR|REVDAT|SPRSDE|JRNL|DBREF|SEQADV|SEQRES|MODRES|HETNAM|HETSYN|"
    "FORMUL|HELIX|SHEET|TURN|SSBOND|LINK|CISPEP|SITE|ORIGX|SCALE|MTRIX|SIGATM|SIGUIJ";

/* A MARK has no coordinates in it. A REMARK may have any text. */
static const char *const record_names[UNKNOWN] = {
    [ATOM] = "ATOM|HETATM",
    [MODEL] = "MODEL",
    [END_OF_MODEL] = "ENDMDL",
    [END] = "END",
    [CRYSTAL] = "CRYST",
    [BRANCH] = "ROOT|BRANCH|BEGIN_RES",
    [END_OF_BRANCH] = "ENDROOT|ENDBRANCH|END_RES",
    [END_OF_LIGAND] = "TORSDOF",
    [MARK] = "TER|CONECT|ANISOU|HET|MASTER",
    [REMARK] = remark_names,
};

/* A wide serial number runs into the name, as in HETATM12345. */
static size_t length_of_name(fmmd_bytes line)
{
    const unsigned char *text = line.data;
    size_t length = 0;
    while (length < line.size && (isalpha(text[length]) || text[length] == '_'))
        length++;
    return length;
}

static record record_of(fmmd_bytes line)
{
    if (line.size == 0 || starts_with(line, "#"))
        return REMARK;
    if (starts_with(line, "HETATM")) /* Past 99999, a serial number may begin with a letter. */
        return ATOM;
    record kind = ATOM;
    while (kind < UNKNOWN &&
           !is_one_of((fmmd_bytes){line.data, length_of_name(line)}, record_names[kind]))
        kind++;
    return kind;
}

static size_t count_decimal_points(fmmd_bytes line)
{
    const unsigned char *text = line.data;
    size_t count = 0;
    for (size_t i = 0; i + 1 < line.size; i++)
        count += text[i] == '.' && isdigit(text[i + 1]);
    return count;
}

fmmd_bytes first_atom(fmmd_bytes text)
{
    for (cursor at = cursor_at(text); at.next < at.end;) {
        const fmmd_bytes line = trimmed(take_line(&at));
        const char *start = line.data;
        if ((starts_with(line, "ATOM ") || starts_with(line, "HETATM")) && contains(line, "."))
            return line;
        if (line.size > 0 && *start != '#' &&
            (line.size < 3 || *start < 'A' || *start > 'Z' || start[1] < 'A'))
            break;
    }
    return bytes_of("");
}

bool has_fixed_coordinates(fmmd_bytes atom, fmmd_bytes fields[3])
{
    enum { POINT = 4 };
    if (atom.size < AFTER_COORDINATES)
        return false;
    for (size_t a = 0; a < 3; a++) {
        const char *field = (const char *)atom.data + X_COLUMN + a * COORDINATE_WIDTH;
        fields[a] = trimmed((fmmd_bytes){field, COORDINATE_WIDTH});
        if (field[POINT] != '.' || !real_read(fields[a], &(double){0}))
            return false;
    }
    return true;
}

bool has_pdb_numbers(fmmd_bytes atom)
{
    const char *text = atom.data;
    return atom.size >= AFTER_PDB_NUMBERS && text[AFTER_COORDINATES + 3] == '.' &&
           text[AFTER_COORDINATES + 9] == '.' &&
           isdigit((unsigned char)text[AFTER_PDB_NUMBERS - 1]) &&
           (atom.size == AFTER_PDB_NUMBERS || text[AFTER_PDB_NUMBERS] == ' ');
}

/* The names of an atom and of its residue, chain and number: from after the serial number to the
 * first coordinate. */
static fmmd_bytes identity_of(fmmd_bytes atom)
{
    fmmd_bytes rest = text_after(atom, length_of_name(atom));
    take_word(&rest);
    rest = trimmed(text_before(rest, '.'));
    const unsigned char *text = rest.data;
    while (rest.size > 0 && isdigit(text[rest.size - 1]))
        rest.size--;
    rest.size -= rest.size > 0 && text[rest.size - 1] == '-';
    return trimmed(rest);
}

/* What follows END or ENDMDL. Some programs put END between frames, but it also stands between the
 * molecules of files that were joined. A new frame begins with the same atom again. */
typedef enum sequel { NOTHING, FRAME, MOLECULE } sequel;

static sequel sequel_of(cursor at, record closing, fmmd_bytes first_identity)
{
    while (at.next < at.end) {
        const fmmd_bytes line = trimmed(take_line(&at));
        const record kind = record_of(line);
        if (kind == MODEL)
            return FRAME;
        if (kind == ATOM)
            return closing == END_OF_MODEL || is_same_text(identity_of(line), first_identity)
                       ? FRAME
                       : MOLECULE;
    }
    return NOTHING;
}

/* A structure without a cell has a cube of side 1. The space group follows the six numbers. */
static file_cell read_crystal(fmmd_bytes line)
{
    double numbers[6];
    take_word(&line);
    if (take_reals(&line, numbers, 6) < 6 || (numbers[0] == 1 && numbers[1] == 1))
        return (file_cell){0};
    file_cell cell = cell_from_angles(numbers);
    const fmmd_bytes group = trimmed((fmmd_bytes){line.data, FMMD_MIN(line.size, 12)});
    cell.lacks_symmetry_mates = group.size > 0 && !is_one_of(group, "P 1|P1|1");
    return cell;
}

static fmmd_status pass_record(fmmd_bytes line, size_t line_number, record kind, bool is_wanted,
                               table *out, fmmd_error *error)
{
    const size_t decimals = count_decimal_points(line);
    if (kind == CRYSTAL)
        out->cell = read_crystal(line);
    if (!is_wanted)
        return FMMD_OK;
    if (kind != REMARK && decimals >= (kind == CRYSTAL ? 9 : 3))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "line %zu has coordinates, but does not begin with ATOM or HETATM: "
                         "\"%.*s\"; mend it, or put REMARK before it",
                         line_number, EXCERPT(line));
    if (kind == UNKNOWN ||
        (decimals >= 5 && (contains(line, "ATOM  ") || contains(line, "HETATM"))))
        table_note(out, "line %zu is passed over: \"%.*s\"", line_number, EXCERPT(line));
    return FMMD_OK;
}

typedef struct model {
    bool has_atoms, has_ligand;
    fmmd_bytes first_identity;
    size_t opening;     /* the line of a MODEL that is not closed yet, or 0 */
    size_t branches;    /* of a PDBQT torsion tree, that are not closed yet */
    bool is_after_atom; /* with no END or ENDMDL since */
} model;

/* A single model need not be closed, but among several an open one was cut short. */
static fmmd_status check_ending(const model *m, bool is_first, table *out, fmmd_error *error)
{
    if (m->branches > 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "a ROOT or a BRANCH is never closed; the file may be cut short");
    if (m->opening && !is_first)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the MODEL of line %zu has no ENDMDL; the file may be cut short",
                         m->opening);
    if (m->opening)
        table_note(out, "the MODEL of line %zu has no ENDMDL; the file may be cut short",
                   m->opening);
    else if (!is_first && m->is_after_atom && !m->has_ligand)
        table_note(out, "its last frame has no END; the file may be cut short");
    return FMMD_OK;
}

fmmd_status take_model(cursor *at, atom_reader *read, void *context, const reading *how, table *out,
                       fmmd_error *error)
{
    const cursor start = *at;
    model m = {0};
    while (at->next < at->end) {
        const cursor here = *at;
        const fmmd_bytes line = trimmed(take_line(at));
        const record kind = record_of(line);
        progress_note((size_t)(at->next - start.next), (size_t)(at->end - start.next));
        /* Within a MODEL, or within BEGIN_RES, more trees belong to the same pose. */
        const bool is_next_ligand =
            m.has_ligand && !m.opening && m.branches == 0 && starts_with(line, "ROOT");
        if ((kind == MODEL && m.has_atoms) || is_next_ligand) {
            *at = here;
            return FMMD_OK;
        }
        if (kind == ATOM) {
            m.first_identity = m.has_atoms ? m.first_identity : identity_of(line);
            m.has_atoms = m.is_after_atom = true;
            double values[4];
            if (read) {
                FMMD_TRY(read(line, here.line, context, values, error));
                FMMD_TRY(table_add_charge(out, values, how, error));
            }
            continue;
        }
        FMMD_TRY(pass_record(line, here.line, kind, read != NULL, out, error));
        const bool closes = kind == END || kind == END_OF_MODEL;
        m.opening = kind == MODEL ? here.line : closes ? 0 : m.opening;
        m.has_ligand |= kind == END_OF_LIGAND;
        m.branches += kind == BRANCH;
        m.branches -= kind == END_OF_BRANCH && m.branches > 0;
        if (closes && m.is_after_atom) {
            m.is_after_atom = false;
            const sequel next = sequel_of(*at, kind, m.first_identity);
            if (next == FRAME)
                break;
            if (next == MOLECULE && read)
                table_note(out, "other atoms follow the END of line %zu, and are summed too",
                           here.line);
        }
    }
    return check_ending(&m, start.line == 1, out, error);
}
