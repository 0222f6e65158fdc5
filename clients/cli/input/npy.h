/* NumPy's .npy format. Its header is a Python literal, of which only as much is understood as
 * numpy.save writes. */
#ifndef FMMCTL_NPY_H
#define FMMCTL_NPY_H

#include "lines.h"
#include "table.h"

/* A column in the file's data. */
typedef struct npy_field {
    char kind; /* NumPy's letter */
    bool is_big_endian;
    size_t size, offset, step; /* in bytes */
} npy_field;

typedef struct npy_header {
    size_t size;      /* in bytes, up to the data */
    fmmd_bytes shape; /* as it is written */
    size_t axes, rows;
    size_t width; /* 1 of a list, the columns of a matrix, 9 of [N, 3, 3], and otherwise 0 */
    bool is_fortran, has_records;
    cursor type; /* at the first field of records, or else at the type of all items */
} npy_header;

/* `file` may be just the start of one. */
fmmd_status npy_read_header(fmmd_bytes file, npy_header *out, fmmd_error *error);

/* Takes the next field of a record, and moves `offset` past it. `width` is as in the header.
 * Returns false at the end of the fields, where `*type` has "]", or at one that is not understood.
 */
bool npy_take_field(cursor *type, fmmd_bytes *name, npy_field *field, size_t *width,
                    size_t *offset);

/* Refuses a file whose data are not `rows` times `row_bytes`. */
fmmd_status npy_check_size(fmmd_bytes file, const npy_header *header, size_t row_bytes,
                           fmmd_error *error);

/* Reads a column from data of a size that was checked. A complex one fills two roles. */
fmmd_status npy_read_field(fmmd_bytes file, const npy_header *header, npy_field field, int role,
                           table *out, fmmd_error *error);

/* The same for a column of an array without records, whose size it checks. */
fmmd_status npy_read_column(fmmd_bytes file, const npy_header *header, size_t column, int role,
                            table *out, fmmd_error *error);

#endif
