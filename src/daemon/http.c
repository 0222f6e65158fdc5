#include "daemon/http.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "daemon/acceptor.h"
#include "daemon/documents.h"
#include "daemon/gate.h"
#include "daemon/linger.h"
#include "daemon/log.h"
#include "daemon/routes.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <microhttpd.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    /* libmicrohttpd's memory for each connection, half of which is its read buffer. It clears
     * all of it after each request, so more would slow small requests. */
    CONNECTION_POOL = 256 << 10,
    /* For a reply that is not being read at all. The watcher has all other limits. */
    STALLED_SECONDS = 120,
    CALLER_LEFT = 499 /* a status for the log and the metrics */
};

/* The page loads and reaches only its own daemon, and no other site may frame it. */
static const char page_policy[] =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

struct http_server {
    daemon_service *service;
    struct MHD_Daemon *daemon;
    _Atomic uint64_t next_id;
    request_gate gate;
    connection_acceptor acceptor;
    sem_t adopted; /* the library has taken up the connection that the acceptor gave it */
    lingering_sockets lingering;
};

/* A connection, from one request to the next. */
typedef struct http_caller {
    int socket;
    watched *watched;
    gate_pass pass;
    double waiting_since; /* its first try, if it has been told to try again; otherwise 0 */
} http_caller;

typedef struct transfer {
    http_exchange exchange;
    const http_route *route; /* NULL if there is none */
    http_caller *caller;
    atomic_int holders; /* the request, and its response */
    bool leaves_body;   /* the reply does not wait for the request's body */
    bool is_last;       /* on its connection */
    double start;
    size_t received;
    char id[17], line[160]; /* for the log */
} transfer;

static bool is_refused(const transfer *current)
{
    return current->exchange.problem;
}

/* Says which limit a failure comes from, and whether trying again can help. */
static void refuse(transfer *current, const fmmd_error *cause)
{
    const http_exchange *exchange = &current->exchange;
    const daemon_settings *settings = exchange->service->settings;
    fmmd_error error = *cause;
    if (watch_caller_has_left(current->caller->watched) &&
        (cause->status == FMMD_CANCELLED || cause->status == FMMD_BUSY))
        fmmd_error_set(&error, FMMD_MALFORMED, NULL,
                       "the work was stopped, since the caller closed its half of the connection; "
                       "keep it open until the reply");
    else if (cause->status == FMMD_CANCELLED)
        fmmd_error_set(&error, FMMD_TOO_LARGE, NULL,
                       "the work was stopped after the %zu seconds of --max-seconds; ask for less, "
                       "or raise the limit",
                       settings->max_seconds);
    else if (cause->status == FMMD_NO_MEMORY)
        exchange_explain_shortage(exchange, cause, &error);
    exchange_refuse(&current->exchange, fmmd_problem_of(error.status), &error);
}

static void note_phase(const transfer *current, watch_phase phase, size_t bytes)
{
    watch_note(current->exchange.service->watcher, current->caller->watched, phase, bytes);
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
    value = value ? value : "";
    paging_note(&head->paging, name, value);
    if (strcmp(name, "rhs") == 0 && !head->rhs)
        head->rhs = value;
    else if (strcmp(name, "refine") == 0 && !head->refine)
        head->refine = value;
    else if (strcmp(name, "estimate") == 0 && !head->estimate)
        head->estimate = value;
    else
        head->stray_query = name;
    return MHD_YES;
}

/* Anyone may ask for what is public, so that must not use up places. Probes and metrics are wanted
 * most when there are none. */
static bool needs_place(const transfer *current)
{
    const http_route *route = current->route;
    return !is_refused(current) && !route->is_public && !route->while_stopping;
}

/* Returns whether to answer without reading the body, which closes the connection. Only a request
 * that has a place and a use for its body may keep a thread while it uploads. */
