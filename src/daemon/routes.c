#include "daemon/routes.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/documents.h"
#include "daemon/lease.h"
#include "daemon/listings.h"
#include "daemon/queries.h"
#include "daemon/sum_routes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DOCUMENTS = 1 << FMMD_JSON | 1 << FMMD_FRAME, RAW = 1 << FMMD_RAW };

static const http_route routes[] = {
    {"POST", "/v1/plans/*/apply", .handle = handle_apply, .encodings = DOCUMENTS | RAW},
    {"POST", "/v1/evaluate", .handle = handle_evaluate, .encodings = DOCUMENTS},
    {"POST", "/v1/plans", .handle = handle_create_plan, .encodings = DOCUMENTS},
    {"GET", "/v1/plans", .handle = handle_list_plans},
    {"GET", "/v1/plans/*", .handle = handle_get_plan},
    {"DELETE", "/v1/plans/*", .handle = handle_delete_plan},
    {"GET", "/v1/operators", .handle = handle_list_operators},
    {"GET", "/v1/info", .handle = handle_info},
    {"GET", "/v1/status", .handle = handle_status},
    {"GET", "/healthz", .handle = handle_probe, .is_public = true, .while_stopping = true},
    {"GET", "/readyz", .handle = handle_probe, .is_public = true},
    {"GET", "/metrics", .handle = handle_metrics, .while_stopping = true},
    {"GET", "/openapi.json", .handle = handle_openapi, .is_public = true},
    {"GET", "/", .handle = handle_page, .is_public = true},
    {"GET", "/page/*", .handle = handle_page, .is_public = true},
};

/* One character more than an id, so that a longer segment cannot pass for one. */
typedef char path_segment[FMMD_ID_LENGTH + 2];

static bool path_matches(const char *pattern, const char *path, path_segment segment)
{
    size_t before = strcspn(pattern, "*");
    segment[0] = '\0';
    if (!pattern[before])
        return strcmp(pattern, path) == 0;
    if (strncmp(pattern, path, before) != 0)
        return false;
    size_t length = strcspn(path + before, "/");
    (void)snprintf(segment, sizeof(path_segment), "%.*s", (int)length, path + before);
    return length > 0 && strcmp(pattern + before + 1, path + before + length) == 0;
}

typedef char url_authority[272]; /* the longest name in the DNS, and a port */

/* Splits a target such as http://HOST/PATH. Its host replaces the Host header (RFC 9112, 3.2.2). */
static fmmd_status split_absolute_target(request_head *head, url_authority host, fmmd_error *error)
{
    if (strncasecmp(head->path, "http://", strlen("http://")) != 0 &&
        strncasecmp(head->path, "https://", strlen("https://")) != 0)
        return FMMD_OK;
    const char *authority = strchr(head->path, '/') + strlen("//");
    const size_t length = strcspn(authority, "/");
    if (length == 0 || length >= sizeof(url_authority) || memchr(authority, '@', length))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the request's target must have a host and no user, unlike %.200s",
                         head->path);
    (void)snprintf(host, sizeof(url_authority), "%.*s", (int)length, authority);
    head->host = host;
    head->path = authority[length] ? authority + length : "/";
    return FMMD_OK;
}

/* Each step of the choice returns its objection, or NULL. */

static const fmmd_problem *find_route(http_exchange *exchange, const request_head *head,
                                      const http_route **found, fmmd_error *error)
{
    const char *method = strcmp(head->method, "HEAD") == 0 ? "GET" : head->method;
    fmmd_phrase allowed = {""};
    for (const http_route *route = routes; route < routes + FMMD_COUNT_OF(routes); route++) {
        path_segment id;
        if (!path_matches(route->path, head->path, id))
            continue;
        if (strcmp(route->method, method) != 0) {
            fmmd_phrase_add(&allowed, route->method);
            if (strcmp(route->method, "GET") == 0)
                fmmd_phrase_add(&allowed, "HEAD");
            continue;
        }
        if (id[0] && route->handle != handle_page && !fmmd_id_is_valid(id))
            return fmmd_problem_of(refuse_unknown_plan(id, error));
        (void)snprintf(exchange->id, sizeof exchange->id, "%.*s", FMMD_ID_LENGTH, id);
        *found = route;
        return NULL;
    }
    if (!allowed.text[0]) {
        fmmd_error_set(error, FMMD_INVALID, NULL,
                       "there is no route %.200s; sums go to POST /v1/evaluate or /v1/plans",
                       head->path);
        return &fmmd_not_found;
    }
    exchange->allow = allowed;
    fmmd_error_set(error, FMMD_INVALID, NULL, "this route takes %s, not %.20s", allowed.text,
                   head->method);
    return &fmmd_method_not_allowed;
}

