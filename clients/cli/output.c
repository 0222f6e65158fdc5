#include "output.h"
#include "write_hdf5.h"
#include "write_table.h"
#include "write_vtk.h"

#include "base/memory.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static const struct {
    const char *name;
    results_writer *write;
} formats[] = {{"csv", write_csv}, {"txt", write_csv},   {"tsv", write_tsv}, {"npy", write_npy},
               {"h5", write_hdf5}, {"hdf5", write_hdf5}, {"vtk", write_vtk}};

static char temporary[PATH_MAX];
static volatile sig_atomic_t has_temporary;

static void abandon(int signal_number)
{
    if (has_temporary)
        (void)unlink(temporary);
    (void)signal(signal_number, SIG_DFL);
    (void)raise(signal_number);
}

static fmmd_status choose_format(output *out, const char *format, fmmd_error *error)
{
    if (!format) {
        const char *slash = strrchr(out->path, '/'), *dot = strrchr(slash ? slash : out->path, '.');
        format = dot ? dot + 1 : "csv";
    }
    for (size_t i = 0; i < FMMD_COUNT_OF(formats); i++)
        if (strcasecmp(format, formats[i].name) == 0)
            out->write = formats[i].write;
    return out->write
               ? FMMD_OK
               : FMMD_FAIL(error, FMMD_INVALID, NULL,
                           "results cannot be written as \"%.40s\"; end the name in .csv, .tsv, "
                           ".npy, .h5 or .vtk, or give one of those as --format",
                           format);
}

static fmmd_status cannot_write(const output *out, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_IO, NULL, "cannot write %.300s: %s", out->path, strerror(errno));
}

/* `old` describes the file to be replaced, or is NULL. */
static fmmd_status open_temporary(output *out, const struct stat *old, fmmd_error *error)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    char real[PATH_MAX];
    if (old && (access(out->path, W_OK) != 0 || !realpath(out->path, real)))
        return cannot_write(out, error);
    if (old) /* A link stays a link. */
        memcpy(out->path, real, strlen(real) + 1);
    for (size_t i = 0; i < FMMD_COUNT_OF(endings); i++)
        if (signal(endings[i], abandon) == SIG_IGN)
            (void)signal(endings[i], SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);

    errno = ENAMETOOLONG;
    const int fd = snprintf(temporary, sizeof temporary, "%s.XXXXXX", out->path) < PATH_MAX
                       ? mkstemp(temporary)
                       : -1;
    has_temporary = fd >= 0;
    const mode_t mask = umask(0);
    (void)umask(mask);
    if (fd < 0 || !(out->stream = fdopen(fd, "wb")))
        return cannot_write(out, error);
    (void)fchmod(fd, old ? old->st_mode & ACCESSPERMS : DEFFILEMODE & ~mask);
    return FMMD_OK;
}

fmmd_status output_open(output *out, const char *path, const char *format, fmmd_error *error)
{
    const bool is_standard = !path || strcmp(path, "-") == 0;
    if (snprintf(out->path, sizeof out->path, "%s", is_standard ? "standard output" : path) >=
        PATH_MAX)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "the path of the output is too long");
    FMMD_TRY(choose_format(out, format, error));
    if (is_standard) {
        out->stream = stdout;
        return FMMD_OK;
    }
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    if (!exists || (S_ISREG(old.st_mode) && strcmp(path, "/dev/stdout") != 0))
        return open_temporary(out, exists ? &old : NULL, error);
    out->stream = fopen(path, "ab"); /* A pipe or a device is not to be replaced. */
    return out->stream ? FMMD_OK : cannot_write(out, error);
}

fmmd_status output_write(output *out, const results *r, fmmd_error *error)
{
    FMMD_TRY(out->write(out->stream, r, error));
    if (fflush(out->stream) != 0 || ferror(out->stream) ||
        (has_temporary && (fsync(fileno(out->stream)) != 0 || rename(temporary, out->path) != 0)))
        return cannot_write(out, error);
    has_temporary = false;
    return FMMD_OK;
}

void output_close(output *out)
{
    if (out->stream && out->stream != stdout)
        (void)fclose(out->stream);
    if (has_temporary)
        (void)unlink(temporary);
    has_temporary = false;
}
