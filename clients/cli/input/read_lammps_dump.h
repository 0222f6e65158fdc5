/* The reader of the text dumps of LAMMPS. */
#ifndef FMMCTL_READ_LAMMPS_DUMP_H
#define FMMCTL_READ_LAMMPS_DUMP_H

#include "frames.h"

bool is_lammps_dump(fmmd_bytes text);
frame_reader take_lammps_dump;

#endif
