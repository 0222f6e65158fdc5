#include "npy.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>

static double number_at(const unsigned char *bytes, char kind, size_t size, bool is_big_endian)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | bytes[is_big_endian ? i : size - 1 - i];
    if (kind == 'u')
        return (double)bits;
    if (kind == 'i')
        return (double)((int64_t)(bits << (64 - 8 * size)) >> (64 - 8 * size));
    const union {
        uint64_t bits;
        double value;
    } wide = {bits};
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    return size == sizeof wide ? wide.value : narrow.value;
}

static bool pass(cursor *at, const char *word)
{
    while (at->next < at->end && *at->next == ' ')
        at->next++;
    const bool found = starts_with((fmmd_bytes){at->next, (size_t)(at->end - at->next)}, word);
    at->next += found ? strlen(word) : 0;
    return found;
}

static bool take_string(cursor *at, fmmd_bytes *text)
{
    const char *end = pass(at, "'") ? memchr(at->next, '\'', (size_t)(at->end - at->next)) : NULL;
    if (!end)
        return false;
    *text = (fmmd_bytes){at->next, (size_t)(end - at->next)};
    at->next = end + 1;
    return true;
}

static bool take_count(cursor *at, size_t *count)
{
    pass(at, "");
    const char *start = at->next;
    for (*count = 0;
         at->next < at->end && isdigit((unsigned char)*at->next) && *count < SIZE_MAX / 64;)
        *count = 10 * *count + (size_t)(*at->next++ - '0');
    pass(at, "L");
    return at->next > start && *count < SIZE_MAX / 64;
}

/* As in '<f8'. Objects are pickles, and have no size. */
static bool take_type(cursor *at, npy_field *type)
{
    fmmd_bytes text;
    if (!take_string(at, &text) || text.size < 3)
        return false;
    const char *code = text.data;
    *type = (npy_field){code[1], .is_big_endian = code[0] == '>'};
    if (!take_count(&(cursor){code + 2, code + text.size, 0}, &type->size))
        return false;
    type->size *= type->kind == 'U' ? 4 : 1;
    return type->kind != 'O';
}

static bool find_key(fmmd_bytes header, const char *key, cursor *value)
{
    *value = cursor_at(header);
    value->next = memmem(header.data, header.size, key, strlen(key));
    return value->next && pass(value, key);
}

/* Takes a shape such as (7, 3), and gives the first three extents and the product of all. */
static bool take_shape(cursor *at, size_t *axes, size_t extents[3], size_t *count)
{
    *count = 1;
    if (!pass(at, "("))
        return false;
    for (*axes = 0; !pass(at, ")"); ++*axes, pass(at, ",")) {
        size_t extent;
        if (!take_count(at, &extent) || __builtin_mul_overflow(*count, extent, count))
            return false;
        if (*axes < 3)
            extents[*axes] = extent;
    }
    return true;
}

/* The width of an item that has these axes. */
static size_t width_of(size_t axes, const size_t *extents)
{
    return axes == 0                                         ? 1
           : axes == 1                                       ? extents[0]
           : axes == 2 && extents[0] == 3 && extents[1] == 3 ? 9
                                                             : 0;
}

fmmd_status npy_read_header(fmmd_bytes file, npy_header *out, fmmd_error *error)
{
    const unsigned char *bytes = file.data;
    if (file.size < 12 || !starts_with(file, "\x93NUMPY") || bytes[6] < 1 || bytes[6] > 3)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "it is not a .npy file of version 1 to 3");
    const size_t start = bytes[6] == 1 ? 10 : 12;
    const size_t end = start + (size_t)number_at(bytes + 8, 'u', start - 8, false);
    if (end > file.size || end == start || bytes[end - 1] != '\n')
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "its header is cut short");

    const fmmd_bytes text = {bytes + start, end - start};
    cursor order, shape;
    size_t extents[3] = {0};
    *out = (npy_header){.size = end};
    const bool has_keys = find_key(text, "'descr':", &out->type) &&
                          find_key(text, "'fortran_order':", &order) &&
                          find_key(text, "'shape':", &shape) && pass(&shape, "");
    out->shape.data = has_keys ? shape.next : NULL;
    if (!has_keys || !take_shape(&shape, &out->axes, extents, &(size_t){0}))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "its header is not that of a .npy file");
    out->shape.size = (size_t)(shape.next - (const char *)out->shape.data);
    out->rows = extents[0];
    out->width = out->axes == 0 ? 0 : width_of(out->axes - 1, extents + 1);
    out->is_fortran = pass(&order, "True");
    out->has_records = pass(&out->type, "[");
    return FMMD_OK;
}

