/* HDF5: a group of named datasets, or one matrix or table of records. Each of a dataset's columns
 * gets a name, and those names are matched as in a text table. */
#include "read_hdf5.h"
#include "doubts.h"
#include "hdf5_columns.h"
#include "isolate.h"
#include "lines.h"
#include "read_snapshot.h"

#include "base/memory.h"

#include <string.h>

/* The objects that it opens go with the process. */
typedef struct catalogue {
    const reading *how;
    table *notes;
    column_map map;
    hdf5_column *columns;
    hid_t last; /* of the datasets, or else of the groups */
    int n_sets, n_groups;
    fmmd_error misshapen; /* about the first dataset whose shape does not suit its name */
    bool failed;
} catalogue;

static void add_column(catalogue *c, hdf5_column found, const char *name, const char *axis,
                       const char *part)
{
    char word[2 * NAME_SIZE];
    (void)snprintf(word, sizeof word, "%.60s%s%s", name, axis, part);
    c->failed |= !fmmd_reserve(&c->columns, c->map.width + 1U, sizeof found);
    if (c->failed)
        return;
    c->columns[c->map.width] = found;
    column_map_add(&c->map, (fmmd_bytes){word, strlen(word)}, c->how);
}

/* A member of three numbers is a vector, and one of nine is a matrix. */
static void add_record_member(catalogue *c, hdf5_column found, size_t width, const char *axis)
{
    if (width != 3 && width != 9) {
        add_column(c, found, found.member, axis, "");
        return;
    }
    found.member_width = width;
    for (; found.component < width; found.component++)
        add_column(c, found, found.member, component_axes(width, found.component), "");
}

/* h5py writes a complex number as a compound of "r" and "i". */
static void add_members(catalogue *c, hdf5_column found, const char *name, const char *axis)
{
    const hid_t type = H5Dget_type(found.set);
    if (H5Tget_class(type) != H5T_COMPOUND) {
        add_column(c, found, name, axis, "");
        return;
    }
    for (int m = 0; m < H5Tget_nmembers(type); m++) {
        char *member = H5Tget_member_name(type, (unsigned)m);
        (void)snprintf(found.member, sizeof found.member, "%s", member ? member : "?");
        H5free_memory(member);
        const bool is_real = strcmp(found.member, "r") == 0 || strcmp(found.member, "real") == 0;
        const bool is_imaginary =
            strcmp(found.member, "i") == 0 || strcmp(found.member, "imag") == 0;
        if (H5Tget_nmembers(type) == 2 && (is_real || is_imaginary))
            add_column(c, found, name, axis, is_real ? "" : "imag");
        else
            add_record_member(c, found, hdf5_type_width(H5Tget_member_type(type, (unsigned)m)),
                              axis);
    }
}

static void add_dataset(catalogue *c, hid_t set, const char *name)
{
    hdf5_column found = {.set = set};
    const hsize_t width = hdf5_extent(set, &found.rows);
    if (!c->misshapen.status)
        (void)check_array_width(bytes_of(name), width, c->how, &c->misshapen);
    if (width == 0)
        note_unread_array(bytes_of(name), "has no row for each point", c->how, c->notes);
    for (; is_quantity_width(width) && found.index < width; found.index++)
        add_members(c, found, name, component_axes(width, found.index));
}

static herr_t add_link(hid_t group, const char *name, const H5L_info_t *link, void *context)
{
    catalogue *c = context;
    const hid_t object = link->type == H5L_TYPE_EXTERNAL ? -1 : H5Oopen(group, name, H5P_DEFAULT);
    const H5I_type_t kind = object < 0 ? H5I_BADID : H5Iget_type(object);
    if (kind == H5I_DATASET)
        add_dataset(c, object, name);
    if (object < 0)
        note_unread_array(bytes_of(name), "is a link to something that is not in the file", c->how,
                          c->notes);
    c->n_sets += kind == H5I_DATASET;
    c->n_groups += kind == H5I_GROUP;
    if (kind == H5I_DATASET || (kind == H5I_GROUP && c->n_sets == 0))
        c->last = object;
    return 0;
}

static fmmd_status list_matrix_columns(catalogue *c, hid_t set, fmmd_error *error)
{
    enum { MOST_COLUMNS = 4096 };
    hdf5_column found = {.set = set};
    const hsize_t width = hdf5_extent(set, &found.rows);
    c->map = column_map_start();
    if (width == 0 || width > MOST_COLUMNS || H5Sget_simple_extent_ndims(H5Dget_space(set)) > 2)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the dataset must have a row for each point, and a few columns");
    for (; found.index < width; found.index++)
        add_members(c, found, "", "");
    const int columns = c->map.width;
    if (H5Tget_class(H5Dget_type(set)) != H5T_COMPOUND)
        c->map = column_map_start();
    return c->failed ? FMMD_FAIL_MEMORY(error, "its names")
                     : column_map_finish(&c->map, columns, c->how, error);
}

/* A group that holds just one thing stands for that. */
static fmmd_status list_columns(catalogue *c, hid_t object, fmmd_error *error)
{
    enum { DEEPEST = 16 };
    for (int depth = 0; H5Iget_type(object) == H5I_GROUP && depth < DEEPEST; depth++) {
        *c = (catalogue){c->how, c->notes, column_map_start(), .columns = c->columns};
        if (H5Literate(object, H5_INDEX_NAME, H5_ITER_INC, NULL, add_link, c) < 0 || c->failed)
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "its list of datasets cannot be read");
        if (c->n_sets + c->n_groups == 1)
            object = c->last;
        else if (c->misshapen.status)
            return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s", c->misshapen.message);
        else if (column_map_is_header(&c->map) && !c->how->columns)
            return column_map_finish(&c->map, c->map.width, c->how, error);
        else
            break;
    }
    if (H5Iget_type(object) == H5I_DATASET)
        return list_matrix_columns(c, object, error);
    return FMMD_FAIL(error, FMMD_INVALID, NULL,
                     "there are no datasets named sources, or x, y and z; name a group or a matrix "
                     "with --dataset");
}

static fmmd_status read_image(fmmd_bytes image, const reading *how, table *out, fmmd_error *error)
{
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    hid_t file = -1;
    if (H5Pset_fapl_core(access, 1 << 20, false) >= 0 &&
        H5Pset_file_image(access, (void *)image.data, image.size) >= 0)
        file = H5Fopen("/dev/null/image", H5F_ACC_RDONLY, access); /* The name must not exist. */
    if (file < 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "HDF5 cannot open it; it is damaged or cut short");
    if (is_snapshot(file, how))
        return read_snapshot(file, how, out, error);
    const hid_t object = H5Oopen(file, how->dataset ? how->dataset : "/", H5P_DEFAULT);
    if (object < 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "it has no %.200s; `h5ls -r` lists what it has",
                         how->dataset ? how->dataset : "root");

    catalogue c = {.how = how, .notes = out};
    fmmd_status status = list_columns(&c, object, error);
    const size_t rows = status ? 0 : c.columns[c.map.place[0]].rows;
    for (int role = 0; role < ROLES && !status; role++)
        if (c.map.place[role] >= 0)
            status = hdf5_append(&c.columns[c.map.place[role]], rows, role, out, error);
    fmmd_free(c.columns);
    out->rows = rows;
    return status ? status : check_first_column(out, &c.map, how, error);
}

fmmd_status read_hdf5(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    return read_in_isolation(read_image, file, how, out, error);
}
