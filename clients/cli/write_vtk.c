/* VTK's legacy format, in binary: the targets as vertices, with the results as their data. */
#include "write_vtk.h"

#include <endian.h>
#include <stdint.h>
#include <string.h>

enum { VERTEX = 1 };

/* Writes `width` numbers, `step` apart, from each row of `length`. */
static void put_reals(FILE *stream, const double *values, size_t rows, size_t length, size_t width,
                      size_t step)
{
    for (size_t row = 0; row < rows; row++)
        for (size_t k = 0; k < width; k++) {
            uint64_t bits;
            memcpy(&bits, &values[row * length + k * step], sizeof bits);
            bits = htobe64(bits);
            fwrite_unlocked(&bits, sizeof bits, 1, stream);
        }
    fputc('\n', stream);
}

static void put_integer(FILE *stream, size_t value)
{
    const uint32_t bits = htobe32((uint32_t)value);
    fwrite_unlocked(&bits, sizeof bits, 1, stream);
}

/* A vector or a 3 x 3 matrix is one array. VTK orders a symmetric tensor differently, so each
 * component of a Hessian gets its own. */
static bool is_one_array(size_t width)
{
    return width == 3 || width == 9;
}

static void put_output(FILE *stream, const results *r, int output, int part)
{
    const char *name = fmmd_outputs[output].name;
    const size_t width = fmmd_outputs[output].width, parts = 1U + r->is_complex;
    const double *values = r->outputs[output] + part;
    if (is_one_array(width)) {
        fprintf(stream, "%s%s %zu %zu double\n", name, part_suffix(r, part), width, r->count);
        put_reals(stream, values, r->count, width * parts, width, parts);
    }
    for (size_t k = 0; !is_one_array(width) && k < width; k++) {
        fprintf(stream, "%s%s%s 1 %zu double\n", name, component_suffix(output, (int)k).text,
                part_suffix(r, part), r->count);
        put_reals(stream, values + k * parts, r->count, width * parts, 1, 0);
    }
}

fmmd_status write_vtk(FILE *stream, const results *r, fmmd_error *error)
{
    (void)error;
    fprintf(stream,
            "# vtk DataFile Version 3.0\nfmmctl\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS %zu "
            "double\n",
            r->count);
    put_reals(stream, r->targets, r->count, 3, 3, 1);
    fprintf(stream, "CELLS %zu %zu\n", r->count, 2 * r->count);
    for (size_t i = 0; i < r->count; i++) {
        put_integer(stream, 1);
        put_integer(stream, i);
    }
    fprintf(stream, "\nCELL_TYPES %zu\n", r->count);
    for (size_t i = 0; i < r->count; i++)
        put_integer(stream, VERTEX);

    int arrays = 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        arrays += !r->outputs[i]                        ? 0
                  : is_one_array(fmmd_outputs[i].width) ? 1
                                                        : fmmd_outputs[i].width;
    fprintf(stream, "\nPOINT_DATA %zu\nFIELD results %d\n", r->count, arrays << r->is_complex);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        for (int part = 0; r->outputs[i] && part <= r->is_complex; part++)
            put_output(stream, r, i, part);
    return FMMD_OK;
}
