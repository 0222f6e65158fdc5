/* The reader of the data files of LAMMPS. */
#ifndef FMMCTL_READ_LAMMPS_DATA_H
#define FMMCTL_READ_LAMMPS_DATA_H

#include "table.h"

bool is_lammps_data(fmmd_bytes text);
table_reader read_lammps_data;

#endif
