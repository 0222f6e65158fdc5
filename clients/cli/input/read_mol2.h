/* The reader of Tripos MOL2 files. */
#ifndef FMMCTL_READ_MOL2_H
#define FMMCTL_READ_MOL2_H

#include "frames.h"

bool is_mol2(fmmd_bytes text);
frame_reader take_mol2;

#endif