static bool receive_head(http_server *server, transfer *current, struct MHD_Connection *connection,
                         const char *method, const char *path)
{
    request_head head = {.method = method,
                         .path = path,
                         .host = header(connection, MHD_HTTP_HEADER_HOST),
                         .origin = header(connection, MHD_HTTP_HEADER_ORIGIN),
                         .fetch_site = header(connection, "Sec-Fetch-Site"),
                         .authorization = header(connection, MHD_HTTP_HEADER_AUTHORIZATION),
                         .content_type = header(connection, MHD_HTTP_HEADER_CONTENT_TYPE),
                         .content_encoding = header(connection, MHD_HTTP_HEADER_CONTENT_ENCODING),
                         .accept = header(connection, MHD_HTTP_HEADER_ACCEPT)};
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, note_parameter, &head);
    const char *length = header(connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    size_t size = length ? strtoull(length, NULL, 10) : 0;
    const bool has_body = size > 0 || header(connection, MHD_HTTP_HEADER_TRANSFER_ENCODING);

    fmmd_error error;
    current->route = routes_choose(&current->exchange, &head);
    if (needs_place(current) && gate_take_place(&server->gate, &current->caller->pass, &error)) {
        refuse(current, &error);
        current->is_last = true;
    }
    if (is_refused(current) || !current->route->encodings)
        return has_body;

    if (!exchange_expect(&current->exchange, size, &error))
        return false;
    refuse(current, &error);
    return error.status == FMMD_TOO_LARGE || header(connection, MHD_HTTP_HEADER_EXPECT);
}

/* The library cannot reply in mid-upload, so after a refusal the rest is dropped. */
static void receive_data(transfer *current, const char *data, size_t size)
{
    fmmd_error error;
    note_phase(current, WATCH_RECEIVING, current->received += size);
    if (!is_refused(current) && exchange_receive(&current->exchange, data, size, &error))
        refuse(current, &error);
}

/* ---- Answering ---- */

static void handle(http_server *server, transfer *current)
{
    http_caller *caller = current->caller;
    const bool is_open = gate_move(&server->gate, &caller->pass, GATE_WORKING);
    note_phase(current, WATCH_WORKING, 0);
    if (caller->waiting_since == 0)
        caller->waiting_since = fmmd_now();
    compute_note_waiting_since(caller->waiting_since);
    exchange_use_account(&current->exchange);

    fmmd_error error;
    const fmmd_status status = is_open || current->route->while_stopping
                                   ? current->route->handle(&current->exchange, &error)
                                   : gate_refuse_closed(&error);
    if (status)
        refuse(current, &error);
    if (!is_refused(current) || current->exchange.problem->status != FMMD_BUSY)
        caller->waiting_since = 0;
    exchange_settle(&current->exchange);
}

static bool add_header(struct MHD_Response *response, const char *name, const char *value)
{
    return !value || !*value || MHD_add_response_header(response, name, value) == MHD_YES;
}

/* The caller's own name for its request, if that is 1 to 64 letters, digits and hyphens. */
static const char *callers_id(struct MHD_Connection *connection)
{
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-";
    const char *id = header(connection, "Fmmd-Request-Id");
    return id && strlen(id) <= 64 && !id[strspn(id, allowed)] ? id : NULL;
}

static void release(void *held)
{
    transfer *current = held;
    if (atomic_fetch_sub(&current->holders, 1) > 1)
        return;
    exchange_end(&current->exchange);
    fmmd_free(current);
}

