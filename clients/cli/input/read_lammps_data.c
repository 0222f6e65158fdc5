/* A LAMMPS data file: a title; a header of counts and of the box, each line with its numbers before
 * its keyword; and sections, each under a heading. Anything after # is a comment. The file does not
 * say which axes are periodic, so all three are. */
#include "read_lammps_data.h"
#include "../progress.h"
#include "atom_styles.h"
#include "number.h"
#include "rows.h"

#include "base/memory.h"

#include <string.h>

/* The sections whose rows the header counts. */
enum { ATOMS, TYPES, BONDS, ANGLES, DIHEDRALS, IMPROPERS, COUNTS };
static const char *const count_names[COUNTS] = {"atoms",  "atom types", "bonds",
                                                "angles", "dihedrals",  "impropers"};
static const struct {
    const char *heading, *rows;
    int count;
    bool is_optional;
} counted[] = {
    {"Atoms", "atoms", ATOMS, false},
    {"Velocities", "velocities", ATOMS, true},
    {"Masses", "masses", TYPES, true},
    {"Bonds", "bonds", BONDS, false},
    {"Angles", "angles", ANGLES, false},
    {"Dihedrals", "dihedrals", DIHEDRALS, false},
    {"Impropers", "impropers", IMPROPERS, false},
};

typedef struct header {
    row_count counts[COUNTS];
    double lengths[3], tilts[3], vectors[3][3];
    unsigned has_length, has_vector; /* a bit for each axis */
} header;

/* A row may begin with a type's label, but has numbers after that. */
static bool is_heading(fmmd_bytes line)
{
    for (fmmd_bytes rest = line; rest.size > 0;)
        if (real_read(take_word(&rest), &(double){0}))
            return false;
    return line.size > 0;
}

/* Takes the lines up to the next heading, and counts those that are not blank. */
static cursor take_section(cursor *at, size_t *rows)
{
    const cursor start = *at;
    *rows = 0;
    for (cursor after = *at; at->next < at->end; *at = after) {
        const fmmd_bytes line = without_comment(take_line(&after));
        if (is_heading(line))
            break;
        *rows += line.size > 0;
    }
    return (cursor){start.next, at->next, start.line};
}

/* Compares word by word, since any blanks may divide the words of a keyword. */
static bool is_keyword(fmmd_bytes text, const char *keyword)
{
    for (fmmd_bytes rest = bytes_of(keyword); rest.size > 0;)
        if (!is_same_text(take_word(&text), take_word(&rest)))
            return false;
    return text.size == 0;
}

static bool read_header_line(fmmd_bytes line, size_t line_number, header *h)
{
    static const char *const bounds[] = {"xlo xhi", "ylo yhi", "zlo zhi"};
    static const char *const vectors[] = {"avec", "bvec", "cvec"};
    double numbers[3];
    size_t count;
    const bool is_count = count_read(take_word(&(fmmd_bytes){line.data, line.size}), &count);
    const size_t found = take_reals(&line, numbers, 3);
    if (found == 1 && is_count && line.size > 0) { /* Fixes add counts of their own. */
        for (int i = 0; i < COUNTS; i++)
            if (is_keyword(line, count_names[i]))
                h->counts[i] = (row_count){count, line_number};
        return true;
    }
    for (int a = 0; a < 3; a++) {
        if (found == 2 && is_keyword(line, bounds[a])) {
            h->lengths[a] = numbers[1] - numbers[0];
            h->has_length |= 1U << a;
            return true;
        }
        if (found == 3 && is_keyword(line, vectors[a])) {
            memcpy(h->vectors[a], numbers, sizeof numbers);
            h->has_vector |= 1U << a;
            return true;
        }
    }
    if (found == 3 && is_keyword(line, "xy xz yz"))
        memcpy(h->tilts, numbers, sizeof numbers);
    return found == 3 && (is_keyword(line, "xy xz yz") || is_keyword(line, "abc origin"));
}

/* Leaves `at` on the first heading, or on a line that it does not understand. */
static fmmd_status take_header(cursor *at, header *h, fmmd_error *error)
{
    *h = (header){0};
    take_line(at);
    for (cursor after = *at; at->next < at->end; *at = after) {
        const fmmd_bytes line = without_comment(take_line(&after));
        if (is_heading(line))
            break;
        if (line.size > 0 && !read_header_line(line, at->line, h))
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                             "line %zu: \"%.*s\" is neither a count nor a part of the box",
                             at->line, EXCERPT(line));
    }
    return FMMD_OK;
}

