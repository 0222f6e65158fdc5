/* libcurl's easy handle holds the connection. Its callbacks stream the bodies in both directions.
 */
#include "connection.h"
#include "kept_socket.h"
#include "request_id.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/encoding.h"

#include <curl/curl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* libcurl's own 16 and 64 KiB would take thousands of system calls for a million points. */
enum { BUFFER_SIZE = 512 * 1024 };

struct fmmd_connection {
    fmmd_address address;
    CURL *curl;
    pid_t owner; /* the process that made `curl` */
    fmmd_kept_socket kept;
    char cause[CURL_ERROR_SIZE];
};

/* The state of one exchange, for the callbacks. */
typedef struct transfer {
    CURL *curl;
    const fmmd_http_request *request;
    fmmd_request_id id;
    size_t sent;
    fmmd_reply *reply;
    fmmd_status refusal; /* why the reply was cut off, if it was */
    fmmd_error *error;
} transfer;

/* ---- Callbacks ---- */

static size_t send_body(char *buffer, size_t size, size_t items, void *context)
{
    transfer *t = context;
    size_t room = size * items, filled = 0, skip = t->sent;
    for (int i = 0; i < t->request->count && filled < room; i++) {
        fmmd_bytes piece = t->request->pieces[i];
        size_t start = FMMD_MIN(skip, piece.size);
        size_t count = FMMD_MIN(piece.size - start, room - filled);
        memcpy(buffer + filled, (const char *)piece.data + start, count);
        filled += count;
        skip -= start;
    }
    t->sent += filled;
    return filled;
}

/* libcurl starts the body again when a kept-alive connection turns out to be closed. */
static int seek_body(void *context, curl_off_t offset, int origin)
{
    if (origin != SEEK_SET)
        return CURL_SEEKFUNC_CANTSEEK;
    ((transfer *)context)->sent = (size_t)offset;
    return CURL_SEEKFUNC_OK;
}

static long http_status_of(CURL *curl)
{
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

/* Cutting a reply off also closes its connection. */
static size_t receive_header(char *line, size_t size, size_t items, void *context)
{
    transfer *t = context;
    if (!fmmd_request_id_contradicts(&t->id, (fmmd_bytes){line, size * items}))
        return size * items;
    t->refusal = FMMD_FAIL(t->error, FMMD_MALFORMED, NULL,
                           "the reply belongs to another request; give each thread its own client, "
                           "and check that no proxy caches or mixes replies");
    return 0;
}

static size_t receive_body(char *bytes, size_t size, size_t items, void *context)
{
    transfer *t = context;
    t->refusal = fmmd_reply_take(t->reply, http_status_of(t->curl),
                                 (fmmd_bytes){bytes, size * items}, t->error);
    return t->refusal ? 0 : size * items;
}

/* libcurl's own sockets would stay open in any program that the host runs. */
static curl_socket_t open_socket(void *context, curlsocktype purpose, struct curl_sockaddr *address)
{
    (void)context, (void)purpose;
    return socket(address->family, address->socktype | SOCK_CLOEXEC, address->protocol);
}

/* ---- Setting up ---- */

static CURLcode library_status;

static void start_library(void)
{
    library_status = curl_global_init(CURL_GLOBAL_DEFAULT);
}

/* Rounded up, since 0 would mean no limit. */
static long milliseconds(double seconds)
{
    return seconds < INT_MAX / 1000.0 ? (long)(1000 * seconds) + 1 : INT_MAX;
}

static bool trust_only(CURL *curl, const char *ca_file)
{
    const CURLcode code = curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    return (!code || code == CURLE_NOT_BUILT_IN) &&
           !curl_easy_setopt(curl, CURLOPT_CAINFO, ca_file);
}

/* With CURLOPT_NOSIGNAL, a TLS library that writes to a closed socket may raise SIGPIPE, and so end
 * the program. This thread holds the signal back, and drops it unless it was pending already. */
static CURLcode without_sigpipe(CURL *curl, CURLcode (*action)(CURL *))
{
    sigset_t pipe, before, pending;
    sigemptyset(&pipe);
    sigaddset(&pipe, SIGPIPE);
    if (pthread_sigmask(SIG_BLOCK, &pipe, &before) != 0)
        return action(curl);
    const bool was_pending = sigpending(&pending) == 0 && sigismember(&pending, SIGPIPE);
    const CURLcode code = action(curl);
    if (!was_pending)
        (void)sigtimedwait(&pipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return code;
}

static CURLcode clean_up(CURL *curl)
{
    curl_easy_cleanup(curl);
    return CURLE_OK;
}

/* In a forked child, this leaves the parent's stream as it is. A child that has closed the socket
 * itself may have reused its number, so there the handle is abandoned. */
static void close_handle(fmmd_connection *c)
{
    if (c->owner == getpid() || fmmd_kept_socket_detach(&c->kept))
        without_sigpipe(c->curl, clean_up);
}

/* Gives a forked child a handle of its own, with the same settings and no connection. */
static bool own_handle(fmmd_connection *c)
{
    if (c->owner == getpid())
        return true;
    CURL *copy = curl_easy_duphandle(c->curl);
    if (!copy)
        return false;
    close_handle(c);
    c->curl = copy;
    c->owner = getpid();
    return true;
}

static bool configure(fmmd_connection *c, const fmmd_client_options *options)
{
    CURL *curl = c->curl = curl_easy_init();
    return curl && !curl_easy_setopt(curl, CURLOPT_USERAGENT, "libfmmd-client/" PACKAGE_VERSION) &&
           !curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
           !curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, c->address.socket) &&
           !curl_easy_setopt(curl, CURLOPT_PROXY, c->address.is_local ? "" : NULL) &&
           (!options->token || (!curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER) &&
                                !curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, options->token))) &&
           (!options->ca_file || trust_only(curl, options->ca_file)) &&
           !curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_MAXCONNECTS, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_OPENSOCKETFUNCTION, open_socket) &&
           !curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS,
                             milliseconds(options->connect_seconds)) &&
           !curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, milliseconds(options->request_seconds)) &&
           !curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, (long)BUFFER_SIZE) &&
           !curl_easy_setopt(curl, CURLOPT_UPLOAD_BUFFERSIZE, (long)BUFFER_SIZE) &&
           !curl_easy_setopt(curl, CURLOPT_READFUNCTION, send_body) &&
           !curl_easy_setopt(curl, CURLOPT_SEEKFUNCTION, seek_body) &&
           !curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, receive_header) &&
           !curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive_body) &&
           !curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, c->cause);
}

