/* A snapshot has a group Header, and a group PartType0, PartType1 and so on for each type of
 * particle. A type has Coordinates, and Masses unless the header's MassTable gives all its
 * particles one mass. The types are joined in order, and the masses act as charges. */
#include "read_snapshot.h"
#include "lines.h"
#include "number.h"

enum { MOST_TYPES = 64 };

typedef struct header {
    double counts[MOST_TYPES], totals[MOST_TYPES], masses[MOST_TYPES], box[MOST_TYPES],
        files[MOST_TYPES];
    size_t types, box_sides;
} header;

/* Returns how many numbers it has, or 0 if it is absent or is anything else. */
static size_t read_attribute(hid_t file, const char *name, double values[MOST_TYPES])
{
    const hid_t attribute = H5Aopen_by_name(file, "Header", name, H5P_DEFAULT, H5P_DEFAULT);
    const hssize_t count =
        attribute < 0 ? 0 : H5Sget_simple_extent_npoints(H5Aget_space(attribute));
    return count > 0 && count <= MOST_TYPES && H5Aread(attribute, H5T_NATIVE_DOUBLE, values) >= 0
               ? (size_t)count
               : 0;
}

/* The type that --dataset names, or MOST_TYPES for all. Returns false if it names anything else. */
static bool find_chosen_type(const reading *how, size_t *type)
{
    fmmd_bytes path = bytes_of(how->dataset ? how->dataset : "");
    path = text_after(path, starts_with(path, "/"));
    path.size -= path.size > 0 && ((const char *)path.data)[path.size - 1] == '/';
    *type = MOST_TYPES;
    return path.size == 0 ||
           (starts_with(path, "PartType") &&
            count_read(text_after(path, sizeof "PartType" - 1), type) && *type < MOST_TYPES);
}

bool is_snapshot(hid_t file, const reading *how)
{
    return find_chosen_type(how, &(size_t){0}) &&
           H5Aexists_by_name(file, "Header", "NumPart_ThisFile", H5P_DEFAULT) > 0;
}

static bool open_column(hid_t file, size_t type, const char *name, hsize_t width,
                        hdf5_column *column)
{
    char path[64];
    (void)snprintf(path, sizeof path, "PartType%zu/%s", type, name);
    *column = (hdf5_column){.set = H5Dopen2(file, path, H5P_DEFAULT)};
    return column->set >= 0 && hdf5_extent(column->set, &column->rows) == width;
}

/* EAGLE calls them Mass, and SWIFT's black holes attract by their DynamicalMasses. */
static fmmd_status append_masses(hid_t file, size_t type, size_t rows, double common, table *out,
                                 fmmd_error *error)
{
    hdf5_column masses;
    if (open_column(file, type, "Masses", 1, &masses) ||
        open_column(file, type, "Mass", 1, &masses) ||
        open_column(file, type, "DynamicalMasses", 1, &masses))
        return hdf5_append(&masses, rows, FIRST_STRENGTH, out, error);
    if (common == 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "it has no list of Masses, and the header's MassTable gives it none");
    FMMD_TRY(table_reserve(out, FIRST_STRENGTH, out->rows + rows, error));
    for (size_t row = out->rows; row < out->rows + rows; row++)
        out->columns[FIRST_STRENGTH][row] = common;
    return FMMD_OK;
}

static fmmd_status append_type(hid_t file, size_t type, const header *h, const reading *how,
                               table *out, fmmd_error *error)
{
    hdf5_column points;
    if (!open_column(file, type, "Coordinates", 3, &points))
        return h->counts[type] == 0 && points.set < 0
                   ? FMMD_OK
                   : FMMD_FAIL(
                         error, FMMD_MALFORMED, NULL,
                         "the header counts %.0f particles, but it has no Coordinates [N, 3]; "
                         "--dataset picks one type",
                         h->counts[type]);
    if ((double)points.rows != h->counts[type])
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the header counts %.0f particles, but there are %llu", h->counts[type],
                         (unsigned long long)points.rows);
    for (; points.index < 3; points.index++)
        FMMD_TRY(hdf5_append(&points, points.rows, (int)points.index, out, error));
    if (how->offered && points.rows > 0)
        FMMD_TRY(append_masses(file, type, points.rows, h->masses[type], out, error));
    out->rows += points.rows;
    return FMMD_OK;
}

static bool is_part(const header *h)
{
    bool lacks_some = false;
    for (size_t type = 0; type < h->types; type++)
        lacks_some |= h->totals[type] > h->counts[type];
    return lacks_some && h->files[0] > 1;
}

fmmd_status read_snapshot(hid_t file, const reading *how, table *out, fmmd_error *error)
{
    header h = {0};
    size_t chosen;
    (void)find_chosen_type(how, &chosen);
    h.types = read_attribute(file, "NumPart_ThisFile", h.counts);
    h.box_sides = read_attribute(file, "BoxSize", h.box);
    (void)read_attribute(file, "NumPart_Total", h.totals);
    (void)read_attribute(file, "MassTable", h.masses);
    (void)read_attribute(file, "NumFilesPerSnapshot", h.files);
    FMMD_TRY(expect_charges("a snapshot, by its masses,", how, error));
    if (how->columns)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "a snapshot names its own data; leave out %s",
                         columns_flag(how));
    if (is_part(&h) && how->offered && !how->dataset)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "it is one of the %.0f files of a snapshot; join them, or give --dataset / "
            "to sum this part alone",
            h.files[0]);
    if (is_part(&h))
        table_note(out, "it is one of the %.0f files of a snapshot, and is read alone", h.files[0]);

    for (size_t type = 0; type < MOST_TYPES; type++) {
        fmmd_error why;
        if ((chosen == MOST_TYPES || chosen == type) && append_type(file, type, &h, how, out, &why))
            return FMMD_FAIL(error, why.status, NULL, "PartType%zu: %.400s", type, why.message);
    }
    if (h.box_sides == 1)
        h.box[1] = h.box[2] = h.box[0];
    if (h.box[0] > 0 && h.box[1] > 0 && h.box[2] > 0)
        out->cell = cell_from_tilts(h.box, (double[3]){0});
    return FMMD_OK;
}
