#include "daemon/run.h"

#include "daemon/affinity.h"
#include "daemon/http.h"
#include "daemon/listener.h"
#include "daemon/log.h"

#include <errno.h>
#include <jansson.h>
#include <malloc.h>
#include <semaphore.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>

enum { EXIT_USAGE = 2 };

static sem_t stop_requested;

static void request_stop(int signal_number)
{
    (void)signal_number;
    int saved = errno;
    (void)sem_post(&stop_requested);
    errno = saved;
}

/* A handler rather than sigwait, because OpenBLAS may start threads before main can block the
 * signals in them. */
static void catch_signals(void)
{
    struct sigaction stop = {.sa_handler = request_stop, .sa_flags = SA_RESTART};
    (void)sem_init(&stop_requested, 0, 0);
    (void)sigaction(SIGTERM, &stop, NULL);
    (void)sigaction(SIGINT, &stop, NULL);
    /* A closed pipe or a limit on file size should fail one write, not end the process. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
}

static fmmd_status serve(daemon_service *service, const daemon_listener *listener,
                         fmmd_error *error)
{
    http_server *server;
    fmmd_status status = http_start(service, listener->fd, &server, error);
    if (status)
        return status;
    log_info("version %s, %s, %d threads, cache in %s", fmmd_version(),
             fmmd_engine_isa(service->engine), fmmd_engine_threads(service->engine),
             service->settings->cache_dir);
    const char *scheme = listener->path ? "" : service->access->key ? "https://" : "http://";
    const bool is_exposed = !listener->path && !listener->is_loopback;
    if (is_exposed && !service->access->has_token)
        log_warning("with --no-auth, whoever reaches this port can use it, web pages included");
    else if (is_exposed && !service->access->key)
        log_warning("without --tls-cert, the token crosses the network in the clear");
    (void)printf("listening on %s%s\n", scheme, listener->address);
    (void)fflush(stdout);

    while (sem_wait(&stop_requested) != 0)
        continue;
    log_info("stopping");
    http_stop(server);
    return FMMD_OK;
}

static fmmd_status listen_and_serve(const daemon_settings *settings, const daemon_backend *backend,
                                    access_rules *access, fmmd_error *error)
{
    daemon_listener listener;
    FMMD_TRY(listener_open(&listener, settings->listen, settings->socket_mode,
                           settings->no_auth || access->has_token, error));
    if (listener.is_loopback && !access->has_token)
        access->listen = settings->listen;
    daemon_service service;
    fmmd_status status = service_start(&service, settings, backend, access, error);
    if (!status)
        status = serve(&service, &listener, error);
    /* At once, since a successor may take the address while the cache is still being written. */
    listener_remove(&listener);
    service_stop(&service);
    return status;
}

static fmmd_status run(const daemon_settings *settings, const daemon_backend *backend,
                       fmmd_error *error)
{
    (void)umask(S_IRWXG | S_IRWXO); /* The cache is its owner's alone. */
    catch_signals();
    affinity_unbind();   /* for all threads that start from here; OpenMP binds its team anew */
    json_object_seed(0); /* before there are threads */
#ifdef M_ARENA_MAX /* Each arena would keep the most that one of its threads has ever needed. */
    (void)mallopt(M_ARENA_MAX, 2);
#endif

    access_rules access;
    fmmd_status status = access_read(&access, settings, error);
    if (!status)
        status = listen_and_serve(settings, backend, &access, error);
    access_free(&access);
    return status;
}

int daemon_run(const daemon_settings *settings, const daemon_backend *backend, fmmd_status status,
               fmmd_error *error)
{
    if (!status && settings->help)
        settings_print_help(stdout);
    else if (!status && settings->version)
        (void)printf("fmmd %s\n", fmmd_version());
    else if (!status)
        status = run(settings, backend, error);
    if (!status)
        return EXIT_SUCCESS;
    log_error("%s", error->message);
    return status == FMMD_INVALID || status == FMMD_UNSUPPORTED ? EXIT_USAGE : EXIT_FAILURE;
}
