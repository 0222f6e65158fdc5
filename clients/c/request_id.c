#include "request_id.h"

#include "base/clock.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

static const char name[] = "Fmmd-Request-Id:";
enum { NAME_LENGTH = sizeof name - 1 };

/* It keeps no state, which a fork would copy. The process and the time suffice on one machine, if
 * the kernel has no random bytes to give. */
fmmd_request_id fmmd_request_id_new(void)
{
    uint64_t noise;
    if (getrandom(&noise, sizeof noise, GRND_NONBLOCK) != (ssize_t)sizeof noise)
        noise = 0;
    fmmd_request_id id;
    (void)snprintf(id.header, sizeof id.header, "%s %x-%" PRIx64 "-%" PRIx64, name,
                   (unsigned)getpid(), (uint64_t)(1e9 * fmmd_now()), noise);
    return id;
}

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

bool fmmd_request_id_contradicts(const fmmd_request_id *id, fmmd_bytes line)
{
    /* strncasecmp follows the locale, and in Turkish "I" is not the capital of "i". */
    if (line.size < NAME_LENGTH || !curl_strnequal(line.data, name, NAME_LENGTH))
        return false;
    const char *start = (const char *)line.data + NAME_LENGTH;
    const char *end = (const char *)line.data + line.size;
    while (start < end && is_space(*start))
        start++;
    while (start < end && is_space(end[-1]))
        end--;
    const char *own = id->header + NAME_LENGTH + 1;
    return (size_t)(end - start) != strlen(own) || memcmp(start, own, strlen(own)) != 0;
}
