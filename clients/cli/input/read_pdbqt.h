/* The reader of AutoDock's PDBQT files. */
#ifndef FMMCTL_READ_PDBQT_H
#define FMMCTL_READ_PDBQT_H

#include "frames.h"

bool is_pdbqt(fmmd_bytes text);
frame_reader take_pdbqt;

#endif