fmmd_status fmmd_connection_create(const char *url, const fmmd_client_options *options,
                                   fmmd_connection **connection, fmmd_error *error)
{
    /* Before version 7.84, libcurl's own start on first use is not safe among threads. It counts
     * its users, and this one never leaves, so the host may start and stop it too. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_library);
    if (library_status)
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "libcurl did not start: %s",
                         curl_easy_strerror(library_status));

    fmmd_connection *c = fmmd_alloc_zeroed(1, sizeof *c);
    if (!c)
        return FMMD_FAIL_MEMORY(error, "a connection");
    c->owner = getpid();
    fmmd_status status = fmmd_address_parse(&c->address, url, error);
    if (!status && !configure(c, options))
        status = FMMD_FAIL(error, FMMD_INTERNAL, NULL,
                           "libcurl refused its settings; it lacks memory, HTTP or Unix sockets");
    if (status)
        fmmd_connection_destroy(c);
    else
        *connection = c;
    return status;
}

void fmmd_connection_destroy(fmmd_connection *connection)
{
    if (!connection)
        return;
    close_handle(connection);
    fmmd_free(connection);
}

/* ---- An exchange ---- */

/* NULL if memory is short. */
static struct curl_slist *make_headers(const fmmd_request_id *id, const char *expect)
{
    struct curl_slist *headers = curl_slist_append(NULL, "Content-Type: " FMMD_TYPE_FRAME);
    if (headers && curl_slist_append(headers, id->header) && curl_slist_append(headers, expect))
        return headers;
    curl_slist_free_all(headers);
    return NULL;
}

static CURLcode perform(fmmd_connection *c, transfer *t, const char *expect)
{
    const fmmd_http_request *request = t->request;
    char url[2 * FMMD_URL_SIZE];
    snprintf(url, sizeof url, "%s%s", c->address.base, request->route);
    size_t size = 0;
    for (int i = 0; i < request->count; i++)
        size += request->pieces[i].size;

    c->cause[0] = '\0';
    t->sent = 0;
    t->id = fmmd_request_id_new();
    struct curl_slist *headers = make_headers(&t->id, expect);
    bool ready = headers && !curl_easy_setopt(c->curl, CURLOPT_HTTPHEADER, headers) &&
                 !curl_easy_setopt(c->curl, CURLOPT_URL, url) &&
                 !curl_easy_setopt(c->curl, CURLOPT_CUSTOMREQUEST, request->method) &&
                 !curl_easy_setopt(c->curl, CURLOPT_POST, (long)(request->count > 0)) &&
                 !curl_easy_setopt(c->curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)size) &&
                 !curl_easy_setopt(c->curl, CURLOPT_READDATA, t) &&
                 !curl_easy_setopt(c->curl, CURLOPT_SEEKDATA, t) &&
                 !curl_easy_setopt(c->curl, CURLOPT_HEADERDATA, t) &&
                 !curl_easy_setopt(c->curl, CURLOPT_WRITEDATA, t);
    const CURLcode code = ready ? without_sigpipe(c->curl, curl_easy_perform) : CURLE_OUT_OF_MEMORY;
    curl_easy_setopt(c->curl, CURLOPT_HTTPHEADER, NULL);
    curl_slist_free_all(headers);
    fmmd_kept_socket_note(&c->kept, c->curl);
    return code;
}

