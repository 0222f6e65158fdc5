/* Columns of numbers in HDF5 datasets. This runs in a process of its own (isolate.h), and the
 * objects that it opens go with that. */
#ifndef FMMCTL_HDF5_COLUMNS_H
#define FMMCTL_HDF5_COLUMNS_H

#include "table.h"

#include <hdf5.h>

enum { NAME_SIZE = 64 };

typedef struct hdf5_column {
    hid_t set;
    hsize_t rows, index;            /* `index` is its place in a matrix */
    char member[NAME_SIZE];         /* of a compound type, or "" */
    size_t member_width, component; /* where that is an array; otherwise 0 */
} hdf5_column;

/* Returns the number of columns, which is 9 for [N, 3, 3]; or 0 if it is neither that, a list nor a
 * matrix. */
hsize_t hdf5_extent(hid_t set, hsize_t *rows);

/* The same for the type of a member: 1 unless it is an array. */
size_t hdf5_type_width(hid_t type);

/* Reads a column, which must have `rows`, into the places after the table's last row. */
fmmd_status hdf5_append(const hdf5_column *from, size_t rows, int role, table *out,
                        fmmd_error *error);

#endif
