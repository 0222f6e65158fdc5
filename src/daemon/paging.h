/* The query of a request that lists plans: which of them it wants, and in what order. */
#ifndef FMMD_DAEMON_PAGING_H
#define FMMD_DAEMON_PAGING_H

#include "wire/description.h"

typedef enum paging_order { PAGING_UNSTATED, PAGING_BY_ID, PAGING_RECENT } paging_order;

/* Starts as {0}, which asks for all plans. */
typedef struct paging_query {
    size_t limit;                   /* 0 for none */
    char after[FMMD_ID_LENGTH + 1]; /* empty for none */
    paging_order order;
    const char *wrong, *rule; /* a parameter that is wrong, and what it must be; static text */
} paging_query;

/* Reads one parameter of a query. Those with other names are ignored. */
void paging_note(paging_query *query, const char *name, const char *value);

/* Refuses a wrong query, or settles its order. */
fmmd_status paging_resolve(paging_query *query, fmmd_error *error);

#endif
