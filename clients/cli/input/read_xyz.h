/* The reader of XYZ and extended XYZ files. */
#ifndef FMMCTL_READ_XYZ_H
#define FMMCTL_READ_XYZ_H

#include "frames.h"

bool is_xyz(fmmd_bytes text);
frame_reader take_xyz;

#endif
