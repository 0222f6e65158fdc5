/* The reader of the HDF5 snapshots of Gadget, SWIFT and their relatives. */
#ifndef FMMCTL_READ_SNAPSHOT_H
#define FMMCTL_READ_SNAPSHOT_H

#include "hdf5_columns.h"

/* Whether the file is one, and any --dataset is "/" or one of its types of particles. */
bool is_snapshot(hid_t file, const reading *how);

fmmd_status read_snapshot(hid_t file, const reading *how, table *out, fmmd_error *error);

#endif
