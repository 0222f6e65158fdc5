#include "store/seal.h"

#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#define NAME "fmmd-store "
#define FORMAT NAME "1 "

/* Where the lines start. */
enum {
    CHECKSUM_LINE = 17,
    SEAL_CHECKSUM = sizeof FORMAT - 1,
    FILE_CHECKSUM = SEAL_CHECKSUM + CHECKSUM_LINE,
    KEY = FILE_CHECKSUM + CHECKSUM_LINE
};
_Static_assert(KEY + NAME_MAX + FMMD_LABEL_SIZE + 2 < FMMD_SEAL_SIZE, "the seal must hold it all");

static void put_checksum(char *line, uint64_t checksum)
{
    (void)snprintf(line, CHECKSUM_LINE, "%016" PRIx64, checksum);
    line[CHECKSUM_LINE - 1] = '\n';
}

static bool has_checksum(const char *line, uint64_t checksum)
{
    char expected[CHECKSUM_LINE];
    put_checksum(expected, checksum);
    return memcmp(line, expected, CHECKSUM_LINE) == 0;
}

static uint64_t seal_checksum(const char *seal)
{
    return XXH3_64bits(seal + FILE_CHECKSUM, FMMD_SEAL_SIZE - FILE_CHECKSUM);
}

/* Reads in pieces that stay in cache. A mapping would swell the process by the file's size. */
static fmmd_status file_checksum(int fd, const char *path, uint64_t *checksum, fmmd_error *error)
{
    enum { PIECE = 256 << 10 };
    fmmd_status status = FMMD_OK;
    char *piece = fmmd_alloc(PIECE, 1);
    XXH3_state_t *state = XXH3_createState();
    if (!piece || !state || XXH3_64bits_reset(state) != XXH_OK)
        status = FMMD_FAIL_MEMORY(error, "a checksum");

    for (off_t offset = FMMD_SEAL_SIZE; !status;) {
        ssize_t size = pread(fd, piece, PIECE, offset);
        if (size > 0) {
            (void)XXH3_64bits_update(state, piece, (size_t)size);
            offset += size;
        } else if (size == 0) {
            *checksum = XXH3_64bits_digest(state);
            break;
        } else if (errno != EINTR) {
            status = FMMD_FAIL(error, FMMD_IO, NULL, "cannot read %s: %s", path, strerror(errno));
        }
    }
    (void)XXH3_freeState(state);
    fmmd_free(piece);
    return status;
}

fmmd_status fmmd_seal_write(int fd, const char *path, const char *key, const char *label,
                            fmmd_error *error)
{
    if (strlen(label) >= FMMD_LABEL_SIZE || strchr(label, '\n'))
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "the label of %s is not one short line", path);
    uint64_t checksum;
    fmmd_status status = file_checksum(fd, path, &checksum, error);
    if (status)
        return status;

    char seal[FMMD_SEAL_SIZE] = FORMAT;
    put_checksum(seal + FILE_CHECKSUM, checksum);
    (void)snprintf(seal + KEY, sizeof seal - KEY, "%s\n%s\n", key, label);
    put_checksum(seal + SEAL_CHECKSUM, seal_checksum(seal));

    errno = ENOSPC; /* what a short write means */
    if (pwrite(fd, seal, sizeof seal, 0) != (ssize_t)sizeof seal)
        return FMMD_FAIL(error, FMMD_IO, NULL, "cannot write %s: %s", path, strerror(errno));
    return FMMD_OK;
}

static fmmd_status reject(const char *path, const char *fault, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "%s %s", path, fault);
}

bool fmmd_seal_is_newer(int fd)
{
    char start[sizeof NAME + 8] = "";
    return pread(fd, start, sizeof start - 1, 0) > 0 && strncmp(start, NAME, strlen(NAME)) == 0 &&
           strtol(start + strlen(NAME), NULL, 10) > 1;
}

fmmd_status fmmd_seal_check(int fd, const char *path, const char *key, bool whole,
                            char label[FMMD_LABEL_SIZE], fmmd_error *error)
{
    char seal[FMMD_SEAL_SIZE + 1] = "";
    ssize_t size = pread(fd, seal, FMMD_SEAL_SIZE, 0);
    if (size < 0)
        return FMMD_FAIL(error, FMMD_IO, NULL, "cannot read %s: %s", path, strerror(errno));
    if (fmmd_seal_is_newer(fd))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL, "%s is in a newer format", path);
    if (memcmp(seal, FORMAT, SEAL_CHECKSUM) != 0)
        return reject(path, "is not one of fmmd's files", error);
    if (size < FMMD_SEAL_SIZE || !has_checksum(seal + SEAL_CHECKSUM, seal_checksum(seal)))
        return reject(path, "has a damaged header", error);

    size_t length = strlen(key);
    if (strncmp(seal + KEY, key, length) != 0 || seal[KEY + length] != '\n')
        return reject(path, "was written under another name", error);
    const char *line = seal + KEY + length + 1;
    (void)snprintf(label, FMMD_LABEL_SIZE, "%.*s", (int)strcspn(line, "\n"), line);
    if (!whole)
        return FMMD_OK;

    uint64_t checksum;
    fmmd_status status = file_checksum(fd, path, &checksum, error);
    if (!status && !has_checksum(seal + FILE_CHECKSUM, checksum))
        return reject(path, "is cut short or altered", error);
    return status;
}