static const fmmd_problem *choose_encodings(http_exchange *exchange, const request_head *head,
                                            const http_route *route, fmmd_error *error)
{
    if (!route->encodings)
        return NULL;
    if (head->content_encoding && strcasecmp(head->content_encoding, "identity") != 0) {
        fmmd_error_set(error, FMMD_UNSUPPORTED, NULL,
                       "the Content-Encoding %.40s is not supported; send the body uncompressed",
                       head->content_encoding);
        exchange->accept_encoding = "identity";
        return &fmmd_unsupported_media_type;
    }
    if (!fmmd_encoding_from_type(head->content_type, &exchange->encoding) ||
        !(route->encodings >> exchange->encoding & 1)) {
        fmmd_error_set(error, FMMD_UNSUPPORTED, NULL,
                       "this route takes " FMMD_TYPE_JSON " or " FMMD_TYPE_FRAME "%s, not %.100s",
                       route->encodings & RAW ? " or " FMMD_TYPE_RAW : "", head->content_type);
        return &fmmd_unsupported_media_type;
    }
    exchange->reply_encoding = fmmd_encoding_accepted(head->accept, exchange->encoding);
    if (route->handle == handle_evaluate && exchange->reply_encoding == FMMD_RAW) {
        fmmd_error_set(error, FMMD_UNSUPPORTED, NULL,
                       "only an apply replies in raw bytes; accept " FMMD_TYPE_FRAME);
        return &fmmd_unsupported_media_type;
    }
    return NULL;
}

/* `value` is NULL if the query lacks the parameter. */
static fmmd_status read_switch(const http_exchange *exchange, const char *name, const char *value,
                               fmmd_switch *choice, fmmd_error *error)
{
    if (!value)
        return FMMD_OK;
    if (exchange->encoding != FMMD_RAW)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "?%s is for raw bodies; here put \"%s\" in the body", name, name);
    if (strcmp(value, "true") != 0 && strcmp(value, "false") != 0)
        return FMMD_FAIL(error, FMMD_INVALID, name, "%s must be true or false", name);
    *choice = strcmp(value, "true") == 0 ? FMMD_ON : FMMD_OFF;
    return FMMD_OK;
}

static fmmd_status read_query(http_exchange *exchange, const request_head *head,
                              const http_route *route, fmmd_error *error)
{
    exchange->paging = head->paging;
    if (!route->encodings)
        return FMMD_OK;
    if (head->stray_query)
        return FMMD_FAIL(error, FMMD_INVALID, head->stray_query,
                         "the query may have only rhs, refine and estimate, once each; put "
                         "\"%.60s\" in the body",
                         head->stray_query);
    FMMD_TRY(read_switch(exchange, "refine", head->refine, &exchange->refine, error));
    FMMD_TRY(read_switch(exchange, "estimate", head->estimate, &exchange->estimate, error));
    if (!head->rhs)
        return FMMD_OK;
    if (exchange->encoding != FMMD_RAW)
        return FMMD_FAIL(error, FMMD_INVALID, "rhs",
                         "?rhs is for raw bodies; here give the strengths a leading axis");
    if (!head->rhs[strspn(head->rhs, "0123456789")])
        exchange->rhs = strtoul(head->rhs, NULL, 10);
    if (exchange->rhs == 0)
        return FMMD_FAIL(error, FMMD_INVALID, "rhs", "rhs must be a whole number above 0");
    return FMMD_OK;
}

const http_route *routes_choose(http_exchange *exchange, const request_head *received)
{
    fmmd_error error;
    url_authority host;
    request_head resolved = *received;
    if (split_absolute_target(&resolved, host, &error)) {
        exchange_refuse(exchange, fmmd_problem_of(error.status), &error);
        return NULL;
    }
    const request_head *head = &resolved;
    const http_route *route = NULL;
    const fmmd_problem *problem = find_route(exchange, head, &route, &error);
    /* A caller without access learns nothing else, not even which routes there are. */
    const access_rules *access = exchange->service->access;
    if (access_check_site(access, head->host, head->origin, head->fetch_site, &error) ||
        (!(route && route->is_public) && access_check_token(access, head->authorization, &error)))
        problem = fmmd_problem_of(error.status);
    if (route && !problem)
        problem = choose_encodings(exchange, head, route, &error);
    if (route && !problem && read_query(exchange, head, route, &error))
        problem = fmmd_problem_of(error.status);
    if (problem)
        exchange_refuse(exchange, problem, &error);
    return route;
}
