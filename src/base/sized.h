/* Public structs start with their size, so that they can grow. These copy between the caller's
 * version of such a struct and ours. */
#ifndef FMMD_BASE_SIZED_H
#define FMMD_BASE_SIZED_H

#include <fmmd/types.h>

/* Members that the caller lacks become zero, as do all if `theirs` is NULL. Refuses a struct with
 * no size, and a newer one that sets a member which we lack. `name` is the struct's type. */
fmmd_status fmmd_sized_read(void *ours, size_t size, const void *theirs, const char *name,
                            fmmd_error *error);

/* Writes the members that both versions have. `theirs` may be NULL. */
void fmmd_sized_write(void *theirs, const void *ours, size_t size);

#endif
