/* The reader of PQR files, and of the positions in PDB files. */
#ifndef FMMCTL_READ_PQR_H
#define FMMCTL_READ_PQR_H

#include "frames.h"

bool is_pqr(fmmd_bytes text);
frame_reader take_pqr, take_pdb;

#endif
