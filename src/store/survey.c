#include "store/survey.h"

#include "base/memory.h"
#include "store/store.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The memory budget never refuses a list of this length. */
enum { SHORT_LIST = (FMMD_SMALL_BLOCK - 1) / sizeof(fmmd_surveyed_file) };

enum { OPEN_FLAGS = O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW };

static bool ends_with(const char *name, const char *ending)
{
    const char *dot = strrchr(name, '.');
    return dot && strcmp(dot, ending) == 0;
}

static bool is_ours(int fd, struct stat *status)
{
    return fstat(fd, status) == 0 && S_ISREG(status->st_mode) && !fmmd_seal_is_newer(fd);
}

/* A temporary file is abandoned if nobody holds its lock. A writer takes the lock just after
 * creating the file, so a new and empty one is left alone. */
static bool is_abandoned(int fd, const struct stat *status)
{
    enum { GRACE_SECONDS = 2 };
    return (status->st_size > 0 || time(NULL) - status->st_mtime > GRACE_SECONDS) &&
           fmmd_store_lock_temporary(fd);
}

/* Returns whether the file counts, and then describes it. */
static bool examine(int folder, const char *name, fmmd_surveyed_file *file)
{
    const bool is_temporary = ends_with(name, FMMD_STORE_TEMPORARY);
    const bool is_aside = ends_with(name, FMMD_STORE_ASIDE);
    if (!is_temporary && !is_aside && !ends_with(name, FMMD_STORE_WHOLE))
        return false;
    const int fd = openat(folder, name, (is_temporary ? O_RDWR : O_RDONLY) | OPEN_FLAGS);
    if (fd < 0)
        return false;
    struct stat status;
    const bool counts = is_ours(fd, &status);
    if (counts && is_temporary && is_abandoned(fd, &status))
        (void)unlinkat(folder, name, 0);
    (void)close(fd);
    if (!counts || is_temporary)
        return false;
    *file = (fmmd_surveyed_file){
        .bytes = (size_t)status.st_size, .used = status.st_mtim, .is_aside = is_aside};
    memcpy(file->name, name, strlen(name) + 1);
    return true;
}

static int oldest_first(const void *left, const void *right)
{
    const fmmd_surveyed_file *a = left, *b = right;
    if (a->is_aside != b->is_aside)
        return a->is_aside ? -1 : 1;
    if (a->used.tv_sec != b->used.tv_sec)
        return a->used.tv_sec < b->used.tv_sec ? -1 : 1;
    return (a->used.tv_nsec > b->used.tv_nsec) - (a->used.tv_nsec < b->used.tv_nsec);
}

static int oldest_last(const void *a, const void *b)
{
    return -oldest_first(a, b);
}

/* Whenever the list fills, its newer half is dropped. The oldest file of that half then bars all
 * that are as new. */
static void read_folder(fmmd_survey *survey, DIR *listing, size_t capacity)
{
    fmmd_surveyed_file file, bar = {0};
    bool has_bar = false;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        if (!examine(dirfd(listing), entry->d_name, &file))
            continue;
        survey->count++;
        survey->bytes += file.bytes;
        if (!survey->oldest || (has_bar && oldest_first(&file, &bar) >= 0))
            continue;
        survey->oldest[survey->n_oldest++] = file;
        if (survey->n_oldest == capacity) {
            qsort(survey->oldest, capacity, sizeof file, oldest_first);
            survey->n_oldest = capacity / 2;
            bar = survey->oldest[survey->n_oldest];
            has_bar = true;
        }
    }
    if (survey->oldest)
        qsort(survey->oldest, survey->n_oldest, sizeof file, oldest_last);
}

void fmmd_survey_take(fmmd_survey *survey, const char *folder, size_t most)
{
    fmmd_free(survey->oldest);
    *survey = (fmmd_survey){0};
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    if (most > SHORT_LIST)
        survey->oldest = fmmd_alloc(most, sizeof *survey->oldest);
    if (!survey->oldest) {
        most = SHORT_LIST;
        survey->oldest = fmmd_alloc(most, sizeof *survey->oldest);
    }
    read_folder(survey, listing, most);
    (void)closedir(listing);
}

size_t fmmd_survey_file_size(const char *path)
{
    const int fd = open(path, O_RDONLY | OPEN_FLAGS);
    if (fd < 0)
        return 0;
    struct stat status;
    const size_t bytes = is_ours(fd, &status) ? (size_t)status.st_size : 0;
    (void)close(fd);
    return bytes;
}
