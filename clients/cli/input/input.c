#include "input.h"
#include "encoding.h"
#include "formats.h"
#include "frames.h"
#include "read_hdf5.h"
#include "read_npy.h"
#include "read_npz.h"
#include "unpack.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The signature may follow a user block, as in MATLAB's files. */
bool is_hdf5(fmmd_bytes file)
{
    for (size_t offset = 0; offset < file.size; offset = offset ? 2 * offset : 512)
        if (starts_with((fmmd_bytes){(const char *)file.data + offset, file.size - offset},
                        "\x89HDF\r\n\x1A\n"))
            return true;
    return false;
}

static fmmd_status parse_text(fmmd_bytes text, const char *name, const reading *how, table *out,
                              fmmd_error *error)
{
    FMMD_TRY(expect_text(text, error));
    return read_any_text(text_after(text, starts_with(text, "\xEF\xBB\xBF") ? 3 : 0), name, how,
                         out, error);
}

static fmmd_status parse_unpacked(fmmd_bytes file, const char *name, const reading *how, table *out,
                                  fmmd_error *error)
{
    table_reader *const read_binary = starts_with(file, "\x93NUMPY")    ? read_npy
                                      : starts_with(file, "PK\x03\x04") ? read_npz
                                      : is_hdf5(file)                   ? read_hdf5
                                                                        : NULL;
    if (read_binary && how->format)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s is for text, and this file is binary",
                         format_flag(how));
    if (read_binary) {
        FMMD_TRY(expect_frame_among(1, how, error));
        return read_binary(file, how, out, error);
    }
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
    fmmd_text unpacked = {0};
    fmmd_status status = FMMD_OK;
    if (is_gzip(file)) {
        status = gunzip(file, &unpacked, error);
        file = (fmmd_bytes){unpacked.data, unpacked.size};
    }
    if (!status)
        status = parse_unpacked(file, name, how, out, error);
    fmmd_free(unpacked.data);
    return status ? status : table_check(out, error);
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
