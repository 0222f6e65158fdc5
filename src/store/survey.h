/* One look at every file of a folder: how much they hold, and which are the first to evict. */
#ifndef FMMD_STORE_SURVEY_H
#define FMMD_STORE_SURVEY_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

typedef struct fmmd_surveyed_file {
    char name[NAME_MAX + 1];
    size_t bytes;
    struct timespec used;
    bool is_aside;
} fmmd_surveyed_file;

/* Starts as {0}; release `oldest` with fmmd_free. */
typedef struct fmmd_survey {
    size_t count, bytes; /* of all files */
    /* Some of the files, with the first to evict last. Those that were set aside are evicted
     * first, and then the least recently used. No file that is left out comes before these. */
    fmmd_surveyed_file *oldest;
    size_t n_oldest;
} fmmd_survey;

/* Replaces a survey, and removes temporary files whose writers have died. It keeps from half of
 * `most` to `most` of the oldest files, or a hundred or two if that is more or memory is short.
 * Files of a newer format are left out. */
void fmmd_survey_take(fmmd_survey *survey, const char *folder, size_t most);

/* How many bytes a file has, or 0 if it is absent or a survey would leave it out. */
size_t fmmd_survey_file_size(const char *path);

#endif
