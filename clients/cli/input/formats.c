#include "formats.h"
#include "read_fma.h"
#include "read_lammps_data.h"
#include "read_lammps_dump.h"
#include "read_mol2.h"
#include "read_orca.h"
#include "read_pdbqt.h"
#include "read_pqr.h"
#include "read_text.h"
#include "read_xyz.h"

#include "base/memory.h"

#include <string.h>

/* The first that claims a file, by its contents or by its ending, reads it. */
static const struct format {
    const char *name, *endings;
    bool (*has_contents)(fmmd_bytes text);
    frame_reader *take; /* if the format has frames */
    table_reader *read; /* if not */
} formats[] = {
    {"lammps-dump", "", is_lammps_dump, .take = take_lammps_dump},
    {"lammps-data", "", is_lammps_data, .read = read_lammps_data},
    {"mol2", "mol2", is_mol2, .take = take_mol2},
    {"pdbqt", "pdbqt", is_pdbqt, .take = take_pdbqt},
    {"pdb", "pdb|ent", NULL, .take = take_pdb},
    {"pqr", "pqr", is_pqr, .take = take_pqr},
    {"fma", "fma", is_fma, .read = read_fma},
    {"orca", "pc", NULL, .read = read_orca},
    {"xyz", "extxyz", is_xyz, .take = take_xyz},
    {"table", "", NULL, .read = read_text_table},
};
static const struct format *const plain_table = &formats[FMMD_COUNT_OF(formats) - 1];

/* What follows the last point, once any .gz is gone. */
static fmmd_bytes ending_of(fmmd_bytes name)
{
    const char *start = name.data, *point = memrchr(start, '.', name.size);
    if (!point)
        return bytes_of("");
    const fmmd_bytes ending = text_after(name, (size_t)(point + 1 - start));
    if (!is_one_of(ending, "gz"))
        return ending;
    const char *before = memrchr(start, '.', (size_t)(point - start));
    return before ? (fmmd_bytes){before + 1, (size_t)(point - before - 1)} : bytes_of("");
}

/* The faces of a mesh are rows of numbers too, and would pass for points. */
static fmmd_status refuse_mesh(fmmd_bytes text, fmmd_error *error)
{
    cursor at = cursor_at(text);
    pass_blank_lines(&at);
    fmmd_bytes line = peek_line(at);
    if (is_one_of(line, "OFF|COFF|NOFF"))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "it is an OFF mesh; save its vertices as a table");
    bool has_vertices = false;
    enum { LONGEST_PREAMBLE = 100 };
    while (at.next < at.end && (has_vertices || at.line < LONGEST_PREAMBLE)) {
        line = trimmed(take_line(&at));
        const fmmd_bytes tag = take_word(&line);
        has_vertices |= is_same_text(tag, bytes_of("v"));
        if (has_vertices && is_one_of(tag, "f|l|vn|vt") && *(const char *)tag.data >= 'a')
            return FMMD_FAIL(
                error, FMMD_UNSUPPORTED, NULL,
                "it is a Wavefront OBJ mesh, and line %zu is no vertex; for its vertices "
                "as targets, use grep '^v ' FILE with --target-columns=-,x,y,z",
                at.line - 1);
    }
    return FMMD_OK;
}

static fmmd_status find_named(const reading *how, const struct format **found, fmmd_error *error)
{
    fmmd_phrase names = {""};
    for (*found = formats; *found <= plain_table; ++*found) {
        if (strcmp((*found)->name, how->format) == 0)
            return FMMD_OK;
        fmmd_phrase_add(&names, (*found)->name);
    }
    return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s takes one of %s", format_flag(how), names.text);
}

static fmmd_status recognise(fmmd_bytes text, const char *name, const struct format **found,
                             fmmd_error *error)
{
    const fmmd_bytes ending = ending_of(bytes_of(name));
    for (*found = formats; *found < plain_table; ++*found)
        if (is_one_of(ending, (*found)->endings) ||
            ((*found)->has_contents && (*found)->has_contents(text)))
            return FMMD_OK;
    return refuse_mesh(text, error);
}

fmmd_status read_any_text(fmmd_bytes text, const char *name, const reading *how, table *out,
                          fmmd_error *error)
{
    if (!pass_blank_lines((cursor[]){cursor_at(text)}))
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "there are no points in it");
    const struct format *format;
    FMMD_TRY(how->format ? find_named(how, &format, error) : recognise(text, name, &format, error));
    if (format->take)
        return read_frame(format->take, text, how, out, error);
    FMMD_TRY(expect_frame_among(1, how, error));
    return format->read(text, how, out, error);
}