/* The content is not copied, so the response keeps the exchange alive. */
static enum MHD_Result send_reply(struct MHD_Connection *connection, transfer *current)
{
    const http_exchange *exchange = &current->exchange;
    note_phase(current, WATCH_SENDING, exchange->content.size);
    struct MHD_Response *response = MHD_create_response_from_buffer_with_free_callback_cls(
        exchange->content.size, (void *)exchange->content.data, release, current);
    if (!response)
        return MHD_NO;
    atomic_fetch_add(&current->holders, 1);
    const fmmd_status status = exchange->problem ? exchange->problem->status : FMMD_OK;
    const bool is_page = current->route && current->route->handle == handle_page;
    enum MHD_Result result = MHD_NO;
    if (add_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, exchange->type) &&
        add_header(response, MHD_HTTP_HEADER_ALLOW, exchange->allow.text) &&
        add_header(response, MHD_HTTP_HEADER_ACCEPT_ENCODING, exchange->accept_encoding) &&
        add_header(response, MHD_HTTP_HEADER_RETRY_AFTER, status == FMMD_BUSY ? "1" : NULL) &&
        add_header(response, MHD_HTTP_HEADER_WWW_AUTHENTICATE,
                   status == FMMD_UNAUTHORIZED ? "Bearer" : NULL) &&
        add_header(response, MHD_HTTP_HEADER_CONNECTION, current->is_last ? "close" : NULL) &&
        add_header(response, "Fmmd-Estimated-Error", exchange->estimated_error) &&
        add_header(response, "Fmmd-Tolerance-Met", exchange->tolerance_met) &&
        add_header(response, "Fmmd-Request-Id", callers_id(connection)) &&
        add_header(response, "X-Request-Id", current->id) &&
        add_header(response, "Content-Security-Policy", is_page ? page_policy : NULL) &&
        add_header(response, "X-Content-Type-Options", "nosniff"))
        result = MHD_queue_response(connection, exchange->status, response);
    MHD_destroy_response(response);
    return result;
}

static transfer *begin_transfer(http_server *server, struct MHD_Connection *connection,
                                const char *method, const char *path)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT);
    http_caller *caller = info ? info->socket_context : NULL;
    transfer *current = caller ? fmmd_alloc(1, sizeof *current) : NULL;
    if (!current)
        return NULL;
    *current =
        (transfer){{.service = server->service, .cancel = watch_cancel_flag(caller->watched)},
                   .caller = caller,
                   .holders = 1,
                   .start = fmmd_now()};
    (void)snprintf(current->id, sizeof current->id, "%016" PRIx64,
                   atomic_fetch_add(&server->next_id, 1));
    (void)snprintf(current->line, sizeof current->line, "%.16s %s", method, path);
    note_phase(current, WATCH_RECEIVING, 0);
    (void)gate_move(&server->gate, &caller->pass, GATE_RECEIVING);
    return current;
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
        *state = current = begin_transfer(server, connection, method, path);
        if (!current)
            return MHD_NO;
        current->leaves_body = receive_head(server, current, connection, method, path);
        if (!current->leaves_body)
            return MHD_YES;
    } else if (*size > 0) {
        receive_data(current, data, *size);
        *size = 0;
        return MHD_YES;
    }
    if (!is_refused(current))
        handle(server, current);
    /* Closing sends the caller of a stopping daemon to another, and makes room in a full one. */
    if (!gate_move(&server->gate, &current->caller->pass, GATE_REPLYING) ||
        watch_is_full(server->service->watcher))
        current->is_last = true;
    return send_reply(connection, current);
}

static void report(const transfer *current, bool was_sent)
{
    const http_exchange *exchange = &current->exchange;
    const http_route *route = current->route;
    const bool has_left =
        !was_sent || (exchange->problem && watch_caller_has_left(current->caller->watched));
    const unsigned status = has_left ? CALLER_LEFT : exchange->status;
    const double seconds = fmmd_now() - current->start;
    log_info("request %s: %u %s, %zu bytes in, %zu out, %.6f s: %s", current->id, status,
             has_left            ? "unanswered"
             : exchange->problem ? exchange->problem->code
                                 : "ok",
             current->received, exchange->content.size, seconds, current->line);
    const metrics_series series = {route ? route->method : "other", route ? route->path : "other",
                                   .status = status};
    metrics_count_request(&exchange->service->metrics, series, route && route->encodings, seconds);
}

