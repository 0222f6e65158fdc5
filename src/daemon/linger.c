#include "daemon/linger.h"

#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

static const double linger_seconds = 30;

/* A new socket, or the order to stop, is noticed within this time. */
enum { POLL_MILLISECONDS = 50 };

/* Drops some input, and returns whether more may come. */
static bool drop_input(int fd)
{
    char bytes[64 << 10];
    const ssize_t size = recv(fd, bytes, sizeof bytes, MSG_DONTWAIT);
    return size > 0 || (size < 0 && (errno == EAGAIN || errno == EINTR));
}

/* Called under the lock, which it drops while it waits and reads. */
static void drain_once(lingering_sockets *set)
{
    struct pollfd polled[LINGER_SOCKETS];
    bool has_ended[LINGER_SOCKETS];
    const int count = set->count;
    for (int i = 0; i < count; i++)
        polled[i] = (struct pollfd){.fd = set->sockets[i].fd, .events = POLLIN};
    pthread_mutex_unlock(&set->thread.lock);
    (void)poll(polled, (nfds_t)count, POLL_MILLISECONDS);
    for (int i = 0; i < count; i++)
        has_ended[i] = polled[i].revents && !drop_input(polled[i].fd);
    pthread_mutex_lock(&set->thread.lock);

    const double now = fmmd_now();
    for (int i = count; i-- > 0;)
        if (has_ended[i] || now > set->sockets[i].deadline) {
            (void)close(set->sockets[i].fd);
            set->sockets[i] = set->sockets[--set->count];
        }
}

static void *keep_draining(void *argument)
{
    lingering_sockets *set = argument;
    pthread_mutex_lock(&set->thread.lock);
    while (!set->thread.stopping) {
        if (set->count > 0)
            drain_once(set);
        else
            pthread_cond_wait(&set->thread.wanted, &set->thread.lock);
    }
    pthread_mutex_unlock(&set->thread.lock);
    return NULL;
}

fmmd_status linger_start(lingering_sockets *set, fmmd_error *error)
{
    set->count = 0;
    return worker_start(&set->thread, "the lingering sockets", keep_draining, set, error);
}

void linger_add(lingering_sockets *set, int socket)
{
    pthread_mutex_lock(&set->thread.lock);
    const int fd = set->count < LINGER_SOCKETS ? fcntl(socket, F_DUPFD_CLOEXEC, 0) : -1;
    if (fd >= 0) {
        set->sockets[set->count].fd = fd;
        set->sockets[set->count++].deadline = fmmd_now() + linger_seconds;
        pthread_cond_signal(&set->thread.wanted);
    }
    pthread_mutex_unlock(&set->thread.lock);
}

void linger_stop(lingering_sockets *set)
{
    worker_stop(&set->thread);
    for (int i = 0; i < set->count; i++)
        (void)close(set->sockets[i].fd);
}
