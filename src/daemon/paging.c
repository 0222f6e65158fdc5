#include "daemon/paging.h"

#include "base/error.h"

#include <stdlib.h>
#include <string.h>

static void object(paging_query *query, const char *name, const char *rule)
{
    query->wrong = name;
    query->rule = rule;
}

void paging_note(paging_query *query, const char *name, const char *value)
{
    if (strcmp(name, "limit") == 0) {
        const bool is_readable = !query->limit && !value[strspn(value, "0123456789")];
        query->limit = is_readable ? strtoul(value, NULL, 10) : 0;
        if (!query->limit)
            object(query, "limit", "a whole number above 0");
    } else if (strcmp(name, "after") == 0) {
        if (!query->after[0] && fmmd_id_is_valid(value))
            memcpy(query->after, value, sizeof query->after);
        else
            object(query, "after", "a plan's id, such as the \"next\" of the page before");
    } else if (strcmp(name, "order") == 0) {
        const bool is_by_id = strcmp(value, "id") == 0;
        if (query->order || (!is_by_id && strcmp(value, "recent") != 0))
            object(query, "order", "id or recent");
        query->order = is_by_id ? PAGING_BY_ID : PAGING_RECENT;
    }
}

fmmd_status paging_resolve(paging_query *query, fmmd_error *error)
{
    if (query->wrong)
        return FMMD_FAIL(error, FMMD_INVALID, query->wrong, "%s must be given once, and be %s",
                         query->wrong, query->rule);
    if (query->order == PAGING_RECENT && query->after[0])
        return FMMD_FAIL(error, FMMD_INVALID, "after",
                         "after needs order=id, since the recent order changes between pages");
    if (!query->order)
        query->order = query->limit || query->after[0] ? PAGING_BY_ID : PAGING_RECENT;
    return FMMD_OK;
}