static void on_request_end(void *context, struct MHD_Connection *connection, void **state,
                           enum MHD_RequestTerminationCode how)
{
    (void)connection;
    http_server *server = context;
    transfer *current = *state;
    if (!current)
        return;
    report(current, how == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    note_phase(current, WATCH_IDLE, 0);
    if (current->leaves_body)
        linger_add(&server->lingering, current->caller->socket);
    (void)gate_move(&server->gate, &current->caller->pass, GATE_OUTSIDE);
    release(current);
    *state = NULL;
}

/* ---- The server ---- */

static http_caller *begin_caller(watcher *all, struct MHD_Connection *connection)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD);
    http_caller *caller = info ? fmmd_alloc(1, sizeof *caller) : NULL;
    if (!caller)
        return NULL;
    *caller = (http_caller){info->connect_fd, .watched = watch_add(all, info->connect_fd)};
    if (caller->watched)
        return caller;
    fmmd_free(caller);
    return NULL;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event)
{
    http_server *server = context;
    http_caller *caller = *state;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *state = begin_caller(server->service->watcher, connection);
        (void)sem_post(&server->adopted);
    } else if (caller) {
        watch_remove(server->service->watcher, caller->watched);
        fmmd_free(caller);
    }
}

/* The library takes a connection up on its own thread. If it is short of memory there, it closes
 * the socket and tells nobody, so the wait has an end. */
static void take_connection(void *context, int socket, const struct sockaddr *peer, socklen_t size)
{
    http_server *server = context;
    while (sem_trywait(&server->adopted) == 0)
        continue;
    if (MHD_add_connection(server->daemon, socket, peer, size) != MHD_YES)
        return;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    while (sem_timedwait(&server->adopted, &deadline) != 0 && errno == EINTR)
        continue;
}

/* A decoded %00 would cut a path short, and one route could pass for another. */
static size_t unescape(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context, (void)connection;
    return strstr(text, "%00") ? strlen(text) : MHD_http_unescape(text);
}

static fmmd_status start_library(http_server *server, fmmd_error *error)
{
    const access_rules *access = server->service->access;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_POOL, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, INT_MAX, NULL}, /* The acceptor keeps the limit. */
        {MHD_OPTION_CONNECTION_TIMEOUT, STALLED_SECONDS, NULL},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_request_end, server},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)on_connection, server},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)unescape, NULL},
        {access->key ? MHD_OPTION_HTTPS_MEM_KEY : MHD_OPTION_END, 0, access->key},
        {MHD_OPTION_HTTPS_MEM_CERT, 0, access->certificate},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"},
        {MHD_OPTION_END, 0, NULL},
    };
    server->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_NO_LISTEN_SOCKET |
            MHD_USE_ITC | (access->key ? MHD_USE_TLS : 0),
        0, NULL, NULL, on_request, server, MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    if (server->daemon)
        return FMMD_OK;
    if (access->key)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL, "%s",
            MHD_is_feature_supported(MHD_FEATURE_TLS) == MHD_YES
                ? "TLS did not start; --tls-cert and --tls-key must be a matching pair in PEM, "
                  "with no passphrase"
                : "this libmicrohttpd has no TLS; leave out --tls-cert, and use a proxy");
    return FMMD_FAIL(error, FMMD_INTERNAL, NULL,
                     "libmicrohttpd did not start; check the limits on threads and open files");
}

static void free_server(http_server *server)
{
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    linger_stop(&server->lingering);
    (void)sem_destroy(&server->adopted);
    fmmd_free(server);
}

fmmd_status http_start(daemon_service *service, int listening_socket, http_server **server,
                       fmmd_error *error)
{
    http_server *made = fmmd_alloc(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the HTTP server");
    *made = (http_server){
        .service = service,
        .next_id = fmmd_random((uint64_t)time(NULL) << 24 ^ (uint64_t)getpid()),
        .acceptor = {listening_socket, service->watcher, take_connection, .context = made}};
    if (linger_start(&made->lingering, error)) {
        fmmd_free(made);
        return FMMD_INTERNAL;
    }
    gate_init(&made->gate, service->connections);
    (void)sem_init(&made->adopted, 0, 0);

    fmmd_status status = start_library(made, error);
    if (!status)
        status = acceptor_start(&made->acceptor, error);
    if (status)
        free_server(made);
    else
        *server = made;
    return status;
}

void http_stop(http_server *server)
{
    gate_close(&server->gate, (double)server->service->settings->max_seconds);
    acceptor_stop(&server->acceptor);
    free_server(server);
}
