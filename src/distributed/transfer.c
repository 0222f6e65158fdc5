#include "distributed/transfer.h"

#include "base/memory.h"

#include <string.h>

/* In items. Packing reads a list in scattered order, which the processor cannot predict. */
enum { PREFETCH_DISTANCE = 16 };

/* A route's buffer has three parts: the requester's messages, the owner's messages, and the list
 * that one stage leaves for the next. */
enum { BETWEEN = FMMD_OWNER + 1, PARTS };

static size_t items_before(const fmmd_route *route, int part)
{
    int32_t longest[PARTS] = {0};
    for (int i = 0; i < route->n_stages; i++) {
        for (int end = FMMD_REQUESTER; end <= FMMD_OWNER; end++)
            longest[end] = FMMD_MAX(longest[end], route->stages[i][end].n_places);
        longest[BETWEEN] =
            FMMD_MAX(longest[BETWEEN], i ? route->stages[i][FMMD_REQUESTER].length : 0);
    }
    size_t items = 0;
    while (part > 0)
        items += (size_t)longest[--part];
    return items;
}

static char *space_for(const fmmd_route *route, int part)
{
    return route->space + items_before(route, part) * route->width;
}

size_t fmmd_route_space(const fmmd_route *route, size_t width)
{
    return fmmd_round_up(items_before(route, PARTS) * width, FMMD_ALIGNMENT);
}

void fmmd_route_attach(fmmd_route *route, size_t width, void *space)
{
    route->width = width;
    route->space = space;
}

void fmmd_route_wait_sends(fmmd_route *route)
{
    MPI_Waitall(route->n_sends, route->sends, MPI_STATUSES_IGNORE);
    route->n_sends = 0;
}

static inline void copy_item(char *to, const char *from, size_t width)
{
    if (width == sizeof(double))
        memcpy(to, from, sizeof(double));
    else
        memcpy(to, from, width);
}

static void add_item(void *to, const void *from, size_t width, size_t real_size)
{
    for (size_t k = 0; k < width / real_size; k++)
        if (real_size == sizeof(float))
            ((float *)to)[k] += ((const float *)from)[k];
        else
            ((double *)to)[k] += ((const double *)from)[k];
}

static void post(fmmd_route *route, int stage, int which, bool is_send)
{
    const fmmd_stage_end *end = &route->stages[stage][which];
    char *items = space_for(route, which);
    for (int p = 0; p < end->n_partners; items += end->partners[p++].count * route->width) {
        fmmd_net_post(route->net, is_send, end->partners[p].rank, items, end->partners[p].count,
                      route->width,
                      is_send ? &route->sends[route->n_sends++] : &route->receives[p]);
        if (is_send && end->partners[p].rank != route->net->rank) {
            route->sent.messages++;
            route->sent.bytes += end->partners[p].count * route->width;
        }
    }
}

/* `which` is the end that sends. */
static void pack_and_send(fmmd_route *route, int stage, int which, const char *list)
{
    const fmmd_stage_end *end = &route->stages[stage][which];
    const size_t width = route->width;
    char *items = space_for(route, which);
    fmmd_route_wait_sends(route);
    post(route, stage, !which, false);
    for (int32_t i = 0; i < end->n_places; i++) {
        __builtin_prefetch(list +
                           end->places[FMMD_MIN(i + PREFETCH_DISTANCE, end->n_places - 1)] * width);
        copy_item(items + i * width, list + end->places[i] * width, width);
    }
    post(route, stage, which, true);
}

/* `which` is the end that receives. It waits for all messages before it adds any, so that the
 * rounding does not depend on the order of arrival. */
static void receive_and_unpack(fmmd_route *route, int stage, int which, char *list,
                               size_t real_size)
{
    const fmmd_stage_end *end = &route->stages[stage][which];
    const size_t width = route->width;
    const char *items = space_for(route, which);
    MPI_Waitall(end->n_partners, route->receives, MPI_STATUSES_IGNORE);
    if (real_size)
        memset(list, 0, end->length * width);
    for (int32_t i = 0; i < end->n_places; i++) {
        __builtin_prefetch(
            list + end->places[FMMD_MIN(i + PREFETCH_DISTANCE, end->n_places - 1)] * width, 1);
        if (real_size)
            add_item(list + end->places[i] * width, items + i * width, width, real_size);
        else
            copy_item(list + end->places[i] * width, items + i * width, width);
    }
}

void fmmd_fetch_begin(fmmd_route *route, const void *owned)
{
    for (int stage = route->n_stages - 1; stage > 0; stage--) {
        pack_and_send(route, stage, FMMD_OWNER, owned);
        receive_and_unpack(route, stage, FMMD_REQUESTER, space_for(route, BETWEEN), 0);
        owned = space_for(route, BETWEEN);
    }
    pack_and_send(route, 0, FMMD_OWNER, owned);
}

void fmmd_fetch_end(fmmd_route *route, void *needed)
{
    receive_and_unpack(route, 0, FMMD_REQUESTER, needed, 0);
}

void fmmd_deliver(fmmd_route *route, const void *needed, void *owned, size_t real_size)
{
    for (int stage = 0; stage < route->n_stages; stage++) {
        char *next = stage + 1 < route->n_stages ? space_for(route, BETWEEN) : owned;
        pack_and_send(route, stage, FMMD_REQUESTER, needed);
        receive_and_unpack(route, stage, FMMD_OWNER, next, real_size);
        needed = next;
    }
    fmmd_route_wait_sends(route);
}
