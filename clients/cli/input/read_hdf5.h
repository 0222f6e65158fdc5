/* The reader of HDF5 files. */
#ifndef FMMCTL_READ_HDF5_H
#define FMMCTL_READ_HDF5_H

#include "table.h"

fmmd_status read_hdf5(fmmd_bytes file, const reading *how, table *out, fmmd_error *error);

#endif
