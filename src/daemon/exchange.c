#include "daemon/exchange.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/log.h"

#include <string.h>

static fmmd_status check_size(const char *what, size_t size, const char *flag, size_t limit,
                              const char *cure, fmmd_error *error)
{
    if (size <= limit)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_TOO_LARGE, NULL,
                     "%s has more than the %zu bytes of %s; %s, or raise the limit", what, limit,
                     flag, cure);
}

fmmd_status exchange_check_json_size(const http_exchange *exchange, size_t size, fmmd_error *error)
{
    return check_size("the JSON", size, "--max-json", exchange->service->settings->max_json,
                      "send the arrays as the data of a frame", error);
}

void exchange_use_account(http_exchange *exchange)
{
    fmmd_account_select(fmmd_account_open(&exchange->account, false));
}

void exchange_explain_shortage(const http_exchange *exchange, const fmmd_error *cause,
                               fmmd_error *error)
{
    if (fmmd_account_may_retry(&exchange->account))
        fmmd_error_set(error, FMMD_BUSY, NULL,
                       "%.300s beside other work, within --max-memory; try again shortly",
                       cause->message);
    else
        fmmd_error_set(
            error, FMMD_TOO_LARGE, NULL,
            "%.300s within the %zu bytes of --max-memory; ask for less, or raise the limit",
            cause->message, exchange->service->settings->max_memory);
}

fmmd_status exchange_check_fit(const http_exchange *exchange, const char *what, size_t bytes,
                               const char *cure, fmmd_error *error)
{
    const size_t limit = exchange->service->settings->max_memory, room = fmmd_counted_part(limit);
    if (bytes < FMMD_SMALL_BLOCK || (bytes <= room && exchange->body_size <= room - bytes))
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_TOO_LARGE, NULL,
                     "there is not enough memory for %s within the %zu bytes of --max-memory; %s, "
                     "or raise the limit",
                     what, limit, cure);
}

fmmd_status exchange_admit(http_exchange *exchange, const char *what, size_t bytes,
                           const char *cure, fmmd_error *error)
{
    FMMD_TRY(check_size(what, bytes, "--max-memory", exchange->service->settings->max_memory, cure,
                        error));
    FMMD_TRY(service_admit(exchange->service, exchange->admitted, bytes, error));
    exchange->admitted += bytes;
    return FMMD_OK;
}

fmmd_status exchange_expect(http_exchange *exchange, size_t size, fmmd_error *error)
{
    const daemon_settings *settings = exchange->service->settings;
    fmmd_status status =
        check_size("the body", size, "--max-body", settings->max_body, "send less", error);
    if (!status && exchange->encoding == FMMD_JSON)
        status = exchange_check_json_size(exchange, size, error);
    size_t capacity = fmmd_block_size(exchange->body);
    if (status || (exchange->body && size <= capacity))
        return status;

    FMMD_TRY(
        exchange_check_fit(exchange, "the body", size - exchange->body_size, "send less", error));
    exchange_use_account(exchange);
    /* Only a chunked upload, whose size is not known, has to grow. */
    size = FMMD_MAX(size, capacity + capacity / 8);
    FMMD_TRY(exchange_admit(exchange, "the body", size - capacity, "send less", error));
    char *larger = exchange->body ? fmmd_enlarge(exchange->body, size, 1)
                                  : buffers_take(&exchange->service->buffers, size);
    if (!larger)
        return FMMD_FAIL_MEMORY(error, "the request's body");
    exchange->body = larger;
    return FMMD_OK;
}

fmmd_status exchange_receive(http_exchange *exchange, const char *data, size_t size,
                             fmmd_error *error)
{
    fmmd_status status = exchange_expect(exchange, exchange->body_size + size, error);
    if (status)
        return status;
    memcpy(exchange->body + exchange->body_size, data, size);
    exchange->body_size += size;
    return FMMD_OK;
}

fmmd_status exchange_reply_text(http_exchange *exchange, unsigned status, fmmd_text text,
                                fmmd_error *error)
{
    exchange_drop_reply(exchange);
    fmmd_text_add_string(&text, "\n");
    exchange->block = text.data;
    if (text.failed)
        return FMMD_FAIL_MEMORY(error, "the reply");
    exchange->status = status;
    exchange->type = FMMD_TYPE_JSON;
    exchange->content = (fmmd_bytes){text.data, text.size};
    return FMMD_OK;
}

fmmd_status exchange_reply_json(http_exchange *exchange, unsigned status, json_t *document,
                                fmmd_error *error)
{
    fmmd_text text = {0};
    fmmd_text_add_json(&text, document);
    return exchange_reply_text(exchange, status, text, error);
}

void exchange_refuse(http_exchange *exchange, const fmmd_problem *problem, const fmmd_error *error)
{
    if (problem->status == FMMD_INTERNAL)
        log_error("%s", error->message);
    exchange_end(exchange);
    /* With no memory even for the document, the status alone must do. */
    if (!exchange_reply_json(exchange, problem->http_status, fmmd_problem_to_json(problem, error),
                             NULL))
        exchange->type = FMMD_TYPE_PROBLEM;
    exchange->status = problem->http_status;
    exchange->problem = problem;
}

void exchange_settle(http_exchange *exchange)
{
    buffers_give(&exchange->service->buffers, exchange->body);
    exchange->body = NULL;
    exchange->body_size = 0;
    const size_t kept = FMMD_MIN(exchange->admitted, exchange->content.size);
    service_dismiss(exchange->service, exchange->admitted - kept);
    exchange->admitted = kept;
    if (fmmd_block_size(exchange->block) < FMMD_SMALL_BLOCK)
        fmmd_account_close(&exchange->account);
}

void exchange_drop_reply(http_exchange *exchange)
{
    buffers_give(&exchange->service->buffers, exchange->block);
    exchange->block = NULL;
    exchange->type = NULL;
    exchange->content = (fmmd_bytes){"", 0};
}

void exchange_end(http_exchange *exchange)
{
    exchange_drop_reply(exchange);
    exchange_settle(exchange);
}
