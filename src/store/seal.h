/* HDF5 may crash on a damaged file, so checksums are verified before HDF5 sees it. They are in the
 * seal: text in the user block, the first bytes of the file, which HDF5 leaves alone:
 *
 *     fmmd-store VERSION CHECKSUM    of the rest of the seal
 *     CHECKSUM                       of everything after the seal
 *     KEY
 *     LABEL
 *
 * Zeros fill the remainder. A checksum is XXH3's 64 bits, as 16 hexadecimal digits. */
#ifndef FMMD_STORE_SEAL_H
#define FMMD_STORE_SEAL_H

#include <fmmd/types.h>
#include <stdbool.h>

enum { FMMD_SEAL_SIZE = 4096, FMMD_LABEL_SIZE = 2048 };

/* `path` is for messages. */
fmmd_status fmmd_seal_write(int fd, const char *path, const char *key, const char *label,
                            fmmd_error *error);

/* Whether the file's VERSION is later than this release's. */
bool fmmd_seal_is_newer(int fd);

/* Checks the seal itself, and if `whole`, what follows it too. */
fmmd_status fmmd_seal_check(int fd, const char *path, const char *key, bool whole,
                            char label[FMMD_LABEL_SIZE], fmmd_error *error);

#endif
