#include "calls.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

test_daemon server;

static void start_server(void)
{
    daemon_start(&server, NULL);
}

static void finish_server(void)
{
    daemon_finish(&server);
}

TCase *add_served_case(Suite *suite, const char *name)
{
    TCase *tests = add_case(suite, name);
    tcase_add_checked_fixture(tests, start_server, finish_server);
    return tests;
}

void restart_server(const char *const *flags)
{
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);
    daemon_start(&server, flags);
}

const char *text(const char *format, ...)
{
    static _Thread_local char buffers[8][1024];
    static _Thread_local unsigned turn;
    char *buffer = buffers[turn++ % 8];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(buffer, sizeof *buffers, format, arguments);
    va_end(arguments);
    ck_assert_int_lt(length, sizeof *buffers);
    for (char *quote = buffer; (quote = strchr(quote, '\''));)
        *quote = '"';
    return buffer;
}

char *make_frame(const char *header, const void *data, size_t data_size, size_t *size)
{
    uint32_t padded = (uint32_t)(strlen(header) + 7) / 8 * 8;
    *size = 8 + padded + data_size;
    char *frame = malloc(*size + 1);
    ck_assert_ptr_nonnull(frame);
    (void)snprintf(frame, *size + 1, "FMM1....%-*s", (int)padded, header);
    memcpy(frame + 4, &padded, sizeof padded);
    memcpy(frame + 8 + padded, data, data_size);
    return frame;
}

test_reply get(const char *path)
{
    return http_send(&server, (test_request){.path = path});
}

test_reply post_json(const char *path, const char *body)
{
    return http_send(&server, (test_request){.path = path, .type = JSON_TYPE, .body = body});
}

test_reply post_frame(const char *path, const char *header, const void *data, size_t size)
{
    char *frame = make_frame(header, data, size, &size);
    test_reply reply = http_send(
        &server, (test_request){.path = path, .type = FRAME_TYPE, .body = frame, .size = size});
    free(frame);
    return reply;
}

test_reply post_cloud(const char *path, unsigned seed, size_t n, const char *fields)
{
    double *numbers = random_numbers(seed, 4 * n, -1, 1);
    const char *charges = text(",'charges':{'dtype':'float64','shape':[%zu],'offset':%zu}", n,
                               3 * n * sizeof *numbers);
    const char *header =
        text("{'sources':{'dtype':'float64','shape':[%zu,3],'offset':0}%s%s%s}", n,
             strcmp(path, "/v1/evaluate") == 0 ? charges : "", *fields ? "," : "", fields);
    test_reply reply = post_frame(path, header, numbers, 4 * n * sizeof *numbers);
    free(numbers);
    return reply;
}

void expect_status(test_reply reply, long status)
{
    ck_assert_msg(reply.status == status, "status %ld, not %ld: %.300s", reply.status, status,
                  reply.body);
    reply_free(&reply);
}

test_plan expect_plan(test_reply reply, long status, const char *origin)
{
    test_plan plan;
    const json_t *inner = json_object_get(reply.json, "plan");
    const json_t *description = inner ? inner : reply.json;
    const char *id = string_at(description, "id");
    ck_assert_uint_eq(strlen(id), 64);
    ck_assert_str_eq(string_at(description, "cache.plan"), origin);
    (void)snprintf(plan.id, sizeof plan.id, "%s", id);
    (void)snprintf(plan.path, sizeof plan.path, "/v1/plans/%s", id);
    (void)snprintf(plan.apply, sizeof plan.apply, "/v1/plans/%s/apply", id);
    expect_status(reply, status);
    return plan;
}

void expect_problem(test_reply reply, long status, const char *code, const char *field)
{
    ck_assert_msg(strstr(reply.head, "Content-Type: application/problem+json\r\n"),
                  "no problem: %.300s", reply.body);
    ck_assert_msg(strcmp(string_at(reply.json, "code"), code) == 0, "not %s: %s", code, reply.body);
    ck_assert_int_eq(json_integer_value(json_at(reply.json, "status")), status);
    ck_assert_pstr_eq(json_string_value(json_object_get(reply.json, "field")), field);
    ck_assert_str_ne(string_at(reply.json, "title"), "");
    ck_assert_str_ne(string_at(reply.json, "detail"), "");
    expect_status(reply, status);
}

const char *write_file(const char *name, const char *contents)
{
    const char *path = text("%s/%s", server.folder, name);
    FILE *file = fopen(path, "w");
    ck_assert(file && fputs(contents, file) >= 0 && fclose(file) == 0 && chmod(path, 0600) == 0);
    return path;
}

bool log_has(const char *words)
{
    static char log[1 << 20];
    FILE *file = fopen(text("%s/log", server.folder), "r");
    ck_assert_ptr_nonnull(file);
    log[fread(log, 1, sizeof log - 1, file)] = '\0';
    (void)fclose(file);
    return strstr(log, words);
}

double metric(const char *series)
{
    test_reply reply = get("/metrics");
    const char *line = text("\n%s ", series), *found = strstr(reply.body, line);
    const double value = found ? strtod(found + strlen(line), NULL) : -1;
    expect_status(reply, 200);
    return value;
}

static size_t flatten(const json_t *value, double *numbers, size_t filled, size_t count)
{
    if (json_is_number(value) && filled < count)
        numbers[filled] = json_number_value(value);
    for (size_t i = 0; i < json_array_size(value); i++)
        filled = flatten(json_array_get(value, i), numbers, filled, count);
    return filled + json_is_number(value);
}

double *numbers_of(const json_t *lists, size_t count)
{
    double *numbers = calloc(count + 1, sizeof *numbers);
    ck_assert_ptr_nonnull(numbers);
    ck_assert_uint_eq(flatten(lists, numbers, 0, count), count);
    return numbers;
}
