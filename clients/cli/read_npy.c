/* NumPy's .npy: a matrix with a row for each point, or a list of records with named fields. The
 * header is a Python literal, of which only as much is understood as numpy.save writes. */
#include "read_npy.h"
#include "lines.h"
#include "roles.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>

/* A column in the file's data. */
typedef struct field {
    char kind; /* NumPy's letter */
    bool is_big_endian;
    size_t size, offset, step; /* in bytes */
} field;

typedef struct array {
    field *fields;
    size_t rows, width, bytes;
    column_map map;
} array;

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
static bool take_type(cursor *at, field *type)
{
    fmmd_bytes text;
    if (!take_string(at, &text) || text.size < 3)
        return false;
    const char *code = text.data;
    *type = (field){code[1], .is_big_endian = code[0] == '>'};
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

static bool add_field(array *a, field f)
{
    if (!fmmd_reserve(&a->fields, a->width + 1, sizeof f))
        return false;
    a->fields[a->width++] = f;
    return true;
}

/* A field's shape, as in (3,) or (3, 3). `width` is 0 for any other with several axes. */
static bool take_field_shape(cursor *at, size_t *count, size_t *width)
{
    size_t axes = 0, extent = 0;
    if (!pass(at, "("))
        return false;
    for (; !pass(at, ")"); axes++, pass(at, ","))
        if (!take_count(at, &extent) || __builtin_mul_overflow(*count, extent, count))
            return false;
    *width = axes <= 1 || (axes == 2 && extent == 3 && *count == 9) ? *count : 0;
    return true;
}

/* A field of three numbers is a vector, and one of nine is a matrix. */
static bool take_record_field(cursor *at, array *a, size_t *offset, const reading *how)
{
    fmmd_bytes name;
    field f;
    size_t count = 1, width = 1;
    if (!take_string(at, &name) || !pass(at, ",") || !take_type(at, &f) ||
        (pass(at, ",") && !take_field_shape(at, &count, &width)))
        return false;
    const bool is_readable = width == 1 || width == 3 || width == 9;
    for (size_t i = 0; i < (is_readable ? width : 1); i++) {
        char word[64]; /* EXCERPT keeps it shorter. */
        const int length =
            snprintf(word, sizeof word, "%.*s%s", EXCERPT(name), component_axes(width, i));
        (is_readable ? column_map_add : column_map_pass)(&a->map,
                                                         (fmmd_bytes){word, (size_t)length}, how);
        f.offset = *offset + i * f.size;
        if (!add_field(a, f))
            return false;
    }
    return !__builtin_mul_overflow(count, f.size, &count) &&
           !__builtin_add_overflow(*offset, count, offset) && pass(at, ")");
}

static bool describe_records(cursor *type, array *a, const reading *how)
{
    size_t size = 0;
    for (; pass(type, "("); pass(type, ","))
        if (!take_record_field(type, a, &size, how))
            return false;
    for (size_t i = 0; i < a->width; i++)
        a->fields[i].step = size;
    return a->width > 0 && pass(type, "]") && !__builtin_mul_overflow(a->rows, size, &a->bytes);
}

static bool describe_matrix(field f, size_t width, bool is_fortran, array *a)
{
    enum { MOST_COLUMNS = 4096 };
    if (__builtin_mul_overflow(a->rows, width, &a->bytes) ||
        __builtin_mul_overflow(a->bytes, f.size, &a->bytes))
        return false;
    f.step = is_fortran ? f.size : width * f.size;
    for (size_t i = 0; i < FMMD_MIN(width, MOST_COLUMNS); i++) {
        f.offset = i * f.size * (is_fortran ? a->rows : 1);
        if (!add_field(a, f))
            return false;
    }
    return true;
}

static fmmd_status describe(fmmd_bytes header, const reading *how, array *a, fmmd_error *error)
{
    cursor type, order, shape;
    field f;
    size_t width = 0;
    if (!find_key(header, "'descr':", &type) || !find_key(header, "'fortran_order':", &order) ||
        !find_key(header, "'shape':", &shape) || !pass(&shape, "("))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "its header is not that of a .npy file");
    const bool has_records = pass(&type, "[");
    const fmmd_bytes extents = {shape.next - 1, strcspn(shape.next, ")\n") + 2};
    if (!take_count(&shape, &a->rows) || !pass(&shape, ",") ||
        (!has_records && !take_count(&shape, &width)) || !pass(&shape, ")"))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the array has the shape %.*s; save one with a row for each point",
                         EXCERPT(extents));
    if (has_records ? !describe_records(&type, a, how)
                    : !take_type(&type, &f) || !describe_matrix(f, width, pass(&order, "True"), a))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "the array's type cannot be read; save it as float64");
    if (width > a->width || (width > a->rows && width > ROLES && !how->columns))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the array has the shape %.*s; transpose it, to have a row for each point",
                         EXCERPT(extents));
    return column_map_finish(&a->map, a->width, how, error);
}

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

/* A complex column fills two roles. */
static fmmd_status read_column(const unsigned char *data, size_t rows, field f, int role,
                               table *out, fmmd_error *error)
{
    const size_t parts = f.kind == 'c' ? 2 : 1, size = f.size / parts;
    const bool is_whole = (f.kind == 'i' || f.kind == 'u') && size >= 1 && size <= 8;
    if (!is_whole && !((f.kind == 'f' || f.kind == 'c') && (size == 4 || size == 8)))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL, "%s has the type %c%zu; save it as float64",
                         role_name(role), f.kind, f.size);
    const bool may_be_complex = role >= FIRST_STRENGTH && role < FIRST_STRENGTH + STRENGTHS;
    for (size_t part = 0; part < parts; part++) {
        const int into = part == 0 ? role : may_be_complex ? role + STRENGTHS : NO_ROLE;
        if (into != NO_ROLE)
            FMMD_TRY(table_reserve(out, into, rows, error));
        for (size_t i = 0; i < rows; i++) {
            const double value = number_at(data + f.offset + i * f.step + part * size, f.kind, size,
                                           f.is_big_endian);
            if (into != NO_ROLE)
                out->columns[into][i] = value;
            else if (value != 0)
                return FMMD_FAIL(error, FMMD_INVALID, NULL,
                                 "row %zu, counting from 0: %s must be real", i, role_name(role));
        }
    }
    return FMMD_OK;
}

fmmd_status read_npy(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    const unsigned char *bytes = file.data;
    if (file.size < 12 || !starts_with(file, "\x93NUMPY") || bytes[6] < 1 || bytes[6] > 3)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "it is not a .npy file of version 1 to 3");
    const size_t start = bytes[6] == 1 ? 10 : 12;
    const size_t end = start + (size_t)number_at(bytes + 8, 'u', start - 8, false);
    if (end > file.size || end == start || bytes[end - 1] != '\n')
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "its header is cut short");

    array a = {.map = column_map_start()};
    fmmd_status status = describe((fmmd_bytes){bytes + start, end - start}, how, &a, error);
    if (!status && a.bytes != file.size - end)
        status = FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                           "its header promises %zu bytes of numbers, but %zu follow", a.bytes,
                           file.size - end);
    for (int role = 0; role < ROLES && !status; role++)
        if (a.map.place[role] >= 0)
            status =
                read_column(bytes + end, a.rows, a.fields[a.map.place[role]], role, out, error);
    out->rows = a.rows;
    fmmd_free(a.fields);
    return status;
}
