#include "daemon/acceptor.h"

#include "base/error.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* Between two tries, while the daemon has no room or the system no descriptor. */
enum { PAUSE_MILLISECONDS = 5 };

static bool accept_one(const connection_acceptor *acceptor)
{
    struct sockaddr_storage peer;
    socklen_t size = sizeof peer;
    const int fd = accept4(acceptor->listening_socket, (struct sockaddr *)&peer, &size,
                           SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (fd >= 0)
        acceptor->take(acceptor->context, fd, (struct sockaddr *)&peer, size);
    return fd >= 0;
}

static void *keep_accepting(void *argument)
{
    const connection_acceptor *acceptor = argument;
    struct pollfd stop_and_caller[] = {{.fd = acceptor->stop_event, .events = POLLIN},
                                       {.fd = acceptor->listening_socket, .events = POLLIN}};
    for (;;) {
        if (poll(stop_and_caller, 2, -1) <= 0)
            continue;
        if (stop_and_caller[0].revents)
            return NULL;
        if (!watch_make_room(acceptor->watcher) || !accept_one(acceptor))
            (void)poll(stop_and_caller, 1, PAUSE_MILLISECONDS);
    }
}

fmmd_status acceptor_start(connection_acceptor *acceptor, fmmd_error *error)
{
    acceptor->stop_event = eventfd(0, EFD_CLOEXEC);
    if (acceptor->stop_event < 0)
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "cannot start to accept connections: %s",
                         strerror(errno));
    const fmmd_status status =
        worker_start(&acceptor->thread, "the acceptor", keep_accepting, acceptor, error);
    if (status)
        (void)close(acceptor->stop_event);
    return status;
}

void acceptor_stop(connection_acceptor *acceptor)
{
    (void)eventfd_write(acceptor->stop_event, 1);
    worker_stop(&acceptor->thread);
    (void)close(acceptor->stop_event);
    (void)close(acceptor->listening_socket);
}
