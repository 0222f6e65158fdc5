/* Records as files in a folder, one for each key. A file appears whole or not at all, and one that
 * has been damaged or renamed is never returned. The store does not know what records mean.
 *
 * There is no state but the files: any thread may call any function. Of two calls that change one
 * key at once, either may win. */
#ifndef FMMD_STORE_STORE_H
#define FMMD_STORE_STORE_H

#include "base/record.h"

#include <fmmd/types.h>

enum { FMMD_LABEL_SIZE = 2048 };

/* Creates the folder and its parents, for the owner alone. */
fmmd_status fmmd_store_prepare(const char *folder, fmmd_error *error);

/* A key is a file name, less ".h5". `label` is one short line that can be read without the rest. */
fmmd_status fmmd_store_save(const char *folder, const char *key, const char *label,
                            const fmmd_record *record, fmmd_error *error);

bool fmmd_store_has(const char *folder, const char *key);

/* Fills an empty record, or on failure leaves it empty. A bad file gives FMMD_MALFORMED. */
fmmd_status fmmd_store_load(const char *folder, const char *key, fmmd_record *record,
                            fmmd_error *error);

fmmd_status fmmd_store_label(const char *folder, const char *key, char label[FMMD_LABEL_SIZE],
                             fmmd_error *error);

/* A key that is not there is no failure. */
fmmd_status fmmd_store_remove(const char *folder, const char *key, fmmd_error *error);

/* Visits each key, in no particular order. A folder that cannot be read has none. */
void fmmd_store_list(const char *folder, void (*visit)(void *context, const char *key),
                     void *context);

#endif
