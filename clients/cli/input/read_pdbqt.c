/* AutoDock's PDBQT: PDB's records, with a partial charge in columns 71 to 76 and then an atom type.
 * Each pose of a docking is a MODEL. */
#include "read_pdbqt.h"
#include "number.h"
#include "records.h"

#include <ctype.h>

/* Columns 67 to 70 may have a footnote. */
static bool find_charge(fmmd_bytes atom, double *charge)
{
    fmmd_bytes rest = text_after(atom, AFTER_PDB_NUMBERS);
    if (count_words(rest) == 3)
        take_word(&rest);
    const fmmd_bytes field = take_word(&rest), type = trimmed(rest);
    return contains(field, ".") && real_read(field, charge) && count_words(type) == 1 &&
           isalpha(*(const unsigned char *)type.data);
}

bool is_pdbqt(fmmd_bytes text)
{
    const fmmd_bytes atom = first_atom(text);
    return has_pdb_numbers(atom) && find_charge(atom, &(double){0});
}

static fmmd_status read_atom(fmmd_bytes line, size_t line_number, void *context, double values[4],
                             fmmd_error *error)
{
    (void)context;
    fmmd_bytes fields[3];
    if (!has_fixed_coordinates(line, fields))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu does not have x, y and z in columns 31 to 54, as PDBQT must",
                         line_number);
    if (!find_charge(line, &values[3]))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu does not end with a charge and an atom type after column 66, as "
                         "PDBQT must",
                         line_number);
    for (int a = 0; a < 3; a++)
        (void)real_read(fields[a], &values[a]);
    return FMMD_OK;
}

fmmd_status take_pdbqt(cursor *at, bool is_wanted, const reading *how, table *out,
                       fmmd_error *error)
{
    FMMD_TRY(expect_charges("a PDBQT file", how, error));
    return take_model(at, is_wanted ? read_atom : NULL, NULL, how, out, error);
}
