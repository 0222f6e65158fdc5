#include "address.h"

#include "base/error.h"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/un.h>

static const char default_url[] = "http://127.0.0.1:8642";
static const char unix_prefix[] = "unix:";

static bool is_loopback(const char *host)
{
    struct in_addr number;
    if (inet_pton(AF_INET, host, &number) == 1)
        return ntohl(number.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return strcasecmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0;
}

static fmmd_status parse_unix(fmmd_address *address, fmmd_error *error)
{
    enum { LONGEST = sizeof((struct sockaddr_un){0}.sun_path) - 1 };
    address->socket = address->url + strlen(unix_prefix);
    size_t length = strlen(address->socket);
    if (length == 0 || length > LONGEST)
        return FMMD_FAIL(error, FMMD_INVALID, "url",
                         "the socket's path has %zu bytes; give one of 1 to %d after \"unix:\"",
                         length, LONGEST);
    snprintf(address->base, sizeof address->base, "http://localhost");
    address->is_local = true;
    return FMMD_OK;
}

/* A path is allowed, for a daemon behind a reverse proxy. */
static fmmd_status parse_http(fmmd_address *address, fmmd_error *error)
{
    const char *url = address->url;
    CURLU *parts = curl_url();
    if (!parts)
        return FMMD_FAIL_MEMORY(error, "a URL");
    char *host = NULL;
    bool valid = (strncasecmp(url, "http://", 7) == 0 || strncasecmp(url, "https://", 8) == 0) &&
                 !strpbrk(url, "?#") &&
                 curl_url_set(parts, CURLUPART_URL, url, CURLU_DISALLOW_USER) == CURLUE_OK &&
                 curl_url_get(parts, CURLUPART_HOST, &host, 0) == CURLUE_OK;
    address->is_local = valid && is_loopback(host);
    curl_free(host);
    curl_url_cleanup(parts);
    if (!valid)
        return FMMD_FAIL(error, FMMD_INVALID, "url",
                         "the URL must look like %s or unix:/run/fmmd.sock, with no user or query",
                         default_url);

    size_t length = strlen(url);
    while (url[length - 1] == '/')
        length--;
    snprintf(address->base, sizeof address->base, "%.*s", (int)length, url);
    return FMMD_OK;
}

fmmd_status fmmd_address_parse(fmmd_address *address, const char *url, fmmd_error *error)
{
    if (!url) {
        const char *variable = getenv("FMMD_URL");
        url = variable && *variable ? variable : default_url;
    }
    *address = (fmmd_address){0};
    if (snprintf(address->url, sizeof address->url, "%s", url) >= FMMD_URL_SIZE)
        return FMMD_FAIL(error, FMMD_INVALID, "url", "the URL has %zu bytes; at most %d fit",
                         strlen(url), FMMD_URL_SIZE - 1);
    return strncmp(url, unix_prefix, strlen(unix_prefix)) == 0 ? parse_unix(address, error)
                                                               : parse_http(address, error);
}
