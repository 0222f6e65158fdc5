#include "daemon/access.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/digest.h"
#include "daemon/log.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <nettle/memops.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { LARGEST_FILE = 1 << 20, LONGEST_TOKEN = 1024 };

static fmmd_status read_text(const char *flag, const char *path, bool is_secret, char **text,
                             fmmd_error *error)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return FMMD_FAIL(error, FMMD_INVALID, flag, "cannot open --%s %s: %s", flag, path,
                         strerror(errno));
    struct stat status;
    if (is_secret && fstat(fileno(file), &status) == 0 && status.st_mode & S_IROTH)
        log_warning("anyone on this machine can read --%s %s", flag, path);
    char *all = fmmd_alloc(LARGEST_FILE + 1, 1);
    const size_t size = all ? fread(all, 1, LARGEST_FILE, file) : 0;
    const bool is_whole = feof(file);
    (void)fclose(file);
    *text = all ? fmmd_alloc_zeroed(size + 1, 1) : NULL;
    if (*text)
        memcpy(*text, all, size);
    if (all)
        explicit_bzero(all, size);
    fmmd_free(all);
    if (!*text)
        return FMMD_FAIL_MEMORY(error, path);
    if (!is_whole || strlen(*text) < size)
        return FMMD_FAIL(error, FMMD_INVALID, flag, "--%s %s is not a text file of up to 1M", flag,
                         path);
    return FMMD_OK;
}

static void forget(char *secret)
{
    if (secret)
        explicit_bzero(secret, fmmd_block_size(secret));
    fmmd_free(secret);
}

/* Drops the blanks around a word, and returns its length; or 0 if there is not just one. */
static size_t only_word(const char **text)
{
    static const char blanks[] = " \t\r\n";
    *text += strspn(*text, blanks);
    size_t length = 0;
    while (isgraph((unsigned char)(*text)[length]))
        length++;
    return (*text)[length + strspn(*text + length, blanks)] ? 0 : length;
}

static fmmd_status read_token(access_rules *rules, const char *path, fmmd_error *error)
{
    char *text = NULL;
    fmmd_status status = read_text("token-file", path, true, &text, error);
    const char *token = status ? "" : text + (strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
    const size_t length = only_word(&token);
    digest_of(token, length, rules->digest);
    forget(text);
    rules->has_token = true;
    if (!status && (length == 0 || length > LONGEST_TOKEN))
        return FMMD_FAIL(error, FMMD_INVALID, "token-file",
                         "--token-file %s must hold one word of up to %d ASCII characters; "
                         "`openssl rand -hex 32` makes one",
                         path, LONGEST_TOKEN);
    return status;
}

fmmd_status access_read(access_rules *rules, const daemon_settings *settings, fmmd_error *error)
{
    *rules = (access_rules){0};
    if (!settings->tls_cert != !settings->tls_key)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "TLS needs both --tls-cert and --tls-key");
    if (settings->tls_cert && strncmp(settings->listen, "unix:", 5) == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "a Unix socket takes no TLS; leave out --tls-cert");
    if (settings->token_file && settings->no_auth)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "give either --token-file or --no-auth");
    if (settings->token_file)
        FMMD_TRY(read_token(rules, settings->token_file, error));
    if (!settings->tls_cert)
        return FMMD_OK;
    FMMD_TRY(read_text("tls-cert", settings->tls_cert, false, &rules->certificate, error));
    return read_text("tls-key", settings->tls_key, true, &rules->key, error);
}

void access_free(access_rules *rules)
{
    fmmd_free(rules->certificate);
    forget(rules->key);
}

/* The length of "HOST" or "[HOST]" before any port. */
static int name_length(const char *host)
{
    const char *bracket = host[0] == '[' ? strchr(host, ']') : NULL;
    return bracket ? (int)(bracket + 1 - host) : (int)strcspn(host, ":");
}

static bool have_same_name(const char *host, const char *other)
{
    return name_length(host) == name_length(other) &&
           strncasecmp(host, other, (size_t)name_length(host)) == 0;
}

/* Guards against DNS rebinding: a site that points its own name at 127.0.0.1 would pass the
 * check of Origin, but its Host gives it away. */
static bool is_own_host(const char *listen, const char *host)
{
    char name[256];
    struct in_addr number;
    if (snprintf(name, sizeof name, "%.*s", name_length(host), host) >= (int)sizeof name)
        return false;
    if (inet_pton(AF_INET, name, &number) == 1)
        return ntohl(number.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return strcasecmp(name, "localhost") == 0 || strcmp(name, "[::1]") == 0 ||
           have_same_name(listen, host);
}

/* A proxy may end TLS, drop the port from Host, or replace Host. Sec-Fetch-Site, which no page can
 * set, then still tells a page's own requests from others. It does not reveal DNS rebinding, so
 * unless a token stands against that, the page's name must be the one in Host. */
static bool is_own_page(const access_rules *rules, const char *host, const char *origin,
                        const char *fetch_site)
{
    const char *separator = strstr(origin, "://");
    if (!separator || !host)
        return false;
    const char *authority = separator + strlen("://");
    return strcasecmp(authority, host) == 0 ||
           (fetch_site && strcmp(fetch_site, "same-origin") == 0 &&
            (rules->has_token || have_same_name(authority, host)));
}

fmmd_status access_check_site(const access_rules *rules, const char *host, const char *origin,
                              const char *fetch_site, fmmd_error *error)
{
    if (rules->listen && host && !is_own_host(rules->listen, host))
        return FMMD_FAIL(
            error, FMMD_FORBIDDEN, NULL,
            "without a token this daemon answers only to localhost, not to %.100s; use "
            "that name, or start it with --token-file",
            host);
    if (origin && !is_own_page(rules, host, origin, fetch_site))
        return FMMD_FAIL(error, FMMD_FORBIDDEN, NULL,
                         "pages from %.100s may not use this daemon; only its own may, and a proxy "
                         "must pass Host on with its port",
                         origin);
    return FMMD_OK;
}

/* Comparing digests takes the same time wherever two tokens differ, and whatever their lengths. */
fmmd_status access_check_token(const access_rules *rules, const char *authorization,
                               fmmd_error *error)
{
    static const char scheme[] = "Bearer ";
    if (!rules->has_token)
        return FMMD_OK;
    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0)
        return FMMD_FAIL(error, FMMD_UNAUTHORIZED, NULL,
                         "this daemon needs its token; send \"Authorization: Bearer TOKEN\"");
    const char *token = authorization + strlen(scheme);
    const size_t length = only_word(&token);
    uint8_t digest[SHA256_DIGEST_SIZE];
    digest_of(token, length, digest);
    return memeql_sec(digest, rules->digest, sizeof digest)
               ? FMMD_OK
               : FMMD_FAIL(error, FMMD_UNAUTHORIZED, NULL,
                           "the token is wrong; send the one in the daemon's --token-file");
}
