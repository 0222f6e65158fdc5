/* The harness's processes and folders. */
#include "harness.h"

#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

const char *daemon_program(void)
{
    return FMMD_PROGRAM;
}

void make_temporary_folder(char path[64])
{
    /* Not TMPDIR, which may be too long for the address of a socket. */
    (void)snprintf(path, 64, "/tmp/fmmd-test-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(path));
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

void remove_folder(const char *path)
{
    ck_assert_int_eq(nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

/* Starts a program whose standard output `output` reads; its errors too, if there is no `log`. */
static pid_t spawn(const char *const *arguments, const char *log, FILE **output)
{
    int ends[2];
    ck_assert_int_eq(pipe2(ends, O_CLOEXEC), 0);
    pid_t pid = fork();
    if (pid == 0) {
        int errors = log ? open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600) : ends[1];
        if (errors >= 0 && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 &&
            dup2(ends[1], STDOUT_FILENO) >= 0 && dup2(errors, STDERR_FILENO) >= 0)
            execvp(arguments[0], (char *const *)arguments);
        _exit(127);
    }
    ck_assert_int_gt(pid, 0);
    close(ends[1]);
    *output = fdopen(ends[0], "r");
    ck_assert_ptr_nonnull(*output);
    return pid;
}

static int wait_for(pid_t pid)
{
    int status;
    ck_assert_int_eq(waitpid(pid, &status, 0), pid);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int run_program(const char *const *arguments, char *output, size_t capacity)
{
    FILE *stream;
    pid_t pid = spawn(arguments, NULL, &stream);
    output[fread(output, 1, capacity - 1, stream)] = '\0';
    while (!feof(stream) && !ferror(stream))
        (void)fgetc(stream);
    (void)fclose(stream);
    return wait_for(pid);
}

void daemon_start(test_daemon *daemon, const char *const *flags)
{
    static const char ready[] = "listening on ";
    if (!daemon->folder[0])
        make_temporary_folder(daemon->folder);

    char listen[sizeof daemon->address] = "127.0.0.1:0", cache[96], log[96];
    (void)snprintf(cache, sizeof cache, "%s/cache", daemon->folder);
    (void)snprintf(log, sizeof log, "%s/log", daemon->folder);
    if (daemon->unix_socket)
        (void)snprintf(listen, sizeof listen, "unix:%s/socket", daemon->folder);
    else if (daemon->address[0])
        (void)snprintf(listen, sizeof listen, "%s", strrchr(daemon->address, '/') + 1);

    const char *arguments[24] = {daemon->program ? daemon->program : daemon_program(), "--listen",
                                 listen, "--cache-dir", cache};
    for (size_t i = 0; flags && flags[i]; i++) {
        ck_assert_uint_lt(5 + i + 1, sizeof arguments / sizeof *arguments);
        arguments[5 + i] = flags[i];
    }

    FILE *output;
    char line[sizeof ready + sizeof daemon->address - 1] = "";
    daemon->pid = spawn(arguments, log, &output);
    bool started = fgets(line, sizeof line, output) && strncmp(line, ready, strlen(ready)) == 0;
    (void)fclose(output);
    ck_assert_msg(started, "the daemon did not start; see %s", log);
    line[strcspn(line, "\n")] = '\0';
    memcpy(daemon->address, line + strlen(ready), sizeof daemon->address);
}

int daemon_stop(test_daemon *daemon, int signal_number)
{
    pid_t pid = daemon->pid;
    ck_assert_int_gt(pid, 0);
    daemon->pid = 0;
    ck_assert_int_eq(kill(pid, signal_number), 0);
    return wait_for(pid);
}

void daemon_finish(test_daemon *daemon)
{
    int code = daemon->pid ? daemon_stop(daemon, SIGTERM) : 0;
    ck_assert_msg(code == 0, "the daemon exited with %d; see %s/log", code, daemon->folder);
    if (daemon->folder[0])
        remove_folder(daemon->folder);
    *daemon = (test_daemon){0};
}
