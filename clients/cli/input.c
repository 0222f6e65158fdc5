#include "input.h"
#include "lines.h"
#include "read_hdf5.h"
#include "read_npy.h"
#include "read_pqr.h"
#include "read_text.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

bool has_ending(const char *name, const char *ending)
{
    const size_t length = strlen(name), tail = strlen(ending);
    return length >= tail && strcasecmp(name + length - tail, ending) == 0;
}

/* The signature may follow a user block, as in MATLAB's files. */
bool is_hdf5(fmmd_bytes file)
{
    for (size_t offset = 0; offset < file.size; offset = offset ? 2 * offset : 512)
        if (starts_with((fmmd_bytes){(const char *)file.data + offset, file.size - offset},
                        "\x89HDF\r\n\x1A\n"))
            return true;
    return false;
}

/* By a byte-order mark, or else by the zeros in a first character that is ASCII. Anything else is
 * read as it is, since all that matters in it is ASCII. */
static const char *wide_encoding(fmmd_bytes file)
{
    const unsigned char *b = file.data;
    if (file.size < 4)
        return NULL;
    if (b[0] && !b[2] && !b[3] && (!b[1] || (b[0] == 0xFF && b[1] == 0xFE)))
        return "UTF-32LE";
    if (!b[0] && !b[1] && b[3])
        return "UTF-32BE";
    if ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1]))
        return "UTF-16LE";
    return (b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1]) ? "UTF-16BE" : NULL;
}

static fmmd_status narrow(fmmd_bytes file, const char *encoding, fmmd_text *text, fmmd_error *error)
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

/* The first atom of a molecule, if it comes before anything like a header or a number; or nothing.
 */
static fmmd_bytes first_atom(fmmd_bytes text)
{
    for (cursor at = cursor_at(text); at.next < at.end;) {
        const fmmd_bytes line = trimmed(take_line(&at));
        const char *start = line.data;
        if ((starts_with(line, "ATOM ") || starts_with(line, "HETATM")) &&
            memchr(start, '.', line.size))
            return line;
        if (line.size > 0 && *start != '#' &&
            (line.size < 3 || *start < 'A' || *start > 'Z' || start[1] < 'A'))
            break;
    }
    return (fmmd_bytes){0};
}

/* Where PQR has a charge and a radius, PDB has two other numbers, each in six columns. */
static bool is_pdb(fmmd_bytes atom)
{
    const char *text = atom.data;
    return atom.size >= 66 && text[57] == '.' && text[63] == '.' &&
           (atom.size == 66 || text[66] == ' ');
}

static fmmd_status parse_text(fmmd_bytes text, const char *name, const reading *how, table *out,
                              fmmd_error *error)
{
    if (starts_with(text, "\xEF\xBB\xBF"))
        text = (fmmd_bytes){(const char *)text.data + 3, text.size - 3};
    const char *zero = memchr(text.data, 0, text.size);
    if (zero)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "it is not text, .npy or HDF5, or is damaged: byte %zu is zero",
                         (size_t)(zero - (const char *)text.data));
    const fmmd_bytes atom = first_atom(text);
    if (has_ending(name, ".pdb") || (is_pdb(atom) && !has_ending(name, ".pqr")))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "a PDB file has no charges; pdb2pqr assigns them");
    const bool is_pqr = has_ending(name, ".pqr") || atom.size > 0;
    return (is_pqr ? read_pqr : read_text_table)(text, how, out, error);
}

static fmmd_status parse(fmmd_bytes file, const char *name, const reading *how, table *out,
                         fmmd_error *error)
{
    if (starts_with(file, "\x93NUMPY"))
        return read_npy(file, how, out, error);
    if (is_hdf5(file))
        return read_hdf5(file, how, out, error);
    if (starts_with(file, "\x1F\x8B"))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "it is compressed; use zcat FILE | fmmctl eval -");
    if (starts_with(file, "PK\x03\x04") || starts_with(file, "\xD0\xCF\x11\xE0"))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "it is a workbook or an archive; save the table as CSV or .npy");

    const char *encoding = wide_encoding(file);
    if (!encoding)
        return parse_text(file, name, how, out, error);
    fmmd_text text = {0};
    fmmd_status status = narrow(file, encoding, &text, error);
    if (!status)
        status = parse_text((fmmd_bytes){text.data, text.size}, name, how, out, error);
    fmmd_free(text.data);
    return status;
}

fmmd_status input_parse(fmmd_bytes file, const char *name, const reading *how, table *out,
                        fmmd_error *error)
{
    FMMD_TRY(parse(file, name, how, out, error));
    return table_check(out, error);
}

static fmmd_status read_all(int fd, fmmd_text *text, fmmd_error *error)
{
    struct stat status;
    size_t wanted =
        1 + (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) ? (size_t)status.st_size : 1 << 16);
    for (ssize_t got = 1; got != 0; wanted = text->size + 1) {
        if (!fmmd_reserve(&text->data, wanted, 1))
            return FMMD_FAIL_MEMORY(error, "its contents");
        got = read(fd, text->data + text->size, fmmd_block_size(text->data) - text->size);
        if (got < 0 && errno != EINTR)
            return FMMD_FAIL(error, FMMD_IO, NULL, "cannot read it: %s", strerror(errno));
        text->size += got > 0 ? (size_t)got : 0;
    }
    return FMMD_OK;
}

fmmd_status input_load(const char *path, const reading *how, table *out, fmmd_error *error)
{
    const int fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return FMMD_FAIL(error, FMMD_IO, NULL, "cannot open it: %s", strerror(errno));
    fmmd_text text = {0};
    fmmd_status status = read_all(fd, &text, error);
    (void)close(fd);
    if (!status)
        status = input_parse((fmmd_bytes){text.data, text.size}, path, how, out, error);
    fmmd_free(text.data);
    return status;
}
