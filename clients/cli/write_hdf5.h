/* The writer of HDF5 files. */
#ifndef FMMCTL_WRITE_HDF5_H
#define FMMCTL_WRITE_HDF5_H

#include "results.h"

fmmd_status write_hdf5(FILE *stream, const results *r, fmmd_error *error);

#endif
