#include "remote.h"
#include "escape.h"
#include "input/lines.h"

#include "../c/client.h"
#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <string.h>

enum { SHORT_ID = 12, PAGE_LENGTH = 1000, LONGEST_LIST = 1 << 30 };

fmmd_status connect_to_daemon(const arguments *given, fmmd_client **client, fmmd_error *error)
{
    fmmd_client_options options = FMMD_CLIENT_OPTIONS_INIT;
    char token[2048];
    if (given->token_file) {
        FILE *file = fopen(given->token_file, "re");
        if (!file)
            return FMMD_FAIL(error, FMMD_IO, NULL, "cannot open --token-file %.300s: %s",
                             given->token_file, strerror(errno));
        cursor at = cursor_at((fmmd_bytes){token, fread(token, 1, sizeof token - 1, file)});
        (void)fclose(file);
        const fmmd_bytes word = trimmed(take_line(&at));
        options.token = word.data;
        token[(size_t)(options.token - token) + word.size] = '\0';
    }
    options.ca_file = given->ca_file;
    return fmmd_client_create(given->url, &options, client, error);
}

/* `document` is NULL if no reply is wanted. */
static fmmd_status ask(const arguments *given, const char *method, const char *route,
                       json_t **document, fmmd_error *error)
{
    fmmd_client *client;
    FMMD_TRY(connect_to_daemon(given, &client, error));
    fmmd_reply reply = {.longest = LONGEST_LIST};
    fmmd_status status = fmmd_client_send(
        client, &(fmmd_http_request){.method = method, .route = route}, &reply, error);
    if (!status && document &&
        !(*document = json_loadb(reply.text.data ? reply.text.data : "", reply.text.size, 0, NULL)))
        status = FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                           "the reply is not JSON; check that the URL is that of an fmmd");
    fmmd_reply_clear(&reply);
    fmmd_client_destroy(client);
    return status;
}

static void print_json(const json_t *document)
{
    (void)json_dumpf(document, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    putchar('\n');
}

fmmd_status command_info(const arguments *given, fmmd_error *error)
{
    json_t *info;
    FMMD_TRY(ask(given, "GET", "/v1/info", &info, error));
    print_json(info);
    json_decref(info);
    return FMMD_OK;
}

fmmd_status command_ping(const arguments *given, fmmd_error *error)
{
    return ask(given, "GET", "/healthz", NULL, error);
}

/* Adds the plans of every page to `plans`. */
static fmmd_status read_pages(const arguments *given, json_t *plans, fmmd_error *error)
{
    char after[FMMD_ID_LENGTH + 1] = "", route[2 * FMMD_ID_LENGTH];
    fmmd_status status = FMMD_OK;
    for (bool has_more = true; has_more && !status;) {
        json_t *page;
        (void)snprintf(route, sizeof route, "/v1/plans?limit=%d%s%s", PAGE_LENGTH,
                       *after ? "&after=" : "", after);
        FMMD_TRY(ask(given, "GET", route, &page, error));
        json_t *listed = json_object_get(page, "plans");
        const char *next = json_string_value(json_object_get(page, "next"));
        has_more = next;
        if (!json_is_array(listed) ||
            (next && (!fmmd_id_is_valid(next) || strcmp(next, after) <= 0)))
            status = FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                               "the reply is not the next page of plans; check that the URL is "
                               "that of an fmmd");
        else if (json_array_extend(plans, listed) != 0)
            status = FMMD_FAIL_MEMORY(error, "the list of plans");
        else if (next)
            memcpy(after, next, sizeof after);
        json_decref(page);
    }
    return status;
}

/* Gives {"plans": [...]}: the recently used first if they fit in one page, and otherwise by id. A
 * daemon without pages gives all plans at once, and no total. */
