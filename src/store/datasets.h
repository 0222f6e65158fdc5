/* A record as an HDF5 file: each entry is a dataset of the same name at the root, a matrix for
 * numbers and a string for text. This is the only code that calls HDF5. Since HDF5 is often built
 * without thread safety, one lock here covers every call. */
#ifndef FMMD_STORE_DATASETS_H
#define FMMD_STORE_DATASETS_H

#include "base/record.h"

#include <fmmd/types.h>

/* Replaces the file's contents, and leaves its first `user_block` bytes free. */
fmmd_status fmmd_datasets_write(const char *path, size_t user_block, const fmmd_record *record,
                                fmmd_error *error);

/* Fills an empty record, or on failure leaves it empty. */
fmmd_status fmmd_datasets_read(const char *path, fmmd_record *record, fmmd_error *error);

#endif
