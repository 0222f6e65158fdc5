#include "store/store.h"

#include "base/error.h"
#include "store/datasets.h"
#include "store/seal.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static fmmd_status fail(const char *action, const char *path, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_IO, NULL, "cannot %s %s: %s", action, path, strerror(errno));
}

static fmmd_status make_path(char path[PATH_MAX], const char *folder, const char *key,
                             const char *ending, fmmd_error *error)
{
    if (snprintf(path, PATH_MAX, "%s/%s%s", folder, key, ending) < PATH_MAX)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_IO, NULL, "the path is too long: %s", folder);
}

fmmd_status fmmd_store_prepare(const char *folder, fmmd_error *error)
{
    char path[PATH_MAX];
    fmmd_status status = make_path(path, folder, "", "", error);
    if (status)
        return status;
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, S_IRWXU) != 0 && errno != EEXIST)
            return fail("create", path, error);
        *slash = '/';
    }
    return access(path, W_OK | X_OK) == 0 ? FMMD_OK : fail("write to", path, error);
}

/* Makes a rename or a removal outlast a power cut. Some file systems cannot, and need not. */
static void sync_folder(const char *folder)
{
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        (void)fsync(fd);
        (void)close(fd);
    }
}

static bool is_newer(const char *path)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const bool newer = fd >= 0 && fmmd_seal_is_newer(fd);
    if (fd >= 0)
        (void)close(fd);
    return newer;
}

/* This uses fcntl, because HDF5 may flock the same file: HDF5_USE_FILE_LOCKING can force it to. */
bool fmmd_store_lock_temporary(int fd)
{
    return fcntl(fd, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0;
}

fmmd_status fmmd_store_save(const char *folder, const char *key, const char *label,
                            const fmmd_record *record, fmmd_error *error)
{
    char path[PATH_MAX], temporary[PATH_MAX];
    fmmd_status status = make_path(path, folder, key, FMMD_STORE_WHOLE, error);
    if (!status)
        status = make_path(temporary, folder, key, ".XXXXXX" FMMD_STORE_TEMPORARY, error);
    if (status)
        return status;
    if (is_newer(path))
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL, "%s is in a newer format", path);
    int fd = mkostemps(temporary, sizeof FMMD_STORE_TEMPORARY - 1, O_CLOEXEC);
    if (fd < 0)
        return fail("create", temporary, error);

    (void)fmmd_store_lock_temporary(fd);
    status = fmmd_datasets_write(temporary, FMMD_SEAL_SIZE, record, error);
    if (!status)
        status = fmmd_seal_write(fd, temporary, key, label, error);
    if (!status && fsync(fd) != 0)
        status = fail("write", temporary, error);
    if (!status && rename(temporary, path) != 0)
        status = fail("create", path, error);
    (void)close(fd);

    if (status)
        (void)unlink(temporary);
    else
        sync_folder(folder);
    return status;
}

bool fmmd_store_has(const char *folder, const char *key)
{
    char path[PATH_MAX];
    return !make_path(path, folder, key, FMMD_STORE_WHOLE, NULL) && access(path, F_OK) == 0;
}

/* Checks the seal, and with a `record` also the whole file, which it then reads. */
static fmmd_status read_file(const char *folder, const char *key, char label[FMMD_LABEL_SIZE],
                             fmmd_record *record, fmmd_error *error)
{
    char path[PATH_MAX];
    fmmd_status status = make_path(path, folder, key, FMMD_STORE_WHOLE, error);
    if (status)
        return status;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return fail("open", path, error);
    status = fmmd_seal_check(fd, path, key, record != NULL, label, error);
    (void)close(fd);
    return status || !record ? status : fmmd_datasets_read(path, record, error);
}

fmmd_status fmmd_store_load(const char *folder, const char *key, fmmd_record *record,
                            fmmd_error *error)
{
    char label[FMMD_LABEL_SIZE];
    return read_file(folder, key, label, record, error);
}

fmmd_status fmmd_store_label(const char *folder, const char *key, char label[FMMD_LABEL_SIZE],
                             fmmd_error *error)
{
    return read_file(folder, key, label, NULL, error);
}

bool fmmd_store_touch(const char *folder, const char *key)
{
    char path[PATH_MAX];
    return !make_path(path, folder, key, FMMD_STORE_WHOLE, NULL) &&
           (utimensat(AT_FDCWD, path, NULL, 0) == 0 || access(path, F_OK) == 0);
}

fmmd_status fmmd_store_set_aside(const char *folder, const char *key, fmmd_error *error)
{
    char path[PATH_MAX], aside[PATH_MAX];
    FMMD_TRY(make_path(path, folder, key, FMMD_STORE_WHOLE, error));
    FMMD_TRY(make_path(aside, folder, key, FMMD_STORE_ASIDE, error));
    return rename(path, aside) == 0 ? FMMD_OK : fail("rename", path, error);
}

fmmd_status fmmd_store_remove(const char *folder, const char *key, fmmd_error *error)
{
    char path[PATH_MAX];
    fmmd_status status = make_path(path, folder, key, FMMD_STORE_WHOLE, error);
    if (status || !fmmd_store_has(folder, key) || is_newer(path))
        return status;
    if (unlink(path) != 0 && errno != ENOENT)
        return fail("remove", path, error);
    sync_folder(folder);
    return FMMD_OK;
}

void fmmd_store_list(const char *folder, void (*visit)(void *context, const char *key),
                     void *context)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        const char *dot = strrchr(entry->d_name, '.');
        if (!dot || strcmp(dot, FMMD_STORE_WHOLE) != 0)
            continue;
        char key[NAME_MAX + 1];
        (void)snprintf(key, sizeof key, "%.*s", (int)(dot - entry->d_name), entry->d_name);
        visit(context, key);
    }
    (void)closedir(listing);
}
