/* HDF5: a dataset for the targets, and one for each output. The file is made in memory, since HDF5
 * does not recover from a failed write. */
#include "write_hdf5.h"

#include "base/memory.h"

#include <hdf5.h>

static bool put_dataset(hid_t file, const char *name, hid_t type, size_t rows, int width,
                        const double *values)
{
    const hid_t space =
        width == 9 ? H5Screate_simple(3, (hsize_t[]){rows, 3, 3}, NULL)
                   : H5Screate_simple(width > 1 ? 2 : 1, (hsize_t[]){rows, (hsize_t)width}, NULL);
    const hid_t set = H5Dcreate2(file, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
    H5Sclose(space);
    return H5Dclose(set) >= 0 && written;
}

fmmd_status write_hdf5(FILE *stream, const results *r, fmmd_error *error)
{
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS),
                pair = H5Tcreate(H5T_COMPOUND, 2 * sizeof(double));
    H5Tinsert(pair, "r", 0, H5T_NATIVE_DOUBLE); /* as h5py has complex numbers */
    H5Tinsert(pair, "i", sizeof(double), H5T_NATIVE_DOUBLE);
    const hid_t file = H5Pset_fapl_core(access, 1 << 20, false) < 0
                           ? -1
                           : H5Fcreate("/dev/null/image", H5F_ACC_TRUNC, H5P_DEFAULT, access);
    bool made = put_dataset(file, "targets", H5T_NATIVE_DOUBLE, r->count, 3, r->targets);
    for (int i = 0; i < FMMD_OUTPUT_COUNT && made; i++)
        made = !r->outputs[i] ||
               put_dataset(file, fmmd_outputs[i].name, r->is_complex ? pair : H5T_NATIVE_DOUBLE,
                           r->count, fmmd_outputs[i].width, r->outputs[i]);

    const ssize_t size =
        made && H5Fflush(file, H5F_SCOPE_LOCAL) >= 0 ? H5Fget_file_image(file, NULL, 0) : -1;
    void *image = size > 0 ? fmmd_alloc((size_t)size, 1) : NULL;
    made = image && H5Fget_file_image(file, image, (size_t)size) == size;
    if (made)
        fwrite(image, 1, (size_t)size, stream);
    fmmd_free(image);
    H5Fclose(file);
    H5Tclose(pair);
    H5Pclose(access);
    return made ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the HDF5 file");
}