static fmmd_status list_plans(const arguments *given, json_t **list, fmmd_error *error)
{
    char route[64];
    (void)snprintf(route, sizeof route, "/v1/plans?limit=%d&order=recent", PAGE_LENGTH);
    FMMD_TRY(ask(given, "GET", route, list, error));
    const bool is_whole = json_integer_value(json_object_get(*list, "total")) <= PAGE_LENGTH;
    (void)json_object_del(*list, "total");
    if (is_whole)
        return FMMD_OK;
    json_t *plans = json_object_get(*list, "plans");
    (void)json_array_clear(plans);
    const fmmd_status status = read_pages(given, plans, error);
    if (status)
        json_decref(*list);
    return status;
}

static fmmd_status print_plans(const json_t *plans, fmmd_error *error)
{
    printf("%-*s  %-11s %10s %10s %5s %9s  %-6s  %s\n", SHORT_ID, "ID", "KERNEL", "SOURCES",
           "TARGETS", "ORDER", "MB", "WHERE", "SUM");
    for (size_t i = 0; i < json_array_size(plans); i++) {
        fmmd_description plan;
        FMMD_TRY(fmmd_description_from_json(json_array_get(plans, i), &plan, error));
        const fmmd_plan_info *info = &plan.info;
        char order[16] = "-";
        if (info->order)
            (void)snprintf(order, sizeof order, "%d", info->order);
        printf("%.*s  ", SHORT_ID, plan.id);
        print_plain(stdout, info->kernel);
        printf("%*s %10zu %10zu %5s %9.1f  %-6s  %s -> %s",
               FMMD_MAX(11 - (int)strlen(info->kernel), 0), "", info->n_sources, info->n_targets,
               order, (double)info->bytes / (1 << 20),
               plan.plan == FMMD_ORIGIN_DISK ? "disk" : "memory",
               fmmd_names_phrase(fmmd_inputs, FMMD_INPUT_COUNT, info->inputs).text,
               fmmd_names_phrase(fmmd_outputs, FMMD_OUTPUT_COUNT, info->outputs).text);
        if (info->periodic_axes > 0)
            printf(" (periodic in %dD)", info->periodic_axes);
        if (plan.softening > 0)
            printf(" (softening %g)", plan.softening);
        putchar('\n');
    }
    return FMMD_OK;
}

fmmd_status command_plans(const arguments *given, fmmd_error *error)
{
    json_t *list;
    FMMD_TRY(list_plans(given, &list, error));
    fmmd_status status = FMMD_OK;
    if (given->json)
        print_json(list);
    else
        status = print_plans(json_object_get(list, "plans"), error);
    json_decref(list);
    return status;
}

static fmmd_status find_plan(const json_t *plans, const char *start, const char **found,
                             fmmd_error *error)
{
    size_t matches = 0;
    for (size_t i = 0; i < json_array_size(plans) && *start; i++) {
        const char *id = json_string_value(json_object_get(json_array_get(plans, i), "id"));
        if (id && fmmd_id_is_valid(id) && strncmp(id, start, strlen(start)) == 0 && matches++ == 0)
            *found = id;
    }
    if (matches == 1)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_UNKNOWN_PLAN, NULL,
                     "%zu plans have an id that starts with \"%.80s\"; fmmctl plans lists them",
                     matches, start);
}

/* Nothing is deleted unless every id names one plan. */
fmmd_status command_delete(const arguments *given, fmmd_error *error)
{
    json_t *list;
    FMMD_TRY(list_plans(given, &list, error));
    fmmd_status status = FMMD_OK;
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < given->n_operands && !status; i++) {
            const char *id = "";
            char route[2 * FMMD_ID_LENGTH];
            status = find_plan(json_object_get(list, "plans"), given->operands[i], &id, error);
            (void)snprintf(route, sizeof route, "/v1/plans/%s", id);
            if (pass == 1 &&
                (status = ask(given, "DELETE", route, NULL, error)) == FMMD_UNKNOWN_PLAN)
                status = FMMD_OK;
        }
    json_decref(list);
    return status;
}
