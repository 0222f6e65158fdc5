/* The reader of ScalFMM's .fma files. */
#ifndef FMMCTL_READ_FMA_H
#define FMMCTL_READ_FMA_H

#include "table.h"

bool is_fma(fmmd_bytes text);
table_reader read_fma;

#endif
