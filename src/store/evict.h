/* Keeping a store's two folders within a size. Any thread may call, and several processes may keep
 * the same folders.
 *
 * Damaged files that were set aside go first. After them goes the least recently used file of
 * whichever folder holds more bytes, so each folder is sure of half the budget. The newest file
 * of the first folder goes last of all. Files of a newer format are neither counted nor removed.
 *
 * Looking at every file is costly, so an evictor works from its last survey of the folders, and
 * adds its own changes to that. It surveys them again:
 *
 * - when it has changed a 32nd of the files, or added a 32nd of the budget. So a change costs
 *   about 32 looks at a file, and processes that miss each other's files exceed the budget by at
 *   most a 32nd each;
 * - when it has used up the survey's list of the oldest files;
 * - when someone else has changed a folder, but for at most a 20th of the time. */
#ifndef FMMD_STORE_EVICT_H
#define FMMD_STORE_EVICT_H

#include "store/survey.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct fmmd_evictor {
    const char *folders[2];
    size_t budget;
    atomic_size_t bytes; /* in both folders, as far as is known; anyone may read this */

    pthread_mutex_t lock; /* guards what follows */
    fmmd_survey surveys[2];
    size_t generation;           /* how many surveys there have been */
    size_t changes, added;       /* files and bytes, since the last survey */
    size_t under_way;            /* changes that have begun and not ended */
    struct timespec modified[2]; /* the folders' times, after the last change of its own */
    bool is_outdated;            /* someone else has changed a folder since the survey */
    double rest_until;           /* before this time, that is no reason for a survey */
} fmmd_evictor;

/* Surveys the folders, whose paths it borrows, and evicts down to `budget` bytes. */
void fmmd_evictor_start(fmmd_evictor *evictor, const char *first, const char *second,
                        size_t budget);

/* An evictor that is all zeros is ignored. */
void fmmd_evictor_stop(fmmd_evictor *evictor);

typedef struct fmmd_file_change {
    int folder;
    char path[PATH_MAX];
    size_t bytes, generation; /* when it began */
} fmmd_file_change;

/* Call these around each saving or removal of a key in one of the two folders, whether or not it
 * succeeds. The second evicts down to the budget. */
void fmmd_evictor_begin(fmmd_evictor *evictor, const char *folder, const char *key,
                        fmmd_file_change *change);
void fmmd_evictor_end(fmmd_evictor *evictor, const fmmd_file_change *change);

#endif
