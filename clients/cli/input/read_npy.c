/* A .npy file: a matrix with a row for each point, or a list of records with named fields. */
#include "read_npy.h"
#include "doubts.h"
#include "npy.h"

/* A field of three numbers is a vector, and one of nine is a matrix. Any other is passed over. */
static size_t columns_in(size_t width)
{
    return is_quantity_width(width) ? width : 1;
}

static npy_field field_at(cursor type, size_t place)
{
    npy_field field = {0};
    fmmd_bytes name;
    for (size_t width, offset = 0;
         npy_take_field(&type, &name, &field, &width, &offset) && place >= columns_in(width);)
        place -= columns_in(width);
    field.offset += place * field.size;
    return field;
}

static fmmd_status read_records(fmmd_bytes file, const npy_header *header, const reading *how,
                                table *out, fmmd_error *error)
{
    column_map map = column_map_start();
    cursor type = header->type;
    fmmd_bytes name;
    size_t width, record_bytes = 0;
    while (npy_take_field(&type, &name, &(npy_field){0}, &width, &record_bytes))
        if (is_quantity_width(width))
            column_map_add_array(&map, name, width, how);
        else
            column_map_pass(&map, name, how);
    if (map.width == 0 || *type.next != ']')
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "the array's type cannot be read; save it as float64");
    FMMD_TRY(column_map_finish(&map, (size_t)map.width, how, error));
    FMMD_TRY(npy_check_size(file, header, record_bytes, error));
    for (int role = 0; role < ROLES; role++)
        if (map.place[role] >= 0) {
            npy_field field = field_at(header->type, (size_t)map.place[role]);
            field.step = record_bytes;
            FMMD_TRY(npy_read_field(file, header, field, role, out, error));
        }
    out->rows = header->rows;
    return FMMD_OK;
}

static fmmd_status read_matrix(fmmd_bytes file, const npy_header *header, const reading *how,
                               table *out, fmmd_error *error)
{
    if (header->width > header->rows && header->width > ROLES && !how->columns)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the array has the shape %.*s; transpose it, to have a row for each point",
                         EXCERPT(header->shape));
    column_map map = column_map_start();
    FMMD_TRY(column_map_finish(&map, header->width, how, error));
    for (int role = 0; role < ROLES; role++)
        if (map.place[role] >= 0)
            FMMD_TRY(npy_read_column(file, header, (size_t)map.place[role], role, out, error));
    out->rows = header->rows;
    return check_first_column(out, &map, how, error);
}

fmmd_status read_npy(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    npy_header header;
    FMMD_TRY(npy_read_header(file, &header, error));
    if (header.axes != (header.has_records ? 1 : 2))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the array has the shape %.*s; save one with a row for each point",
                         EXCERPT(header.shape));
    return (header.has_records ? read_records : read_matrix)(file, &header, how, out, error);
}
