#include "isolate.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* What the child sends before the columns. Their pointers say only which there are. */
typedef struct outcome {
    fmmd_error error;
    table contents;
} outcome;

static _Noreturn void read_and_send(table_reader *reader, fmmd_bytes file, const reading *how,
                                    int fd)
{
    const rlim_t seconds = 20 + (file.size >> 20);
    (void)setrlimit(RLIMIT_CPU, &(struct rlimit){seconds, seconds});
    (void)setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    (void)signal(SIGINT, SIG_DFL);
    outcome result = {0};
    result.error.status = reader(file, how, &result.contents, &result.error);
    FILE *pipe = fdopen(fd, "wb");
    bool sent = pipe && fwrite(&result, sizeof result, 1, pipe) == 1;
    const table *t = &result.contents;
    for (int role = 0; role < ROLES && sent && !result.error.status; role++)
        sent =
            !t->columns[role] || fwrite(t->columns[role], sizeof(double), t->rows, pipe) == t->rows;
    _exit(!sent || fflush(pipe) != 0);
}

static fmmd_status receive(FILE *pipe, table *out, fmmd_error *error)
{
    outcome result;
    bool is_whole = fread(&result, sizeof result, 1, pipe) == 1;
    if (is_whole && result.error.status)
        return FMMD_FAIL(error, result.error.status, NULL, "%s", result.error.message);
    if (is_whole) {
        *out = result.contents;
        memset(out->columns, 0, sizeof out->columns);
    }
    for (int role = 0; role < ROLES && is_whole; role++)
        if (result.contents.columns[role]) {
            FMMD_TRY(table_reserve(out, role, out->rows, error));
            is_whole = fread(out->columns[role], sizeof(double), out->rows, pipe) == out->rows;
        }
    return is_whole ? FMMD_OK
                    : FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                                "reading it failed; it is damaged, or too large for this machine");
}

fmmd_status read_in_isolation(table_reader *reader, fmmd_bytes file, const reading *how, table *out,
                              fmmd_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return FMMD_FAIL(error, FMMD_IO, NULL, "cannot make a pipe: %s", strerror(errno));
    const pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        read_and_send(reader, file, how, ends[1]);
    }
    FILE *pipe = child > 0 ? fdopen(ends[0], "rb") : NULL;
    const int cause = errno;
    close(ends[1]);
    const fmmd_status status =
        pipe ? receive(pipe, out, error)
             : FMMD_FAIL(error, FMMD_IO, NULL, "cannot start a process to read it: %s",
                         strerror(cause));
    (void)(pipe ? fclose(pipe) : close(ends[0]));
    if (child > 0)
        (void)waitpid(child, NULL, 0);
    return status;
}
