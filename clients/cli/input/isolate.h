/* HDF5 can crash or loop for ever on a damaged file, so it reads in a process of its own. */
#ifndef FMMCTL_ISOLATE_H
#define FMMCTL_ISOLATE_H

#include "table.h"

fmmd_status read_in_isolation(table_reader *reader, fmmd_bytes file, const reading *how, table *out,
                              fmmd_error *error);

#endif
