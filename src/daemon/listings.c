#include "daemon/listings.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The room for one item of a list. A description takes from 320 to 420 bytes. */
enum { ITEM_BYTES = 448 };

/* Admits a list of `count` items, and writes its opening. */
static fmmd_status begin_list(http_exchange *exchange, const char *opening, size_t count,
                              const char *cure, fmmd_text *text, fmmd_error *error)
{
    const size_t bytes = (count + 1) * ITEM_BYTES;
    FMMD_TRY(exchange_check_fit(exchange, "the list", bytes, cure, error));
    FMMD_TRY(exchange_admit(exchange, "the list", bytes, cure, error));
    if (!fmmd_reserve(&text->data, bytes, 1))
        return FMMD_FAIL_MEMORY(error, "the list");
    fmmd_text_add_string(text, opening);
    return FMMD_OK;
}

/* Releases `item`. */
static void add_item(fmmd_text *text, json_t *item)
{
    if (text->data[text->size - 1] != '[')
        fmmd_text_add_string(text, ",");
    fmmd_text_add_json(text, item);
}

/* ---- Choosing plans ---- */

typedef struct id_list {
    plan_key *ids;
    size_t count;
} id_list;

typedef struct selection {
    const paging_query *query;
    id_list in_memory; /* sorted */
    id_list chosen;    /* in the order of the reply */
    size_t n_recent;   /* those at the start of `chosen` that are in order of use, not of id */
    size_t total;
    bool has_more, failed;
} selection;

static int by_id(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* The most recently used first. */
static bool read_memory(plan_cache *cache, id_list *list)
{
    size_t capacity;
    do { /* Plans may come into being between two looks. */
        capacity = list->count;
        if (!fmmd_reserve(&list->ids, capacity, sizeof *list->ids))
            return false;
        list->count = plan_cache_ids(cache, list->ids, capacity);
    } while (list->count > capacity);
    return true;
}

/* Puts the chosen ids in order, and drops those past the limit. */
static void trim(selection *s)
{
    id_list *chosen = &s->chosen;
    qsort(chosen->ids + s->n_recent, chosen->count - s->n_recent, sizeof *chosen->ids, by_id);
    if (s->query->limit && chosen->count > s->query->limit) {
        chosen->count = s->query->limit;
        s->n_recent = FMMD_MIN(s->n_recent, chosen->count);
        s->has_more = true;
    }
}

/* Trims as it goes, so that a page needs memory for its own length, however many plans there are.
 */
static void consider(selection *s, const char *id)
{
    id_list *chosen = &s->chosen;
    s->total++;
    if (s->failed || strcmp(id, s->query->after) <= 0)
        return;
    if (s->query->limit && chosen->count / 2 >= s->query->limit)
        trim(s);
    s->failed = !fmmd_reserve(&chosen->ids, chosen->count + 1, sizeof *chosen->ids);
    if (!s->failed)
        memcpy(chosen->ids[chosen->count++], id, sizeof *chosen->ids);
}

static void consider_stored(void *context, const char *id)
{
    selection *s = context;
    if (!bsearch(id, s->in_memory.ids, s->in_memory.count, sizeof(plan_key), by_id))
        consider(s, id);
}

/* This reads only the names of the files. */
static bool choose(daemon_service *service, selection *s)
{
    id_list *in_memory = &s->in_memory;
    if (!read_memory(service->plans, in_memory) ||
        !fmmd_reserve(&s->chosen.ids, in_memory->count, sizeof(plan_key)))
        return false;
    if (s->query->order == PAGING_RECENT) {
        memcpy(s->chosen.ids, in_memory->ids, in_memory->count * sizeof(plan_key));
        s->total = s->n_recent = s->chosen.count = in_memory->count;
    } else {
        for (size_t i = 0; i < in_memory->count; i++)
            consider(s, in_memory->ids[i]);
    }
    qsort(in_memory->ids, in_memory->count, sizeof(plan_key), by_id);
    archive_list(&service->archive, consider_stored, s);
    trim(s);
    return !s->failed;
}

/* ---- Handlers ---- */

/* A plan that has gone since it was chosen, or whose file is unusable, is left out. */
static fmmd_status write_plans(http_exchange *exchange, const selection *s, fmmd_text *text,
                               fmmd_error *error)
{
    const id_list *chosen = &s->chosen;
    FMMD_TRY(begin_list(exchange, "{\"plans\":[", chosen->count,
                        "ask for it in pages, with ?limit=1000 or less", text, error));
    for (size_t i = 0; i < chosen->count && !text->failed; i++) {
        FMMD_TRY(fmmd_check_cancelled(&(fmmd_control){.cancel = exchange->cancel}, error));
        fmmd_description description;
        if (plan_cache_describe(exchange->service->plans, chosen->ids[i], &description))
            add_item(text, fmmd_description_to_json(&description));
    }
    char member[2 * FMMD_ID_LENGTH];
    (void)snprintf(member, sizeof member, "],\"total\":%zu", s->total);
    fmmd_text_add_string(text, member);
    if (s->has_more && s->query->order == PAGING_BY_ID) {
        (void)snprintf(member, sizeof member, ",\"next\":\"%s\"", chosen->ids[chosen->count - 1]);
        fmmd_text_add_string(text, member);
    }
    fmmd_text_add_string(text, "}");
    return FMMD_OK;
}

fmmd_status handle_list_plans(http_exchange *exchange, fmmd_error *error)
{
    FMMD_TRY(paging_resolve(&exchange->paging, error));
    selection s = {.query = &exchange->paging};
    fmmd_text text = {0};
    const fmmd_status status =
        choose(exchange->service, &s)
            ? write_plans(exchange, &s, &text, error)
            : FMMD_FAIL_MEMORY(error, "a list this long (?limit gives it in pages)");
    fmmd_free(s.in_memory.ids);
    fmmd_free(s.chosen.ids);
    if (!status)
        return exchange_reply_text(exchange, 200, text, error);
    fmmd_free(text.data);
    return status;
}

/* A lattice's table of far images has neither a rank nor a kind of M2L. */
static json_t *describe_operators(const fmmd_operators_info *set)
{
    json_t *rank = set->rank > 0 ? json_integer(set->rank) : json_null();
    const char *m2l = set->m2l == FMMD_M2L_AUTO ? NULL : fmmd_m2l_words[set->m2l];
    return json_pack("{ss ss si so ss? sI sI}", "key", set->key, "kernel", set->kernel, "order",
                     set->order, "rank", rank, "m2l", m2l, "bytes", (json_int_t)set->bytes, "plans",
                     (json_int_t)set->plans);
}

/* These need no pages: each set is in memory, where it takes more than its description. */
fmmd_status handle_list_operators(http_exchange *exchange, fmmd_error *error)
{
    fmmd_operators_info *sets = NULL;
    size_t capacity, count = 16;
    do { /* Sets may come into being between two looks. */
        capacity = count;
        if (!fmmd_reserve(&sets, capacity, sizeof *sets)) {
            fmmd_free(sets);
            return FMMD_FAIL_MEMORY(error, "the list of operator sets");
        }
        count = fmmd_engine_operators(exchange->service->engine, sets, capacity);
    } while (count > capacity);

    fmmd_text text = {0};
    const fmmd_status status =
        begin_list(exchange, "{\"operators\":[", count, "delete some plans", &text, error);
    for (size_t i = 0; i < count && !status; i++)
        add_item(&text, describe_operators(&sets[i]));
    fmmd_free(sets);
    if (status)
        return status;
    fmmd_text_add_string(&text, "]}");
    return exchange_reply_text(exchange, 200, text, error);
}
