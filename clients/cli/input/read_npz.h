/* The reader of NumPy's .npz files. */
#ifndef FMMCTL_READ_NPZ_H
#define FMMCTL_READ_NPZ_H

#include "table.h"

table_reader read_npz;

#endif
