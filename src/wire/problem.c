#include "wire/problem.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/reply_json.h"

#include <string.h>

const fmmd_problem fmmd_not_found = {"not_found", "Not found", 404, FMMD_UNSUPPORTED};
const fmmd_problem fmmd_method_not_allowed = {"method_not_allowed", "Method not allowed", 405,
                                              FMMD_UNSUPPORTED};
const fmmd_problem fmmd_unsupported_media_type = {"unsupported_media_type",
                                                  "Unsupported media type", 415, FMMD_UNSUPPORTED};

static const fmmd_problem problems[] = {
    {"internal", "Internal error", 500, FMMD_INTERNAL},
    {"malformed", "Malformed request", 400, FMMD_MALFORMED},
    {"unauthorized", "Unauthorized", 401, FMMD_UNAUTHORIZED},
    {"forbidden", "Forbidden", 403, FMMD_FORBIDDEN},
    {"unknown_plan", "Unknown plan", 404, FMMD_UNKNOWN_PLAN},
    {"too_large", "Too large", 413, FMMD_TOO_LARGE},
    {"invalid", "Invalid field", 422, FMMD_INVALID},
    {"unsupported", "Not supported", 422, FMMD_UNSUPPORTED},
    {"tolerance_unreachable", "Tolerance unreachable", 422, FMMD_TOLERANCE_UNREACHABLE},
    {"overflow", "Overflow", 422, FMMD_OVERFLOW},
    {"busy", "Busy", 503, FMMD_BUSY},
};

const fmmd_problem *fmmd_problem_of(fmmd_status status)
{
    if (status == FMMD_NO_MEMORY)
        status = FMMD_TOO_LARGE;
    for (size_t i = 0; i < FMMD_COUNT_OF(problems); i++)
        if (problems[i].status == status)
            return &problems[i];
    return &problems[0];
}

/* Messages quote URLs, headers and broken JSON. If that spoils their UTF-8, only ASCII is kept. */
static json_t *lenient_string(char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    for (char *c = text; *c; c++)
        if ((unsigned char)*c >= 0x80)
            *c = '?';
    return json_string(text);
}

json_t *fmmd_problem_to_json(const fmmd_problem *problem, const fmmd_error *error)
{
    fmmd_error copy = *error;
    json_t *object = json_pack("{si ss ss}", "status", (int)problem->http_status, "title",
                               problem->title, "code", problem->code);
    if (copy.field[0])
        object = fmmd_json_with(object, "field", lenient_string(copy.field));
    return fmmd_json_with(object, "detail", lenient_string(copy.message));
}

/* The status for a problem's `code`, or for its HTTP status if the code is unknown. */
static fmmd_status status_of(const char *code, long http_status)
{
    for (size_t i = 0; code && i < FMMD_COUNT_OF(problems); i++)
        if (strcmp(code, problems[i].code) == 0)
            return problems[i].status;
    if (http_status == 404 || http_status == 405 || http_status == 415)
        return code ? FMMD_UNSUPPORTED : FMMD_IO;
    for (size_t i = 0; i < FMMD_COUNT_OF(problems); i++)
        if ((long)problems[i].http_status == http_status)
            return problems[i].status;
    return FMMD_IO;
}

/* The cause and the cure of a failure that a reverse proxy reports in its own words, or NULL. */
static const char *proxy_failure(long http_status)
{
    switch (http_status) {
    case 413:
        return "a proxy refused the request as too large (HTTP status 413); raise its limit on "
               "the size of a body, which in nginx is client_max_body_size";
    case 502:
        return "a proxy could not reach the daemon, or lost it (HTTP status 502); start fmmd, or "
               "correct the address that the proxy passes requests to";
    case 504:
        return "a proxy timed out waiting for the daemon (HTTP status 504); raise its time limit, "
               "which in nginx is proxy_read_timeout, above the daemon's --max-seconds";
    default:
        return NULL;
    }
}

fmmd_status fmmd_problem_read(long http_status, fmmd_bytes body, fmmd_error *error)
{
    json_t *object;
    (void)fmmd_reply_json_parse(body, &object, NULL);
    const char *detail = json_string_value(json_object_get(object, "detail"));
    const char *code = json_string_value(json_object_get(object, "code"));
    const char *from_proxy = code && detail ? NULL : proxy_failure(http_status);
    fmmd_status status = status_of(code, http_status);
    if (from_proxy)
        fmmd_error_set(error, status, NULL, "%s", from_proxy);
    else if (detail)
        fmmd_error_set(error, status, json_string_value(json_object_get(object, "field")), "%s",
                       detail);
    else
        fmmd_error_set(error, status, NULL,
                       "the server answered with HTTP status %ld and no problem document; check "
                       "that the URL is that of an fmmd",
                       http_status);
    json_decref(object);
    return status;
}
