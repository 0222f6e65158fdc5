#include "store/datasets.h"

#include "base/error.h"

#include <errno.h>
#include <hdf5.h>
#include <pthread.h>
#include <string.h>

static pthread_mutex_t hdf5_lock = PTHREAD_MUTEX_INITIALIZER;

/* Takes the lock, and returns the properties to open files with. */
static hid_t enter_hdf5(void)
{
    pthread_mutex_lock(&hdf5_lock);
    /* After a failed write HDF5 keeps a half-closed file, on which its exit handler crashes. */
    (void)H5dont_atexit();
    /* Each time, since a thread-safe build keeps this setting for each thread. */
    (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);

    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    /* No file is written where it can be read, and locks fail on some network file systems. */
    (void)H5Pset_file_locking(access, false, true);
#endif
    return access;
}

/* Closes an object of any kind, unless its creation failed. */
static bool release(hid_t object)
{
    return object < 0 || H5Idec_ref(object) >= 0;
}

static void leave_hdf5(hid_t access)
{
    release(access);
    (void)H5Eclear2(H5E_DEFAULT);
    (void)H5garbage_collect(); /* Its free lists would keep memory that no budget counts. */
    pthread_mutex_unlock(&hdf5_lock);
}

/* ---- Writing ---- */

static hid_t number_type(fmmd_element element)
{
    return element == FMMD_FLOAT64   ? H5T_NATIVE_DOUBLE
           : element == FMMD_FLOAT32 ? H5T_NATIVE_FLOAT
                                     : H5T_NATIVE_INT32;
}

static hid_t create_type(const fmmd_entry *entry, size_t count)
{
    if (entry->element != FMMD_TEXT)
        return H5Tcopy(number_type(entry->element));
    hid_t type = H5Tcopy(H5T_C_S1);
    if (H5Tset_size(type, count > 0 ? count : 1) >= 0 && H5Tset_cset(type, H5T_CSET_UTF8) >= 0 &&
        H5Tset_strpad(type, H5T_STR_NULLPAD) >= 0)
        return type;
    release(type);
    return -1;
}

/* A string type cannot be empty, so empty text is a dataset with no element. */
static hid_t create_space(const fmmd_entry *entry, size_t count)
{
    if (entry->element == FMMD_TEXT)
        return H5Screate(count > 0 ? H5S_SCALAR : H5S_NULL);
    return H5Screate_simple(2, (hsize_t[]){entry->rows, entry->columns}, NULL);
}

static bool write_entry(hid_t file, const fmmd_entry *entry)
{
    size_t count = entry->rows * entry->columns;
    hid_t type = create_type(entry, count), space = create_space(entry, count);
    hid_t set = H5Dcreate2(file, entry->name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    bool written = set >= 0 && (count == 0 || H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                                                       entry->data) >= 0);
    written &= release(set);
    release(space);
    release(type);
    return written;
}

fmmd_status fmmd_datasets_write(const char *path, size_t user_block, const fmmd_record *record,
                                fmmd_error *error)
{
    if (record->failed)
        return FMMD_FAIL_MEMORY(error, path);

    hid_t access = enter_hdf5();
    hid_t creation = H5Pcreate(H5P_FILE_CREATE), file = -1;
    if (H5Pset_userblock(creation, user_block) >= 0)
        file = H5Fcreate(path, H5F_ACC_TRUNC, creation, access);
    errno = 0;
    bool written = file >= 0;
    for (size_t i = 0; i < record->count && written; i++)
        written = write_entry(file, &record->entries[i]);
    written &= release(file);
    int cause = errno;
    release(creation);
    leave_hdf5(access);

    if (!written)
        return FMMD_FAIL(error, FMMD_IO, NULL, "cannot write %s: %s", path,
                         cause ? strerror(cause) : "HDF5 failed");
    return FMMD_OK;
}

/* ---- Reading ---- */

/* Finds the element and the extents of a dataset. False unless write_entry could have made it. */
static bool classify(hid_t type, hid_t space, fmmd_element *element, hsize_t extent[2])
{
    if (H5Tget_class(type) == H5T_STRING) {
        H5S_class_t kind = H5Sget_simple_extent_type(space);
        *element = FMMD_TEXT;
        extent[0] = 1;
        extent[1] = kind == H5S_SCALAR ? H5Tget_size(type) : 0;
        return H5Tis_variable_str(type) == 0 && (kind == H5S_SCALAR || kind == H5S_NULL);
    }
    *element = H5Tequal(type, H5T_NATIVE_DOUBLE) > 0  ? FMMD_FLOAT64
               : H5Tequal(type, H5T_NATIVE_FLOAT) > 0 ? FMMD_FLOAT32
                                                      : FMMD_INT32;
    return H5Tequal(type, number_type(*element)) > 0 && H5Sget_simple_extent_ndims(space) == 2 &&
           H5Sget_simple_extent_dims(space, extent, NULL) == 2;
}

static herr_t read_entry(hid_t root, const char *name, const H5L_info_t *link, void *record)
{
    hid_t set = link->type == H5L_TYPE_HARD ? H5Dopen2(root, name, H5P_DEFAULT) : -1;
    hid_t type = H5Dget_type(set), space = H5Dget_space(set);
    fmmd_element element;
    hsize_t extent[2];
    bool read = false;
    if (type >= 0 && space >= 0 && classify(type, space, &element, extent)) {
        void *data = fmmd_record_add(record, name, element, extent[0], extent[1]);
        read = data && (extent[0] == 0 || extent[1] == 0 ||
                        H5Dread(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data) >= 0);
    }
    release(space);
    release(type);
    release(set);
    return read ? 0 : -1;
}

fmmd_status fmmd_datasets_read(const char *path, fmmd_record *record, fmmd_error *error)
{
    hid_t access = enter_hdf5();
    errno = 0;
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access);
    bool read =
        file >= 0 && H5Literate(file, H5_INDEX_NAME, H5_ITER_INC, NULL, read_entry, record) >= 0;
    const int cause = errno;
    release(file);
    leave_hdf5(access);
    if (read)
        return FMMD_OK;

    const bool short_of_memory = record->failed || cause == ENOMEM;
    fmmd_record_clear(record);
    if (short_of_memory)
        return FMMD_FAIL_MEMORY(error, path);
    /* HDF5 reports a damaged file and a transient system error in the same way. errno tells them
     * apart, so that a good file is not set aside. */
    if (cause == EMFILE || cause == ENFILE || cause == ENOENT || cause == EIO || cause == EAGAIN)
        return FMMD_FAIL(error, FMMD_IO, NULL, "cannot read %s: %s", path, strerror(cause));
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "%s holds no record", path);
}
