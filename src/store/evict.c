#include "store/evict.h"

#include "base/memory.h"
#include "store/store.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

typedef struct file {
    char name[NAME_MAX + 1];
    size_t bytes;
    double used; /* the time of last use; 0 if it is set aside */
} file;

typedef struct folder {
    DIR *listing;
    file *files; /* the least recently used last */
    size_t count, bytes;
} folder;

static bool ends_with(const char *name, const char *ending)
{
    const char *dot = strrchr(name, '.');
    return dot && strcmp(dot, ending) == 0;
}

/* A temporary file is abandoned if nobody holds its lock. A writer takes the lock just after
 * creating the file, so a new and empty one is left alone. */
static bool is_abandoned(int fd, const struct stat *status)
{
    enum { GRACE_SECONDS = 2 };
    return (status->st_size > 0 || time(NULL) - status->st_mtime > GRACE_SECONDS) &&
           fmmd_store_lock_temporary(fd);
}

static void scan_file(folder *f, const char *name)
{
    const bool is_temporary = ends_with(name, FMMD_STORE_TEMPORARY);
    const bool is_aside = ends_with(name, FMMD_STORE_ASIDE);
    if (!is_temporary && !is_aside && !ends_with(name, FMMD_STORE_WHOLE))
        return;
    struct stat status;
    const int fd = openat(dirfd(f->listing), name,
                          (is_temporary ? O_RDWR : O_RDONLY) | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
    if (fd < 0)
        return;
    const bool is_ours =
        fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && !fmmd_seal_is_newer(fd);
    if (is_ours && is_temporary && is_abandoned(fd, &status))
        (void)unlinkat(dirfd(f->listing), name, 0);
    (void)close(fd);
    if (!is_ours || is_temporary || !fmmd_reserve(&f->files, f->count + 1, sizeof *f->files))
        return;
    file *entry = &f->files[f->count++];
    memcpy(entry->name, name, strlen(name) + 1);
    entry->bytes = (size_t)status.st_size;
    entry->used =
        is_aside ? 0 : (double)status.st_mtim.tv_sec + 1e-9 * (double)status.st_mtim.tv_nsec;
    f->bytes += entry->bytes;
}

static int newest_first(const void *left, const void *right)
{
    const double a = ((const file *)left)->used, b = ((const file *)right)->used;
    return (a < b) - (a > b);
}

static folder scan_folder(const char *path)
{
    folder f = {.listing = opendir(path)};
    for (const struct dirent *entry; f.listing && (entry = readdir(f.listing));)
        scan_file(&f, entry->d_name);
    if (f.count > 0)
        qsort(f.files, f.count, sizeof *f.files, newest_first);
    return f;
}

static bool has_one_aside(const folder *f)
{
    return f->count > 0 && f->files[f->count - 1].used == 0;
}

static folder *folder_to_evict_from(folder both[2])
{
    for (int i = 0; i < 2; i++)
        if (has_one_aside(&both[i]))
            return &both[i];
    return &both[both[1].count > 0 && (both[0].count <= 1 || both[1].bytes > both[0].bytes)];
}

size_t fmmd_store_evict(const char *const folders[2], size_t budget)
{
    folder both[2] = {scan_folder(folders[0]), scan_folder(folders[1])};
    while (both[0].bytes + both[1].bytes > budget) {
        folder *f = folder_to_evict_from(both);
        if (f->count == 0)
            break;
        f->bytes -= f->files[--f->count].bytes;
        (void)unlinkat(dirfd(f->listing), f->files[f->count].name, 0);
    }
    for (int i = 0; i < 2; i++) {
        if (both[i].listing)
            (void)closedir(both[i].listing);
        fmmd_free(both[i].files);
    }
    return both[0].bytes + both[1].bytes;
}
