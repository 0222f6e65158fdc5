/* Moving items along a route. Each leg packs a list into messages, and unpacks those into the next.
 */
#include "distributed/route.h"

#include "base/memory.h"

#include <string.h>

enum { AHEAD = 16 };

/* The parts of a route's space: the messages at either end, and the list between two legs. */
enum { BETWEEN = FMMD_HOLDER + 1, PARTS };

static size_t items_before(const fmmd_route *route, int part)
{
    int32_t longest[PARTS] = {0};
    for (int i = 0; i < route->n_legs; i++) {
        for (int end = FMMD_WISHER; end <= FMMD_HOLDER; end++)
            longest[end] = FMMD_MAX(longest[end], route->legs[i][end].n_places);
        longest[BETWEEN] = FMMD_MAX(longest[BETWEEN], i ? route->legs[i][FMMD_WISHER].length : 0);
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

void fmmd_route_load(fmmd_route *route, size_t width, void *space)
{
    route->width = width;
    route->space = space;
}

void fmmd_route_settle(fmmd_route *route)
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

static void post(fmmd_route *route, int leg, int which, bool is_send)
{
    const fmmd_leg_end *end = &route->legs[leg][which];
    char *items = space_for(route, which);
    for (int p = 0; p < end->n_peers; items += end->peers[p++].count * route->width) {
        fmmd_net_post(route->net, is_send, end->peers[p].rank, items, end->peers[p].count,
                      route->width,
                      is_send ? &route->sends[route->n_sends++] : &route->receives[p]);
        if (is_send && end->peers[p].rank != route->net->rank) {
            route->sent.messages++;
            route->sent.bytes += end->peers[p].count * route->width;
        }
    }
}

/* `which` is the end that sends. */
static void depart(fmmd_route *route, int leg, int which, const char *list)
{
    const fmmd_leg_end *end = &route->legs[leg][which];
    const size_t width = route->width;
    char *items = space_for(route, which);
    fmmd_route_settle(route);
    post(route, leg, !which, false);
    for (int32_t i = 0; i < end->n_places; i++) {
        __builtin_prefetch(list + end->places[FMMD_MIN(i + AHEAD, end->n_places - 1)] * width);
        copy_item(items + i * width, list + end->places[i] * width, width);
    }
    post(route, leg, which, true);
}

/* `which` is the end that receives. The order of a sum is fixed, whichever message came first. */
static void arrive(fmmd_route *route, int leg, int which, char *list, size_t real_size)
{
    const fmmd_leg_end *end = &route->legs[leg][which];
    const size_t width = route->width;
    const char *items = space_for(route, which);
    MPI_Waitall(end->n_peers, route->receives, MPI_STATUSES_IGNORE);
    if (real_size)
        memset(list, 0, end->length * width);
    for (int32_t i = 0; i < end->n_places; i++) {
        __builtin_prefetch(list + end->places[FMMD_MIN(i + AHEAD, end->n_places - 1)] * width, 1);
        if (real_size)
            add_item(list + end->places[i] * width, items + i * width, width, real_size);
        else
            copy_item(list + end->places[i] * width, items + i * width, width);
    }
}

void fmmd_fetch_begin(fmmd_route *route, const void *held)
{
    for (int leg = route->n_legs - 1; leg > 0; leg--) {
        depart(route, leg, FMMD_HOLDER, held);
        arrive(route, leg, FMMD_WISHER, space_for(route, BETWEEN), 0);
        held = space_for(route, BETWEEN);
    }
    depart(route, 0, FMMD_HOLDER, held);
}

void fmmd_fetch_end(fmmd_route *route, void *wished)
{
    arrive(route, 0, FMMD_WISHER, wished, 0);
}

void fmmd_deliver(fmmd_route *route, const void *wished, void *held, size_t real_size)
{
    for (int leg = 0; leg < route->n_legs; leg++) {
        char *next = leg + 1 < route->n_legs ? space_for(route, BETWEEN) : held;
        depart(route, leg, FMMD_WISHER, wished);
        arrive(route, leg, FMMD_HOLDER, next, real_size);
        wished = next;
    }
    fmmd_route_settle(route);
}