bool npy_take_field(cursor *type, fmmd_bytes *name, npy_field *field, size_t *width, size_t *offset)
{
    cursor at = *type;
    size_t axes = 0, extents[3] = {0}, count = 1;
    if (!pass(&at, "(") || !take_string(&at, name) || !pass(&at, ",") || !take_type(&at, field) ||
        (pass(&at, ",") && !take_shape(&at, &axes, extents, &count)) || !pass(&at, ")"))
        return false;
    *width = width_of(axes, extents);
    field->offset = *offset;
    if (__builtin_mul_overflow(count, field->size, &count) ||
        __builtin_add_overflow(*offset, count, offset))
        return false;
    pass(&at, ",");
    pass(&at, "");
    *type = at;
    return true;
}

fmmd_status npy_check_size(fmmd_bytes file, const npy_header *header, size_t row_bytes,
                           fmmd_error *error)
{
    size_t bytes;
    if (__builtin_mul_overflow(header->rows, row_bytes, &bytes))
        bytes = SIZE_MAX;
    if (bytes == file.size - header->size)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                     "its header promises %zu bytes of numbers, but %zu follow", bytes,
                     file.size - header->size);
}

fmmd_status npy_read_field(fmmd_bytes file, const npy_header *header, npy_field field, int role,
                           table *out, fmmd_error *error)
{
    const unsigned char *data = (const unsigned char *)file.data + header->size;
    const size_t rows = header->rows;
    const size_t parts = field.kind == 'c' ? 2 : 1, size = field.size / parts;
    const bool is_whole = (field.kind == 'i' || field.kind == 'u') && size >= 1 && size <= 8;
    if (!is_whole && !((field.kind == 'f' || field.kind == 'c') && (size == 4 || size == 8)))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL, "%s has the type %c%zu; save it as float64",
                         role_name(role), field.kind, field.size);
    const bool may_be_complex = role >= FIRST_STRENGTH && role < FIRST_STRENGTH + STRENGTHS;
    for (size_t part = 0; part < parts; part++) {
        const int into = part == 0 ? role : may_be_complex ? role + STRENGTHS : NO_ROLE;
        if (into != NO_ROLE)
            FMMD_TRY(table_reserve(out, into, rows, error));
        for (size_t i = 0; i < rows; i++) {
            const double value = number_at(data + field.offset + i * field.step + part * size,
                                           field.kind, size, field.is_big_endian);
            if (into != NO_ROLE)
                out->columns[into][i] = value;
            else if (value != 0)
                return FMMD_FAIL(error, FMMD_INVALID, NULL,
                                 "row %zu, counting from 0: %s must be real", i, role_name(role));
        }
    }
    return FMMD_OK;
}

fmmd_status npy_read_column(fmmd_bytes file, const npy_header *header, size_t column, int role,
                            table *out, fmmd_error *error)
{
    npy_field field;
    size_t row_bytes;
    if (!take_type((cursor[]){header->type}, &field) ||
        __builtin_mul_overflow(header->width, field.size, &row_bytes))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "the array's type cannot be read; save it as float64");
    FMMD_TRY(npy_check_size(file, header, row_bytes, error));
    if (header->is_fortran && header->axes == 3)
        column = column % 3 * 3 + column / 3;
    field.step = header->is_fortran ? field.size : row_bytes;
    field.offset = column * field.size * (header->is_fortran ? header->rows : 1);
    return npy_read_field(file, header, field, role, out, error);
}
