#include "engine/fork.h"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

/* It is noted when the library is loaded, since the host may use OpenMP and fork before its first
 * call. */
static pid_t first_process;

__attribute__((constructor)) static void note_process(void)
{
    first_process = getpid();
}

typedef struct pending_call {
    fmmd_threaded_call *call;
    void *context;
    fmmd_error *error;
    fmmd_status status;
} pending_call;

static void *make_call(void *argument)
{
    pending_call *pending = argument;
    pending->status = pending->call(pending->context, pending->error);
    return NULL;
}

/* The thread that forked is the child's main thread, whose id is that of the process. */
fmmd_status fmmd_call_with_workers(fmmd_threaded_call *call, void *context, fmmd_error *error)
{
    const pid_t process = getpid();
    if (process == first_process || syscall(SYS_gettid) != process)
        return call(context, error);
    pending_call pending = {call, context, error, FMMD_OK};
    pthread_t thread;
    if (pthread_create(&thread, NULL, make_call, &pending) != 0)
        return FMMD_FAIL_MEMORY(error, "a thread, which a forked process needs");
    pthread_join(thread, NULL);
    return pending.status;
}
