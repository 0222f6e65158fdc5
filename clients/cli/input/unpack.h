/* Compressed input, and the limit on what it may unpack to. */
#ifndef FMMCTL_UNPACK_H
#define FMMCTL_UNPACK_H

#include "base/error.h"
#include "base/text.h"

/* Refuses `unpacked` bytes from a file of `packed` bytes if they are past the limit. `cure` tells
 * the user how to do without compression. */
fmmd_status expect_modest(size_t unpacked, size_t packed, const char *cure, fmmd_error *error);

bool is_gzip(fmmd_bytes file);

/* Joins all the members. Free `out` whatever the outcome. */
fmmd_status gunzip(fmmd_bytes file, fmmd_text *out, fmmd_error *error);

#endif
