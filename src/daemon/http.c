#include "daemon/http.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/routes.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    /* Half of a connection's pool is what one read can take. The library clears the whole pool
     * after each request, so a larger one would slow small requests. */
    CONNECTION_POOL = 256 << 10,
    MOST_CONNECTIONS = 512,
    IDLE_SECONDS = 120,
    /* How long a stopping daemon gives clients to collect their replies. */
    FAREWELL_SECONDS = 10
};

struct http_server {
    daemon_service *service;
    struct MHD_Daemon *daemon;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t calmer;
    size_t working; /* handlers that run */
    size_t owed;    /* requests that were let in, and whose reply is not yet sent */
    bool stopping;
};

typedef struct transfer {
    http_exchange exchange;
    const http_route *route; /* NULL once the request is refused */
    bool is_owed;
} transfer;

static void refuse(transfer *current, const fmmd_error *error)
{
    exchange_refuse(&current->exchange, fmmd_problem_of(error->status), error);
    current->route = NULL;
}

/* ---- Receiving ---- */

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static enum MHD_Result note_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                      const char *value)
{
    (void)kind;
    request_head *head = context;
    if (strcmp(name, "rhs") == 0 && !head->rhs)
        head->rhs = value ? value : "";
    else
        head->stray_query = name;
    return MHD_YES;
}

/* Returns whether to answer without reading the body. That closes the connection, and a client
 * which is still sending may never see the reply. So it is done only for a client that waits to be
 * asked, and for a body past the limits; other refused bodies are read and dropped. */
static bool receive_head(transfer *current, struct MHD_Connection *connection, const char *method,
                         const char *path)
{
    request_head head = {.method = method,
                         .path = path,
                         .content_type = header(connection, MHD_HTTP_HEADER_CONTENT_TYPE),
                         .content_encoding = header(connection, MHD_HTTP_HEADER_CONTENT_ENCODING),
                         .accept = header(connection, MHD_HTTP_HEADER_ACCEPT)};
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, note_parameter, &head);
    const char *length = header(connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    size_t size = length ? strtoull(length, NULL, 10) : 0;

    current->route = routes_choose(&current->exchange, &head);
    if (!current->route)
        return header(connection, MHD_HTTP_HEADER_EXPECT) ||
               size > current->exchange.service->settings->max_body;

    fmmd_error error;
    if (!exchange_expect(&current->exchange, size, &error))
        return false;
    refuse(current, &error);
    return true;
}

/* The library cannot reply in mid-upload, so after a refusal the rest is dropped. */
static void receive_data(transfer *current, const char *data, size_t size)
{
    fmmd_error error;
    if (current->route && exchange_receive(&current->exchange, data, size, &error))
        refuse(current, &error);
}

/* ---- Answering ---- */

static void count_down(http_server *server, size_t *counter)
{
    pthread_mutex_lock(&server->lock);
    if (--*counter == 0)
        pthread_cond_signal(&server->calmer);
    pthread_mutex_unlock(&server->lock);
}

static void handle(http_server *server, transfer *current)
{
    pthread_mutex_lock(&server->lock);
    bool admitted = !server->stopping || current->route->while_stopping;
    server->working += admitted;
    server->owed += admitted;
    pthread_mutex_unlock(&server->lock);
    current->is_owed = admitted;

    fmmd_error error;
    fmmd_status status = admitted ? current->route->handle(&current->exchange, &error)
                                  : FMMD_FAIL(&error, FMMD_BUSY, NULL,
                                              "the daemon is shutting down; try again shortly");
    if (status)
        refuse(current, &error);
    exchange_drop_body(&current->exchange);
    if (admitted)
        count_down(server, &server->working);
}

static bool add_header(struct MHD_Response *response, const char *name, const char *value)
{
    return !value || !*value || MHD_add_response_header(response, name, value) == MHD_YES;
}

/* The content is not copied. It stays the exchange's until the request has ended. */
static enum MHD_Result send_reply(struct MHD_Connection *connection, const http_exchange *exchange)
{
    struct MHD_Response *response = MHD_create_response_from_buffer(
        exchange->content.size, (void *)exchange->content.data, MHD_RESPMEM_PERSISTENT);
    if (!response)
        return MHD_NO;
    bool is_busy = exchange->problem && exchange->problem->status == FMMD_BUSY;
    enum MHD_Result result = MHD_NO;
    if (add_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, exchange->type) &&
        add_header(response, MHD_HTTP_HEADER_ALLOW, exchange->allow.text) &&
        add_header(response, MHD_HTTP_HEADER_RETRY_AFTER, is_busy ? "1" : NULL) &&
        add_header(response, "X-Content-Type-Options", "nosniff"))
        result = MHD_queue_response(connection, exchange->status, response);
    MHD_destroy_response(response);
    return result;
}

/* Called for the headers, for each piece of the body, and once more at its end. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *data, size_t *size, void **state)
{
    (void)version;
    http_server *server = context;
    transfer *current = *state;
    if (!current) {
        *state = current = fmmd_alloc_zeroed(1, sizeof *current);
        if (!current)
            return MHD_NO;
        current->exchange.service = server->service;
        if (!receive_head(current, connection, method, path))
            return MHD_YES;
    } else if (*size > 0) {
        receive_data(current, data, *size);
        *size = 0;
        return MHD_YES;
    } else if (current->route) {
        handle(server, current);
    }
    return send_reply(connection, &current->exchange);
}

static void on_request_end(void *context, struct MHD_Connection *connection, void **state,
                           enum MHD_RequestTerminationCode how)
{
    (void)connection, (void)how;
    http_server *server = context;
    transfer *current = *state;
    if (!current)
        return;
    exchange_drop_body(&current->exchange);
    exchange_drop_reply(&current->exchange);
    if (current->is_owed)
        count_down(server, &server->owed);
    fmmd_free(current);
    *state = NULL;
}

/* ---- The server ---- */

fmmd_status http_start(daemon_service *service, int listening_socket, http_server **server,
                       fmmd_error *error)
{
    http_server *made = fmmd_alloc(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the HTTP server");
    *made = (http_server){
        .service = service, .lock = PTHREAD_MUTEX_INITIALIZER, .calmer = PTHREAD_COND_INITIALIZER};

    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listening_socket, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_POOL, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, NULL},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_request_end, made},
        {MHD_OPTION_END, 0, NULL},
    };
    made->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
        on_request, made, MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    if (!made->daemon) {
        fmmd_free(made);
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL,
                         "libmicrohttpd did not start; check the limits on threads and open files");
    }
    *server = made;
    return FMMD_OK;
}

void http_stop(http_server *server)
{
    pthread_mutex_lock(&server->lock);
    server->stopping = true;
    while (server->working > 0)
        pthread_cond_wait(&server->calmer, &server->lock);

    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += FAREWELL_SECONDS;
    while (server->owed > 0)
        if (pthread_cond_timedwait(&server->calmer, &server->lock, &deadline) != 0)
            break;
    pthread_mutex_unlock(&server->lock);

    MHD_stop_daemon(server->daemon);
    fmmd_free(server);
}
