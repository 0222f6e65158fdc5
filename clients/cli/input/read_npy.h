/* The reader of NumPy's .npy files. */
#ifndef FMMCTL_READ_NPY_H
#define FMMCTL_READ_NPY_H

#include "table.h"

fmmd_status read_npy(fmmd_bytes file, const reading *how, table *out, fmmd_error *error);

#endif
