#include "hdf5_columns.h"
#include "unpack.h"

#include "base/memory.h"

#include <stdint.h>

hsize_t hdf5_extent(hid_t set, hsize_t *rows)
{
    const hid_t space = H5Dget_space(set);
    const int axes = H5Sget_simple_extent_ndims(space);
    hsize_t extent[3] = {0, 1, 1};
    if (axes < 1 || axes > 3 || H5Sget_simple_extent_dims(space, extent, NULL) < 0 ||
        (axes == 3 && (extent[1] != 3 || extent[2] != 3)))
        return 0;
    *rows = extent[0];
    return extent[1] * extent[2];
}

/* HDF5 gives a fill value, without an error, for data that were never written or that lie in a file
 * which it cannot find. A column of zeros may be left unwritten on purpose, but only a strength. */
static fmmd_status check_storage(const hdf5_column *from, int role, fmmd_error *error)
{
    H5D_space_status_t space;
    hsize_t file_size = 0;
    if (H5Pget_layout(H5Dget_create_plist(from->set)) == H5D_VIRTUAL)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "%s is a virtual dataset, whose numbers are in other files; gather them "
                         "with h5repack -l CONTI",
                         role_name(role));
    if (role < FIRST_STRENGTH && H5Dget_space_status(from->set, &space) >= 0 &&
        space == H5D_SPACE_STATUS_NOT_ALLOCATED)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "the dataset of %s was never written",
                         role_name(role));
    (void)H5Fget_filesize(H5Iget_file_id(from->set), &file_size);
    const size_t bytes = FMMD_MIN(from->rows, SIZE_MAX / sizeof(double)) * sizeof(double);
    return from->rows <= file_size
               ? FMMD_OK
               : expect_modest(bytes, file_size, "unpack it with h5repack -f NONE", error);
}

fmmd_status hdf5_append(const hdf5_column *from, size_t rows, int role, table *out,
                        fmmd_error *error)
{
    if (from->rows != rows)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s has %llu rows, but x has %zu",
                         role_name(role), (unsigned long long)from->rows, rows);
    if (rows == 0)
        return FMMD_OK;
    FMMD_TRY(check_storage(from, role, error));
    FMMD_TRY(table_reserve(out, role, out->rows + rows, error));
    hid_t type = H5T_NATIVE_DOUBLE;
    if (from->member[0]) {
        type = H5Tcreate(H5T_COMPOUND, sizeof(double));
        H5Tinsert(type, from->member, 0, H5T_NATIVE_DOUBLE);
    }
    const hid_t space = H5Dget_space(from->set);
    const int axes = H5Sget_simple_extent_ndims(space);
    const hsize_t start[3] = {0, axes == 3 ? from->index / 3 : from->index, from->index % 3};
    const hsize_t count[3] = {rows, 1, 1};
    if (H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL) < 0 ||
        H5Dread(from->set, type, H5Screate_simple(axes, count, NULL), space, H5P_DEFAULT,
                out->columns[role] + out->rows) < 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "%s cannot be read as numbers; it has another type, is damaged, or needs "
                         "a filter that HDF5 lacks",
                         role_name(role));
    return FMMD_OK;
}
