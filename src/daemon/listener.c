#include "daemon/listener.h"

#include "base/error.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define UNIX_SCHEME "unix:"

static int open_socket(int family)
{
    return socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

static fmmd_status start_listening(daemon_listener *listener, const struct sockaddr *address,
                                   socklen_t size, const char *text, fmmd_error *error)
{
    int fd = open_socket(address->sa_family), on = 1;
    /* Without SO_REUSEADDR a restart would wait out the old connections. */
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(fd, address, size) == 0 && listen(fd, SOMAXCONN) == 0) {
        listener->fd = fd;
        return FMMD_OK;
    }
    fmmd_error_set(error, FMMD_IO, "listen", "cannot listen on %s: %s; choose another --listen",
                   text, strerror(errno));
    if (fd >= 0)
        (void)close(fd);
    return FMMD_IO;
}

/* Whether the file is a socket that a killed daemon left behind. */
static bool is_abandoned(const struct sockaddr_un *address)
{
    struct stat file;
    if (lstat(address->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
        return false;
    int fd = open_socket(AF_UNIX);
    if (fd < 0)
        return false;
    bool refused = connect(fd, (const struct sockaddr *)address, sizeof *address) != 0 &&
                   errno == ECONNREFUSED;
    (void)close(fd);
    return refused;
}

static fmmd_status open_unix(daemon_listener *listener, const char *text, unsigned mode,
                             fmmd_error *error)
{
    const char *path = text + strlen(UNIX_SCHEME);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!*path || strlen(path) >= sizeof address.sun_path)
        return FMMD_FAIL(error, FMMD_INVALID, "listen",
                         "the path of a Unix socket must have 1 to %zu bytes",
                         sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path) + 1);
    if (is_abandoned(&address))
        (void)unlink(path);

    FMMD_TRY(
        start_listening(listener, (const struct sockaddr *)&address, sizeof address, text, error));
    /* Until now the daemon's umask has kept the socket private. */
    if (chmod(path, mode) != 0) {
        fmmd_error_set(error, FMMD_IO, "socket-mode", "cannot give %s the --socket-mode %03o: %s",
                       path, mode, strerror(errno));
        (void)close(listener->fd);
        (void)unlink(path);
        return FMMD_IO;
    }
    listener->path = path;
    (void)snprintf(listener->address, sizeof listener->address, "%s", text);
    return FMMD_OK;
}

static bool is_loopback(const struct addrinfo *found)
{
    const void *address = found->ai_addr;
    if (found->ai_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

/* Asks the socket, since only it knows which port 0 became. */
static fmmd_status name_address(daemon_listener *listener, fmmd_error *error)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[80], port[8];
    if (getsockname(listener->fd, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
        (void)close(listener->fd);
        return FMMD_FAIL(error, FMMD_IO, "listen", "cannot find the listening socket's address");
    }
    bool bracket = bound.ss_family == AF_INET6;
    (void)snprintf(listener->address, sizeof listener->address, "%s%s%s:%s", bracket ? "[" : "",
                   host, bracket ? "]" : "", port);
    return FMMD_OK;
}

static bool is_port(const char *text)
{
    return *text && !text[strspn(text, "0123456789")] && strtoul(text, NULL, 10) <= 65535;
}

static fmmd_status open_tcp(daemon_listener *listener, const char *text, bool beyond_loopback,
                            fmmd_error *error)
{
    char host[256];
    const char *colon = strrchr(text, ':');
    if (!colon || colon == text || (size_t)(colon - text) >= sizeof host || !is_port(colon + 1))
        return FMMD_FAIL(error, FMMD_INVALID, "listen",
                         "--listen takes HOST:PORT or unix:PATH, not \"%s\"", text);
    int bracket = text[0] == '[' && colon[-1] == ']';
    (void)snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * bracket, text + bracket);

    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int failure = getaddrinfo(host, colon + 1, &hints, &found);
    if (failure)
        return FMMD_FAIL(error, FMMD_INVALID, "listen", "cannot find the host of --listen %s: %s",
                         text, gai_strerror(failure));

    listener->is_loopback = is_loopback(found);
    fmmd_status status =
        beyond_loopback || listener->is_loopback
            ? start_listening(listener, found->ai_addr, found->ai_addrlen, text, error)
            : FMMD_FAIL(error, FMMD_INVALID, "listen",
                        "%s is beyond loopback; add --token-file, or --no-auth if all who can "
                        "reach it may use it",
                        text);
    freeaddrinfo(found);
    return status ? status : name_address(listener, error);
}

fmmd_status listener_open(daemon_listener *listener, const char *address, unsigned mode,
                          bool beyond_loopback, fmmd_error *error)
{
    *listener = (daemon_listener){.fd = -1};
    if (strncmp(address, UNIX_SCHEME, strlen(UNIX_SCHEME)) == 0)
        return open_unix(listener, address, mode, error);
    if (mode != (S_IRUSR | S_IWUSR))
        return FMMD_FAIL(error, FMMD_INVALID, "socket-mode",
                         "--socket-mode is for a Unix socket; give --listen unix:PATH, not %s",
                         address);
    return open_tcp(listener, address, beyond_loopback, error);
}

void listener_remove(const daemon_listener *listener)
{
    if (listener->path)
        (void)unlink(listener->path);
}
