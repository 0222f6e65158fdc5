/* Building a route: the wishes themselves travel along it once. */
#include "distributed/route.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

typedef struct arrival {
    fmmd_wish wish;
    int32_t number;
} arrival;

static int compare_arrivals(const void *left, const void *right)
{
    const fmmd_wish *a = left, *b = right;
    return a->home != b->home ? (a->home > b->home) - (a->home < b->home)
                              : (a->address > b->address) - (a->address < b->address);
}

static bool open_end(fmmd_net *net, fmmd_leg_end *end, const int32_t *counts, int32_t total)
{
    int peers = 0;
    for (int r = 0; r < net->size; r++)
        peers += counts[r] > 0;
    end->peers = fmmd_net_alloc(net, peers, sizeof *end->peers);
    end->places = fmmd_net_alloc(net, total, sizeof *end->places);
    end->n_places = end->length = total;
    for (int r = 0; r < net->size && end->peers; r++)
        if (counts[r] > 0) {
            end->peers[end->n_peers].rank = r;
            end->peers[end->n_peers++].count = counts[r];
        }
    return end->peers && end->places;
}

static int next_rank(const fmmd_net *net, fmmd_group group, int radix, fmmd_wish wish)
{
    return fmmd_partner(group, radix, net->rank, fmmd_part_of(group, radix, wish.home));
}

/* Returns the wishes in the order in which they are sent, or NULL. */
static fmmd_wish *address(fmmd_net *net, fmmd_leg_end *end, fmmd_group group, int radix,
                          const fmmd_wish *wishes, int32_t count)
{
    memset(net->sending, 0, net->size * sizeof *net->sending);
    for (int32_t i = 0; i < count; i++)
        net->sending[next_rank(net, group, radix, wishes[i])]++;
    fmmd_wish *sorted =
        open_end(net, end, net->sending, count) ? fmmd_net_alloc(net, count, sizeof *sorted) : NULL;
    int32_t *next = net->receiving;
    for (int32_t r = 0, place = 0; r < net->size; place += net->sending[r++])
        next[r] = place;
    for (int32_t i = 0; sorted && i < count; i++) {
        const int32_t place = next[next_rank(net, group, radix, wishes[i])]++;
        sorted[place] = wishes[i];
        end->places[place] = i;
    }
    return sorted;
}

/* Leaves each wish that has arrived once, in order, and returns how many that makes. */
static int32_t merge(fmmd_net *net, fmmd_leg_end *end, fmmd_wish *wishes, int32_t count)
{
    arrival *all =
        open_end(net, end, net->receiving, count) ? fmmd_net_alloc(net, count, sizeof *all) : NULL;
    if (!all)
        return 0;
    for (int32_t i = 0; i < count; i++)
        all[i] = (arrival){wishes[i], i};
    qsort(all, count, sizeof *all, compare_arrivals);
    end->length = 0;
    for (int32_t i = 0; i < count; i++) {
        if (i == 0 || compare_arrivals(&all[i - 1], &all[i]) != 0)
            wishes[end->length++] = all[i].wish;
        end->places[all[i].number] = end->length - 1;
    }
    fmmd_free(all);
    return end->length;
}

bool fmmd_route_build(fmmd_route *route, fmmd_net *net, const fmmd_wish *wishes, int32_t count,
                      int radix)
{
    *route = (fmmd_route){net, fmmd_stage_count(net->size, radix), .n_wished = count};
    fmmd_group group = {0, net->size};
    fmmd_wish *current = NULL;
    int most_peers = 0;
    for (int i = 0; i < route->n_legs; i++) {
        fmmd_leg_end *leg = route->legs[i];
        fmmd_wish *sorted =
            address(net, &leg[FMMD_WISHER], group, radix, i ? current : wishes, count);
        fmmd_free(current);
        const bool ok = fmmd_net_shuffle(net, sorted, sizeof *sorted, &current, &count);
        fmmd_free(sorted);
        if (!ok)
            return false;
        count = merge(net, &leg[FMMD_HOLDER], current, count);
        most_peers = FMMD_MAX(most_peers, FMMD_MAX(leg[0].n_peers, leg[1].n_peers));
        group = fmmd_group_part(group, radix, fmmd_part_of(group, radix, net->rank));
    }
    route->receives = fmmd_net_alloc(net, most_peers, sizeof(MPI_Request));
    route->sends = fmmd_net_alloc(net, most_peers, sizeof(MPI_Request));
    route->held = fmmd_net_alloc(net, count, sizeof *route->held);
    route->n_held = count;
    for (int32_t i = 0; route->held && current && i < count; i++)
        route->held[i] = current[i].address;
    fmmd_free(current);
    return fmmd_net_agree(net);
}

void fmmd_route_free(fmmd_route *route)
{
    for (int i = 0; i < 2 * route->n_legs; i++) {
        fmmd_free(route->legs[i / 2][i % 2].peers);
        fmmd_free(route->legs[i / 2][i % 2].places);
    }
    fmmd_free(route->held);
    fmmd_free(route->receives);
    fmmd_free(route->sends);
    *route = (fmmd_route){0};
}

size_t fmmd_route_bytes(const fmmd_route *route)
{
    size_t bytes = fmmd_block_size(route->held);
    for (int i = 0; i < 2 * route->n_legs; i++)
        bytes += fmmd_block_size(route->legs[i / 2][i % 2].places);
    return bytes;
}
