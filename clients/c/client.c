/* Creating a client, and retrying its requests. Every request of the API may be repeated safely,
 * since a plan is named by its contents and an apply changes nothing. */
#include "client.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "base/sized.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

struct fmmd_client {
    fmmd_connection *connection;
    double retry_seconds;
    bool has_answered;
    size_t references; /* the caller's, and one for each plan */
};

static const double first_pause = 0.02, longest_pause = 1;

static fmmd_status resolve_limit(double *seconds, double fallback, const char *name,
                                 fmmd_error *error)
{
    if (!(*seconds >= 0))
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s must be a positive time, or 0 for the default", name);
    if (*seconds == 0)
        *seconds = fallback;
    return FMMD_OK;
}

static const char *or_variable(const char *given, const char *name)
{
    const char *value = given ? given : getenv(name);
    return value && *value ? value : NULL;
}

/* The limit for a request leaves room for a queue before the daemon's own limit of 600 s. */
static fmmd_status resolve(const fmmd_client_options *given, fmmd_client_options *options,
                           fmmd_error *error)
{
    fmmd_status status;
    if ((status = fmmd_sized_read(options, sizeof *options, given, "fmmd_client_options", error)) ||
        (status = resolve_limit(&options->connect_seconds, 10, "connect_seconds", error)) ||
        (status = resolve_limit(&options->request_seconds, 900, "request_seconds", error)))
        return status;
    options->token = or_variable(options->token, "FMMD_TOKEN");
    options->ca_file = or_variable(options->ca_file, "FMMD_CA_FILE");
    for (const char *c = options->token; c && *c; c++)
        if (*c <= ' ' || *c > '~')
            return FMMD_FAIL(error, FMMD_INVALID, "token",
                             "the token must be one word of ASCII; leave out any line end");
    if (options->retry_seconds < 0)
        return FMMD_OK;
    return resolve_limit(&options->retry_seconds, 30, "retry_seconds", error);
}

fmmd_status fmmd_client_create(const char *url, const fmmd_client_options *options,
                               fmmd_client **client, fmmd_error *error)
{
    if (!client)
        return FMMD_FAIL(error, FMMD_INVALID, "client", "client is NULL; give a place for it");
    *client = NULL;
    fmmd_client_options resolved;
    fmmd_connection *connection = NULL;
    fmmd_status status;
    if ((status = resolve(options, &resolved, error)) ||
        (status = fmmd_connection_create(url, &resolved, &connection, error)))
        return status;

    *client = fmmd_alloc(1, sizeof **client);
    if (!*client) {
        fmmd_connection_destroy(connection);
        return FMMD_FAIL_MEMORY(error, "a client");
    }
    **client = (fmmd_client){
        .connection = connection, .retry_seconds = resolved.retry_seconds, .references = 1};
    return FMMD_OK;
}

fmmd_client *fmmd_client_retain(fmmd_client *client)
{
    client->references++;
    return client;
}

void fmmd_client_destroy(fmmd_client *client)
{
    if (!client || --client->references > 0)
        return;
    fmmd_connection_destroy(client->connection);
    fmmd_free(client);
}

static void sleep_for(double seconds)
{
    enum { DAY = 24 * 60 * 60 };
    double whole, fraction = modf(fmin(seconds, DAY), &whole);
    struct timespec left = {(time_t)whole, (long)(1e9 * fraction)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

fmmd_status fmmd_client_send(fmmd_client *client, const fmmd_http_request *request,
                             fmmd_reply *reply, fmmd_error *error)
{
    double deadline = INFINITY, pause = first_pause;
    for (;;) {
        fmmd_retry_hint hint;
        fmmd_error failure;
        fmmd_reply_clear(reply);
        fmmd_status status =
            fmmd_connection_exchange(client->connection, request, reply, &hint, &failure);
        client->has_answered |= hint.answered;
        if (!status)
            return FMMD_OK;

        /* If nothing has ever answered here, a wrong URL is likelier than a restart, so do not
         * wait. */
        double now = fmmd_now();
        deadline = fmin(deadline, now + client->retry_seconds);
        if (!hint.unavailable || !client->has_answered || now >= deadline)
            return FMMD_FAIL(error, status, failure.field, "%s", failure.message);

        sleep_for(fmin(fmax(pause, hint.retry_after), deadline - now));
        pause = fmin(2 * pause, longest_pause);
    }
}
