/* A route is built by sending the item ids along it once, from the requesters to the owners. */
#include "distributed/route.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

typedef struct arrival {
    fmmd_item_id item;
    int32_t number;
} arrival;

static int compare_arrivals(const void *left, const void *right)
{
    const fmmd_item_id *a = left, *b = right;
    return a->home != b->home ? (a->home > b->home) - (a->home < b->home)
                              : (a->address > b->address) - (a->address < b->address);
}

static bool open_end(fmmd_net *net, fmmd_stage_end *end, const int32_t *counts, int32_t total)
{
    int partners = 0;
    for (int r = 0; r < net->size; r++)
        partners += counts[r] > 0;
    end->partners = fmmd_net_alloc(net, partners, sizeof *end->partners);
    end->places = fmmd_net_alloc(net, total, sizeof *end->places);
    end->n_places = end->length = total;
    for (int r = 0; r < net->size && end->partners; r++)
        if (counts[r] > 0) {
            end->partners[end->n_partners].rank = r;
            end->partners[end->n_partners++].count = counts[r];
        }
    return end->partners && end->places;
}

static int next_rank(const fmmd_net *net, fmmd_group group, int radix, fmmd_item_id item)
{
    return fmmd_partner(group, radix, net->rank, fmmd_part_of(group, radix, item.home));
}

/* Groups the ids by the rank that they go to next, and records that order in `end`. Returns them
 * as a new block, or NULL. */
static fmmd_item_id *sort_by_next_rank(fmmd_net *net, fmmd_stage_end *end, fmmd_group group,
                                       int radix, const fmmd_item_id *items, int32_t count)
{
    memset(net->sending, 0, net->size * sizeof *net->sending);
    for (int32_t i = 0; i < count; i++)
        net->sending[next_rank(net, group, radix, items[i])]++;
    fmmd_item_id *sorted =
        open_end(net, end, net->sending, count) ? fmmd_net_alloc(net, count, sizeof *sorted) : NULL;
    int32_t *next = net->receiving;
    for (int32_t r = 0, place = 0; r < net->size; place += net->sending[r++])
        next[r] = place;
    for (int32_t i = 0; sorted && i < count; i++) {
        const int32_t place = next[next_rank(net, group, radix, items[i])]++;
        sorted[place] = items[i];
        end->places[place] = i;
    }
    return sorted;
}

/* Sorts the ids that have arrived and removes duplicates, in place. Records in `end` where each
 * went, and returns how many are left. */
static int32_t merge(fmmd_net *net, fmmd_stage_end *end, fmmd_item_id *items, int32_t count)
{
    arrival *all =
        open_end(net, end, net->receiving, count) ? fmmd_net_alloc(net, count, sizeof *all) : NULL;
    if (!all)
        return 0;
    for (int32_t i = 0; i < count; i++)
        all[i] = (arrival){items[i], i};
    qsort(all, count, sizeof *all, compare_arrivals);
    end->length = 0;
    for (int32_t i = 0; i < count; i++) {
        if (i == 0 || compare_arrivals(&all[i - 1], &all[i]) != 0)
            items[end->length++] = all[i].item;
        end->places[all[i].number] = end->length - 1;
    }
    fmmd_free(all);
    return end->length;
}

bool fmmd_route_build(fmmd_route *route, fmmd_net *net, const fmmd_item_id *items, int32_t count,
                      int radix)
{
    *route = (fmmd_route){net, fmmd_stage_count(net->size, radix), .n_needed = count};
    fmmd_group group = {0, net->size};
    fmmd_item_id *current = NULL;
    int most_partners = 0;
    for (int i = 0; i < route->n_stages; i++) {
        fmmd_stage_end *stage = route->stages[i];
        fmmd_item_id *sorted = sort_by_next_rank(net, &stage[FMMD_REQUESTER], group, radix,
                                                 i ? current : items, count);
        fmmd_free(current);
        const bool ok = fmmd_net_shuffle(net, sorted, sizeof *sorted, &current, &count);
        fmmd_free(sorted);
        if (!ok)
            return false;
        count = merge(net, &stage[FMMD_OWNER], current, count);
        most_partners = FMMD_MAX(most_partners, FMMD_MAX(stage[0].n_partners, stage[1].n_partners));
        group = fmmd_group_part(group, radix, fmmd_part_of(group, radix, net->rank));
    }
    route->receives = fmmd_net_alloc(net, most_partners, sizeof(MPI_Request));
    route->sends = fmmd_net_alloc(net, most_partners, sizeof(MPI_Request));
    route->owned = fmmd_net_alloc(net, count, sizeof *route->owned);
    route->n_owned = count;
    for (int32_t i = 0; route->owned && current && i < count; i++)
        route->owned[i] = current[i].address;
    fmmd_free(current);
    return fmmd_net_agree(net);
}

void fmmd_route_free(fmmd_route *route)
{
    for (int i = 0; i < 2 * route->n_stages; i++) {
        fmmd_free(route->stages[i / 2][i % 2].partners);
        fmmd_free(route->stages[i / 2][i % 2].places);
    }
    fmmd_free(route->owned);
    fmmd_free(route->receives);
    fmmd_free(route->sends);
    *route = (fmmd_route){0};
}

size_t fmmd_route_bytes(const fmmd_route *route)
{
    size_t bytes = fmmd_block_size(route->owned);
    for (int i = 0; i < 2 * route->n_stages; i++)
        bytes += fmmd_block_size(route->stages[i / 2][i % 2].places);
    return bytes;
}