bool is_lammps_data(fmmd_bytes text)
{
    cursor at = cursor_at(text);
    header h;
    (void)take_header(&at, &h, NULL);
    return h.counts[ATOMS].line && (h.counts[TYPES].line || h.has_length || h.has_vector);
}

static file_cell cell_of(const header *h)
{
    file_cell cell = cell_from_tilts(h->lengths, h->tilts);
    if (h->has_vector == 7)
        memcpy(cell.vectors, h->vectors, sizeof cell.vectors);
    return h->has_vector == 7 || h->has_length == 7 ? cell : (file_cell){0};
}

/* `end` is that of the file, where a number may be cut short. */
static fmmd_status read_atoms(atom_section atoms, const char *end, const reading *how, table *out,
                              fmmd_error *error)
{
    const char *columns = "";
    if (!how->columns)
        FMMD_TRY(columns_of_atoms(&atoms, how, &columns, out, error));
    row_reader r = {0};
    for (cursor at = {atoms.rows.next, end, atoms.rows.line}; at.next < atoms.rows.end;) {
        const fmmd_bytes line = without_comment(peek_line(at));
        if (line.size > 0 && r.width == 0)
            FMMD_TRY(rows_start_named(&r, columns, count_words(line), at.line, how, error));
        if (line.size > 0)
            FMMD_TRY(rows_take(&r, &at, out, error));
        else
            take_line(&at);
        progress_note((size_t)(at.next - atoms.rows.next),
                      (size_t)(atoms.rows.end - atoms.rows.next));
    }
    return FMMD_OK;
}

/* The first word of the heading's comment, unless that begins a list of the columns. */
static fmmd_bytes style_in(fmmd_bytes heading)
{
    fmmd_bytes comment = trimmed(text_after(heading, text_before(heading, '#').size + 1));
    const fmmd_bytes word = text_before(take_word(&comment), ',');
    return is_one_of(word, "id|tag|index|atom|atomid|atom-id|atom_id") ? bytes_of("") : word;
}

static bool is_known(fmmd_bytes heading)
{
    return contains(heading, " Coeffs") || contains(heading, " Type Labels") ||
           is_one_of(heading, "Ellipsoids|Lines|Triangles|Bodies|CMAP");
}

fmmd_status read_lammps_data(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    cursor at = cursor_at(file);
    header h;
    FMMD_TRY(take_header(&at, &h, error));
    out->cell = cell_of(&h);
    size_t found[FMMD_COUNT_OF(counted)] = {0};
    atom_section atoms = {.types = h.counts[TYPES].rows, .has_bonds = h.counts[BONDS].rows > 0};
    while (at.next < at.end) {
        const size_t line_number = at.line;
        const fmmd_bytes line = take_line(&at), heading = without_comment(line);
        size_t rows, i = 0;
        const cursor section = take_section(&at, &rows);
        while (i < FMMD_COUNT_OF(counted) && !is_one_of(heading, counted[i].heading))
            i++;
        if (i < FMMD_COUNT_OF(counted))
            found[i] += rows;
        else if (!is_known(heading))
            table_note(out, "the section \"%.*s\" of line %zu is passed over", EXCERPT(heading),
                       line_number);
        if (is_one_of(heading, "Atoms")) {
            atoms.rows = section;
            atoms.heading = line_number;
            atoms.style = style_in(line);
        }
    }
    for (size_t i = 0; i < FMMD_COUNT_OF(counted); i++)
        if (h.counts[counted[i].count].line && (found[i] > 0 || !counted[i].is_optional))
            FMMD_TRY(
                rows_check_count(h.counts[counted[i].count], found[i], counted[i].rows, error));
    if (found[0] == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "it has no section of Atoms");
    FMMD_TRY(read_atoms(atoms, at.end, how, out, error));
    return out->rows == found[0]
               ? FMMD_OK
               : FMMD_FAIL(error, FMMD_MALFORMED, NULL, "it has more than one section of Atoms");
}
