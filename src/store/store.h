/* Records as files in a folder, one for each key. A file appears whole or not at all, and one that
 * has been damaged or renamed is never returned. The store does not know what records mean.
 *
 * There is no state but the files: any thread may call any function. Of two calls that change one
 * key at once, either may win. */
#ifndef FMMD_STORE_STORE_H
#define FMMD_STORE_STORE_H

#include "base/record.h"
#include "store/seal.h"

#include <fmmd/types.h>

/* The endings of file names: complete, being written, and set aside as damaged. */
#define FMMD_STORE_WHOLE ".h5"
#define FMMD_STORE_TEMPORARY ".tmp"
#define FMMD_STORE_ASIDE ".bad"

/* Creates the folder and its parents, for the owner alone. */
fmmd_status fmmd_store_prepare(const char *folder, fmmd_error *error);

/* A key is a file name, less ".h5". `label` is one short line that can be read without the rest. A
 * file of a newer format is not replaced. */
fmmd_status fmmd_store_save(const char *folder, const char *key, const char *label,
                            const fmmd_record *record, fmmd_error *error);

/* Locks a temporary file that is open for writing. Its writer holds that lock, so success means
 * that no other process is writing it. The lock ends when `fd` is closed. */
bool fmmd_store_lock_temporary(int fd);

bool fmmd_store_has(const char *folder, const char *key);

/* Fills an empty record, or on failure leaves it empty. A bad file gives FMMD_MALFORMED, and one of
 * a newer format FMMD_UNSUPPORTED. */
fmmd_status fmmd_store_load(const char *folder, const char *key, fmmd_record *record,
                            fmmd_error *error);

fmmd_status fmmd_store_label(const char *folder, const char *key, char label[FMMD_LABEL_SIZE],
                             fmmd_error *error);

/* Marks a file as used now, and returns whether it is there. */
bool fmmd_store_touch(const char *folder, const char *key);

/* Renames a bad file, so that it is never read again, and yet can be looked at. */
fmmd_status fmmd_store_set_aside(const char *folder, const char *key, fmmd_error *error);

/* A key that is not there is no failure, and a file of a newer format stays. */
fmmd_status fmmd_store_remove(const char *folder, const char *key, fmmd_error *error);

/* Visits each key, in no particular order. A folder that cannot be read has none. */
void fmmd_store_list(const char *folder, void (*visit)(void *context, const char *key),
                     void *context);

#endif
