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

size_t hdf5_type_width(hid_t type)
{
    hsize_t extent[H5S_MAX_RANK];
    if (H5Tget_class(type) != H5T_ARRAY)
        return 1;
    const int axes = H5Tget_array_dims2(type, extent);
    return axes == 1 ? extent[0] : axes == 2 && extent[0] == 3 && extent[1] == 3 ? 9 : 0;
}

static bool is_all_written(hid_t set)
{
    const hid_t properties = H5Dget_create_plist(set), space = H5Dget_space(set);
    H5D_space_status_t status;
    if (H5Pget_layout(properties) != H5D_CHUNKED)
        return H5Dget_space_status(set, &status) < 0 || status != H5D_SPACE_STATUS_NOT_ALLOCATED;
#if H5_VERSION_GE(1, 10, 5)
    hsize_t extent[3], chunk[3], expected = 1, stored;
    const int axes = H5Sget_simple_extent_dims(space, extent, NULL);
    if (H5Pget_chunk(properties, 3, chunk) != axes || H5Dget_num_chunks(set, space, &stored) < 0)
        return true; /* Reading it will tell. */
    for (int a = 0; a < axes; a++)
        expected *= (extent[a] + chunk[a] - 1) / FMMD_MAX(chunk[a], 1);
    return stored >= expected;
#else
    (void)space;
    return true;
#endif
}

/* HDF5 gives a fill value, without an error, for data that were never written or that lie in a file
 * which it cannot find. A column of zeros may be left unwritten on purpose, but only a strength. */
static fmmd_status check_storage(const hdf5_column *from, int role, fmmd_error *error)
{
    hsize_t file_size = 0;
    if (H5Pget_layout(H5Dget_create_plist(from->set)) == H5D_VIRTUAL)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "%s is a virtual dataset, whose numbers are in other files; gather them "
                         "with h5repack -l CONTI",
                         role_name(role));
    (void)H5Fget_filesize(H5Iget_file_id(from->set), &file_size);
    const size_t bytes = FMMD_MIN(from->rows, SIZE_MAX / sizeof(double)) * sizeof(double);
    if (from->rows > file_size)
        FMMD_TRY(expect_modest(bytes, file_size, "unpack it with h5repack -f NONE", error));
    if (role < FIRST_STRENGTH && !is_all_written(from->set))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "some or all of the dataset of %s was never written", role_name(role));
    return FMMD_OK;
}

/* HDF5 converts an array in a record only as a whole, so `values` gets all its components. */
static bool read_values(const hdf5_column *from, double *values)
{
    hid_t type = H5T_NATIVE_DOUBLE;
    if (from->member_width) {
        const hid_t record = H5Dget_type(from->set);
        const hid_t array = H5Tget_member_type(record, H5Tget_member_index(record, from->member));
        hsize_t extent[H5S_MAX_RANK];
        const int axes = H5Tget_array_dims2(array, extent);
        type = H5Tarray_create2(type, (unsigned)axes, extent);
    }
    if (from->member[0]) {
        const hid_t member = type;
        type = H5Tcreate(H5T_COMPOUND, H5Tget_size(member));
        H5Tinsert(type, from->member, 0, member);
    }
    const hid_t space = H5Dget_space(from->set);
    const int axes = H5Sget_simple_extent_ndims(space);
    const hsize_t start[3] = {0, axes == 3 ? from->index / 3 : from->index, from->index % 3};
    const hsize_t count[3] = {from->rows, 1, 1};
    return H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL) >= 0 &&
           H5Dread(from->set, type, H5Screate_simple(axes, count, NULL), space, H5P_DEFAULT,
                   values) >= 0;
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
    double *column = out->columns[role] + out->rows;
    double *arrays =
        from->member_width ? fmmd_alloc(rows, from->member_width * sizeof *arrays) : NULL;
    if (from->member_width && !arrays)
        return FMMD_FAIL_MEMORY(error, "its rows");
    const bool is_read = read_values(from, arrays ? arrays : column);
    for (size_t row = 0; is_read && arrays && row < rows; row++)
        column[row] = arrays[row * from->member_width + from->component];
    fmmd_free(arrays);
    if (!is_read)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "%s cannot be read as numbers; it has another type, is damaged, or needs "
                         "a filter that HDF5 lacks",
                         role_name(role));
    return FMMD_OK;
}
