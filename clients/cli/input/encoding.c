#include "encoding.h"
#include "lines.h"

#include "base/memory.h"

#include <iconv.h>
#include <stdint.h>
#include <string.h>

enum { SAMPLE = 256 }; /* characters */

static bool is_control(uint32_t character)
{
    return character < ' ' && (character < '\t' || character > '\r') && character != 0x1A;
}

/* Text has no control characters. Without a byte-order mark it must also be mostly ASCII, or any
 * binary file that begins with a small integer would pass. */
static bool is_wide_text(fmmd_bytes file, size_t unit, bool is_big_endian)
{
    const unsigned char *bytes = file.data;
    const size_t count = FMMD_MIN(file.size / unit, (size_t)SAMPLE);
    size_t ascii = 0;
    bool has_mark = false;
    for (size_t i = 0; i < count; i++) {
        uint32_t character = 0;
        for (size_t b = 0; b < unit; b++)
            character = character << 8 | bytes[i * unit + (is_big_endian ? b : unit - 1 - b)];
        if (is_control(character) || character > 0x10FFFF)
            return false;
        has_mark |= i == 0 && character == 0xFEFF;
        ascii += character < 0x80;
    }
    return has_mark || 2 * ascii > count;
}

const char *wide_encoding(fmmd_bytes file)
{
    return is_wide_text(file, 4, false)   ? "UTF-32LE"
           : is_wide_text(file, 4, true)  ? "UTF-32BE"
           : is_wide_text(file, 2, false) ? "UTF-16LE"
           : is_wide_text(file, 2, true)  ? "UTF-16BE"
                                          : NULL;
}

fmmd_status narrow(fmmd_bytes file, const char *encoding, fmmd_text *text, fmmd_error *error)
{
    size_t left = file.size, room = 2 * file.size;
    char *from = (char *)file.data, *to = text->data = fmmd_alloc(room, 1);
    if (!to)
        return FMMD_FAIL_MEMORY(error, "its text");
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "this system cannot read %s; save it as UTF-8", encoding);
    (void)iconv(converter, &from, &left, &to, &room);
    (void)iconv_close(converter);
    text->size = (size_t)(to - text->data);
    if (left > 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "it begins as %s, but is damaged at byte %zu",
                         encoding, file.size - left);
    return FMMD_OK;
}

static const struct {
    const char *signature, *format, *cure;
} signatures[] = {
    {"\x1F\x8B", "compressed twice", "use zcat FILE | fmmctl eval -"},
    {"BZh", "compressed with bzip2", "use bzcat FILE | fmmctl eval -"},
    {"\xFD"
     "7zXZ",
     "compressed with xz", "use xzcat FILE | fmmctl eval -"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd", "use zstdcat FILE | fmmctl eval -"},
    {"\xD0\xCF\x11\xE0", "a workbook", "save the table as CSV"},
    {"MATLAB 5.0", "a MATLAB file of version 5 to 7", "use writematrix to save it as CSV"},
    {"PAR1", "a Parquet file", NULL},
    {"ARROW1", "an Arrow or Feather file", NULL},
    {"CDF", "a NetCDF file", NULL},
    {"SIMPLE  =", "a FITS file", NULL},
    {"\x80\x04\x95", "a Python pickle", NULL},
    {"\x80\x05\x95", "a Python pickle", NULL},
    {"ply", "a binary PLY mesh", NULL},
    {"# vtk DataFile", "a binary VTK file", NULL},
};

static size_t little_endian_at(fmmd_bytes file, size_t offset)
{
    const unsigned char *b = (const unsigned char *)file.data + offset;
    return b[0] | b[1] << 8 | b[2] << 16 | (size_t)b[3] << 24;
}

/* Two formats without a signature are known by their lengths. STL has 80 bytes of title, a count,
 * and 50 bytes for each triangle. Fortran puts the length of a record before it and after it. */
static const char *format_by_length(fmmd_bytes file)
{
    if (file.size >= 84 && file.size == 84 + 50 * little_endian_at(file, 80))
        return "a binary STL mesh";
    const size_t record = file.size >= 8 ? little_endian_at(file, 0) : 0;
    if (record > 0 && record <= file.size - 8 && little_endian_at(file, 4 + record) == record)
        return "a binary file of Fortran records, as DCD and Gadget's formats 1 and 2 are";
    return NULL;
}

static fmmd_status refuse_binary(fmmd_bytes file, bool begins_as_text, fmmd_error *error)
{
    const char *format = NULL, *cure = NULL;
    for (size_t i = 0; i < FMMD_COUNT_OF(signatures) && !format; i++)
        if (starts_with(file, signatures[i].signature)) {
            format = signatures[i].format;
            cure = signatures[i].cure;
        }
    format = format ? format : format_by_length(file);
    const size_t zero = text_before(file, '\0').size;
    if (!format && begins_as_text)
        return FMMD_FAIL(
            error, FMMD_MALFORMED, NULL,
            "it begins as text, but byte %zu is zero; it is damaged, or binary from there", zero);
    return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL, "it is %s, which is not supported; %s",
                     format ? format : "a binary file of an unknown format",
                     cure ? cure : "save the particles as CSV, .npy or HDF5");
}

fmmd_status expect_text(fmmd_bytes file, fmmd_error *error)
{
    const fmmd_bytes start = text_before(file, '\0');
    const size_t count = FMMD_MIN(start.size, (size_t)16 * SAMPLE);
    size_t controls = 0;
    for (size_t i = 0; i < count; i++)
        controls += is_control(((const unsigned char *)file.data)[i]);
    const bool is_noise = controls > 2 + count / 32;
    if (start.size == file.size && !is_noise)
        return FMMD_OK;
    return refuse_binary(file, controls == 0 && count > 8 && contains(start, "\n"), error);
}
