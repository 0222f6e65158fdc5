/* The columns of the Atoms section in a LAMMPS data file, which depend on the atom style. */
#ifndef FMMCTL_ATOM_STYLES_H
#define FMMCTL_ATOM_STYLES_H

#include "lines.h"
#include "table.h"

typedef struct atom_section {
    cursor rows;
    size_t heading;   /* its line */
    fmmd_bytes style; /* as the heading's comment names it; or empty */
    size_t types;     /* how many the header announces; or 0 */
    bool has_bonds;
} atom_section;

/* Gives the columns' names, with blanks between. A style that is named must fit every row. Failing
 * a name, just one style must, and the table gets a note of it. */
fmmd_status columns_of_atoms(const atom_section *atoms, const reading *how, const char **columns,
                             table *out, fmmd_error *error);

#endif
