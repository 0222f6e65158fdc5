/* libcurl's easy handle holds the connection. Its callbacks stream the bodies in both directions.
 */
#include "connection.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/encoding.h"

#include <curl/curl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* libcurl's own 16 and 64 KiB would take thousands of system calls for a million points. */
enum { BUFFER_SIZE = 512 * 1024 };

struct fmmd_connection {
    fmmd_address address;
    CURL *curl;
    struct curl_slist *headers, *asking_headers; /* the latter wait for leave to send the body */
    char cause[CURL_ERROR_SIZE];
};

/* The state of one exchange, for the callbacks. */
typedef struct transfer {
    CURL *curl;
    const fmmd_http_request *request;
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

static size_t receive_body(char *bytes, size_t size, size_t items, void *context)
{
    transfer *t = context;
    t->refusal = fmmd_reply_take(t->reply, http_status_of(t->curl),
                                 (fmmd_bytes){bytes, size * items}, t->error);
    return t->refusal ? 0 : size * items;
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

static bool make_headers(struct curl_slist **headers, const char *expect)
{
    *headers = curl_slist_append(NULL, "Content-Type: " FMMD_TYPE_FRAME);
    return *headers && curl_slist_append(*headers, expect);
}

static bool trust_only(CURL *curl, const char *ca_file)
{
    const CURLcode code = curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    return (!code || code == CURLE_NOT_BUILT_IN) &&
           !curl_easy_setopt(curl, CURLOPT_CAINFO, ca_file);
}

/* With CURLOPT_NOSIGNAL, a TLS library that writes to a closed socket may raise SIGPIPE, and so end
 * the program. It is held back, and dropped, unless the program holds it back itself. */
static CURLcode without_sigpipe(const fmmd_connection *c, CURLcode (*action)(CURL *))
{
    sigset_t pipe, before;
    sigemptyset(&pipe);
    sigaddset(&pipe, SIGPIPE);
    if (strncasecmp(c->address.base, "https:", 6) != 0 ||
        pthread_sigmask(SIG_BLOCK, &pipe, &before) != 0 || sigismember(&before, SIGPIPE))
        return action(c->curl);
    const CURLcode code = action(c->curl);
    (void)sigtimedwait(&pipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return code;
}

static CURLcode close_handle(CURL *curl)
{
    curl_easy_cleanup(curl);
    return CURLE_OK;
}

static bool configure(fmmd_connection *c, const fmmd_client_options *options)
{
    CURL *curl = c->curl = curl_easy_init();
    /* An empty Expect header saves the round trip for "100 Continue" before each large body. */
    return curl && make_headers(&c->headers, "Expect:") &&
           make_headers(&c->asking_headers, "Expect: 100-continue") &&
           !curl_easy_setopt(curl, CURLOPT_USERAGENT, "libfmmd-client/" PACKAGE_VERSION) &&
           !curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
           !curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, c->address.socket) &&
           !curl_easy_setopt(curl, CURLOPT_PROXY, c->address.is_local ? "" : NULL) &&
           (!options->token || (!curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER) &&
                                !curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, options->token))) &&
           (!options->ca_file || trust_only(curl, options->ca_file)) &&
           !curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS,
                             milliseconds(options->connect_seconds)) &&
           !curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, milliseconds(options->request_seconds)) &&
           !curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, (long)BUFFER_SIZE) &&
           !curl_easy_setopt(curl, CURLOPT_UPLOAD_BUFFERSIZE, (long)BUFFER_SIZE) &&
           !curl_easy_setopt(curl, CURLOPT_READFUNCTION, send_body) &&
           !curl_easy_setopt(curl, CURLOPT_SEEKFUNCTION, seek_body) &&
           !curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive_body) &&
           !curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, c->cause);
}

fmmd_status fmmd_connection_create(const char *url, const fmmd_client_options *options,
                                   fmmd_connection **connection, fmmd_error *error)
{
    /* Before version 7.84, libcurl's own start on first use is not safe among threads. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_library);
    if (library_status)
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "libcurl did not start: %s",
                         curl_easy_strerror(library_status));

    fmmd_connection *c = fmmd_alloc_zeroed(1, sizeof *c);
    if (!c)
        return FMMD_FAIL_MEMORY(error, "a connection");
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
    without_sigpipe(connection, close_handle);
    curl_slist_free_all(connection->headers);
    curl_slist_free_all(connection->asking_headers);
    fmmd_free(connection);
}

/* ---- An exchange ---- */

static CURLcode perform(fmmd_connection *c, transfer *t, struct curl_slist *headers)
{
    const fmmd_http_request *request = t->request;
    char url[2 * FMMD_URL_SIZE];
    snprintf(url, sizeof url, "%s%s", c->address.base, request->route);
    size_t size = 0;
    for (int i = 0; i < request->count; i++)
        size += request->pieces[i].size;

    c->cause[0] = '\0';
    t->sent = 0;
    bool ready = !curl_easy_setopt(c->curl, CURLOPT_HTTPHEADER, headers) &&
                 !curl_easy_setopt(c->curl, CURLOPT_URL, url) &&
                 !curl_easy_setopt(c->curl, CURLOPT_CUSTOMREQUEST, request->method) &&
                 !curl_easy_setopt(c->curl, CURLOPT_POST, (long)(request->count > 0)) &&
                 !curl_easy_setopt(c->curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)size) &&
                 !curl_easy_setopt(c->curl, CURLOPT_READDATA, t) &&
                 !curl_easy_setopt(c->curl, CURLOPT_SEEKDATA, t) &&
                 !curl_easy_setopt(c->curl, CURLOPT_WRITEDATA, t);
    return ready ? without_sigpipe(c, curl_easy_perform) : CURLE_OUT_OF_MEMORY;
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
    transfer t = {.curl = connection->curl, .request = request, .reply = reply, .error = error};
    CURLcode code = perform(connection, &t, connection->headers);
    /* A daemon that refuses a request at its headers closes the connection, and its reply can be
     * lost while the body is still being sent. Sending again with "Expect: 100-continue" gets
     * the reply. */
    if ((code == CURLE_SEND_ERROR || code == CURLE_RECV_ERROR) && t.sent > 0 &&
        http_status_of(t.curl) == 0)
        code = perform(connection, &t, connection->asking_headers);

    long http_status = http_status_of(t.curl);
    curl_off_t retry_after = 0;
    curl_easy_getinfo(t.curl, CURLINFO_RETRY_AFTER, &retry_after);
    *hint = (fmmd_retry_hint){
        .answered = http_status > 0,
        /* 502 is a reverse proxy's word for a daemon that is gone. */
        .unavailable = is_disconnection(code) || http_status == 502 || http_status == 503,
        .retry_after = (double)retry_after,
    };

    if (t.refusal)
        return t.refusal;
    return code ? explain(connection, code, error) : fmmd_reply_finish(reply, http_status, error);
}