/* Whether an error is one that a stopped or restarting daemon causes. */
static bool is_disconnection(CURLcode code)
{
    return code == CURLE_COULDNT_CONNECT || code == CURLE_SEND_ERROR || code == CURLE_RECV_ERROR ||
           code == CURLE_GOT_NOTHING || code == CURLE_PARTIAL_FILE;
}

static fmmd_status explain(const fmmd_connection *c, CURLcode code, fmmd_error *error)
{
    const char *url = c->address.url, *cause = c->cause[0] ? c->cause : curl_easy_strerror(code);
    curl_off_t connected_after = 0;
    curl_easy_getinfo(c->curl, CURLINFO_PRETRANSFER_TIME_T, &connected_after);
    const char *limit = connected_after > 0 ? "request_seconds" : "connect_seconds";
    switch (code) {
    case CURLE_OUT_OF_MEMORY:
        return FMMD_FAIL_MEMORY(error, "the request");
    case CURLE_OPERATION_TIMEDOUT:
        return FMMD_FAIL(error, FMMD_TIMEOUT, limit,
                         "%s did not answer in time (%s); check the daemon, or raise %s", url,
                         cause, limit);
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CACERT_BADFILE:
        return FMMD_FAIL(error, FMMD_IO, "ca_file",
                         "the certificate of %s is not trusted (%s); give its authority as ca_file",
                         url, cause);
    case CURLE_COULDNT_CONNECT:
        return FMMD_FAIL(error, FMMD_IO, "url",
                         "nothing accepts connections at %s; start fmmd there, or correct the URL",
                         url);
    default:
        return FMMD_FAIL(error, FMMD_IO, NULL,
                         "the exchange with %s failed (%s); check the URL and the daemon's log",
                         url, cause);
    }
}

fmmd_status fmmd_connection_exchange(fmmd_connection *connection, const fmmd_http_request *request,
                                     fmmd_reply *reply, fmmd_retry_hint *hint, fmmd_error *error)
{
    *hint = (fmmd_retry_hint){0};
    if (!own_handle(connection))
        return FMMD_FAIL_MEMORY(error, "a connection");
    transfer t = {.curl = connection->curl, .request = request, .reply = reply, .error = error};
    /* An empty Expect header saves the round trip for "100 Continue" before each large body. */
    CURLcode code = perform(connection, &t, "Expect:");
    /* A daemon that refuses a request at its headers closes the connection, and its reply can be
     * lost while the body is still being sent. Sending again with "Expect: 100-continue" gets
     * the reply. */
    if ((code == CURLE_SEND_ERROR || code == CURLE_RECV_ERROR) && t.sent > 0 &&
        http_status_of(t.curl) == 0)
        code = perform(connection, &t, "Expect: 100-continue");

    long http_status = http_status_of(t.curl);
    curl_off_t retry_after = 0;
    curl_easy_getinfo(t.curl, CURLINFO_RETRY_AFTER, &retry_after);
    *hint = (fmmd_retry_hint){
        .answered = http_status > 0,
        /* 502 is a reverse proxy's word for a daemon that is gone. */
        .unavailable =
            !t.refusal && (is_disconnection(code) || http_status == 502 || http_status == 503),
        .retry_after = (double)retry_after,
    };

    if (t.refusal)
        return t.refusal;
    return code ? explain(connection, code, error) : fmmd_reply_finish(reply, http_status, error);
}
