/* The writer of VTK files. */
#ifndef FMMCTL_WRITE_VTK_H
#define FMMCTL_WRITE_VTK_H

#include "results.h"

fmmd_status write_vtk(FILE *stream, const results *r, fmmd_error *error);

#endif
