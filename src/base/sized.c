#include "base/sized.h"

#include "base/error.h"
#include "base/memory.h"

#include <string.h>

/* No public struct will be this large, so a larger `size` was never initialised. */
enum { LARGEST_STRUCT = 4096 };

fmmd_status fmmd_sized_read(void *ours, size_t size, const void *theirs, const char *name,
                            fmmd_error *error)
{
    memset(ours, 0, size);
    if (theirs) {
        size_t their_size = *(const size_t *)theirs;
        if (their_size < sizeof(size_t) || their_size > LARGEST_STRUCT)
            return FMMD_FAIL(error, FMMD_INVALID, "size",
                             "the %s has size %zu; start it from its _INIT macro", name,
                             their_size);
        for (size_t i = size; i < their_size; i++)
            if (((const char *)theirs)[i] != 0)
                return FMMD_FAIL(error, FMMD_UNSUPPORTED, "size",
                                 "the %s sets a member that needs a newer library", name);
        memcpy(ours, theirs, FMMD_MIN(size, their_size));
    }
    *(size_t *)ours = size;
    return FMMD_OK;
}

void fmmd_sized_write(void *theirs, const void *ours, size_t size)
{
    if (!theirs)
        return;
    size_t common = FMMD_MIN(size, *(size_t *)theirs);
    if (common > sizeof(size_t))
        memcpy((size_t *)theirs + 1, (const size_t *)ours + 1, common - sizeof(size_t));
}
