/* The records that PQR and PDBQT take from PDB: which are atoms, where a model ends, and what
 * the cell is. */
#ifndef FMMCTL_RECORDS_H
#define FMMCTL_RECORDS_H

#include "lines.h"
#include "table.h"

enum { X_COLUMN = 30, COORDINATE_WIDTH = 8, AFTER_COORDINATES = 54, AFTER_PDB_NUMBERS = 66 };

/* Reads x, y, z and the charge of an ATOM or HETATM record. */
typedef fmmd_status atom_reader(fmmd_bytes line, size_t line_number, void *context,
                                double values[4], fmmd_error *error);

/* As a frame_reader. Without `read`, the model is only passed. */
fmmd_status take_model(cursor *at, atom_reader *read, void *context, const reading *how, table *out,
                       fmmd_error *error);

/* The first atom of a molecule, if it comes before anything like a table's header or a number;
 * otherwise empty. */
fmmd_bytes first_atom(fmmd_bytes text);

/* Finds x, y and z if they are in PDB's columns, where wide numbers run together. */
bool has_fixed_coordinates(fmmd_bytes atom, fmmd_bytes fields[3]);

/* Whether they are followed by PDB's occupancy and temperature factor, in six columns each. */
bool has_pdb_numbers(fmmd_bytes atom);

#endif
