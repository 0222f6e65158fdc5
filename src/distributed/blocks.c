#include "distributed/blocks.h"

#include "base/memory.h"
#include "distributed/hyksort.h"

#include <string.h>

/* No block has more than this part of a rank's points, unless it cannot be split. */
static const double largest_share = 1.0 / 48;

/* What is known of the points in a candidate for a node. Their lowest key is kept as its
 * complement, so that one maximum over the ranks finds both ends. */
typedef struct count {
    int64_t sources, targets;
} count;

typedef struct extremes {
    uint64_t highest[2], lowest[2];
} extremes;

typedef struct builder {
    fmmd_net *net;
    fmmd_outline *outline;
    fmmd_party party;
    bool targets_are_sources;
    fmmd_span *own; /* for each node, its travellers here */
    bool *is_one;   /* whether all its points have one key */
} builder;

static uint64_t complement(uint64_t word)
{
    return word ^ (((uint64_t)1 << 3 * FMMD_WORD_LEVELS) - 1);
}

static int32_t start_of(fmmd_party party, fmmd_key key)
{
    return fmmd_count_before(party, &(fmmd_traveller){key, .origin = -1});
}

static void stats(const builder *b, fmmd_span span, count *n, extremes *ends)
{
    for (int32_t i = span.first; i < fmmd_span_end(span); i++)
        n->sources += b->party.members[i].index >= 0;
    n->targets = b->targets_are_sources ? span.count : span.count - n->sources;
    for (int w = 0; w < 2 && span.count > 0; w++) {
        ends->highest[w] = b->party.members[fmmd_span_end(span) - 1].key.word[w];
        ends->lowest[w] = complement(b->party.members[span.first].key.word[w]);
    }
}

static fmmd_span child_span(const builder *b, int32_t parent, unsigned octant)
{
    const fmmd_node *node = &b->outline->nodes[parent];
    const int32_t first = start_of(b->party, fmmd_child_key(node->key, node->level, octant));
    const int32_t end =
        octant == 7 ? fmmd_span_end(b->own[parent])
                    : start_of(b->party, fmmd_child_key(node->key, node->level, octant + 1));
    return (fmmd_span){first, end - first};
}

static bool make_room(builder *b, size_t nodes)
{
    return fmmd_net_expect(b->net, fmmd_reserve(&b->outline->nodes, nodes, sizeof(fmmd_node)) &&
                                       fmmd_reserve(&b->own, nodes, sizeof *b->own) &&
                                       fmmd_reserve(&b->is_one, nodes, sizeof *b->is_one));
}

static void add_node(builder *b, fmmd_key key, int level, fmmd_span own, count n,
                     const extremes *ends)
{
    const int32_t index = b->outline->count++;
    b->outline->nodes[index] = (fmmd_node){key, n.sources, n.targets, .level = level};
    b->own[index] = own;
    b->is_one[index] = ends->lowest[0] == complement(ends->highest[0]) &&
                       ends->lowest[1] == complement(ends->highest[1]);
}

static void pool(fmmd_net *net, count *counts, extremes *ends, size_t candidates)
{
    fmmd_net_reduce(net, counts, 2 * candidates, MPI_INT64_T, MPI_SUM);
    fmmd_net_reduce(net, ends, 4 * candidates, MPI_UINT64_T, MPI_MAX);
}

/* Splits the nodes in `parents`. */
static bool split_all(builder *b, const int32_t *parents, size_t n_parents)
{
    const size_t candidates = 8 * n_parents;
    count *counts = fmmd_net_alloc(b->net, candidates, sizeof *counts);
    extremes *ends = fmmd_net_alloc(b->net, candidates, sizeof *ends);
    make_room(b, b->outline->count + candidates);
    const bool ok = fmmd_net_agree(b->net);
    for (size_t c = 0; ok && c < candidates; c++)
        stats(b, child_span(b, parents[c / 8], c % 8), &counts[c], &ends[c]);
    if (ok)
        pool(b->net, counts, ends, candidates);
    for (size_t c = 0; ok && c < candidates; c++) {
        fmmd_node *parent = &b->outline->nodes[parents[c / 8]];
        if (counts[c].sources + counts[c].targets == 0)
            continue;
        parent->first_child = parent->children ? parent->first_child : b->outline->count;
        parent->children |= 1 << c % 8;
        add_node(b, fmmd_child_key(parent->key, parent->level, c % 8), parent->level + 1,
                 child_span(b, parents[c / 8], c % 8), counts[c], &ends[c]);
    }
    fmmd_free(counts);
    fmmd_free(ends);
    return ok;
}

static bool grow(builder *b, int levels, int least)
{
    fmmd_outline *outline = b->outline;
    count n = {0};
    extremes ends = {0};
    const fmmd_span all = {0, b->party.count};
    stats(b, all, &n, &ends);
    pool(b->net, &n, &ends, 1);
    add_node(b, (fmmd_key){{0}}, 0, all, n, &ends);

    const double limit =
        FMMD_MAX(least, largest_share * (double)FMMD_MAX(n.sources, n.targets) / b->net->size);
    bool ok = true;
    for (int32_t first = 0, level = 0; ok && level < levels && first < outline->count; level++) {
        int32_t *parents = fmmd_net_alloc(b->net, outline->count - first, sizeof *parents);
        size_t n_parents = 0;
        for (; parents && first < outline->count; first++)
            if ((double)FMMD_MAX(outline->nodes[first].sources, outline->nodes[first].targets) >
                    limit &&
                !b->is_one[first])
                parents[n_parents++] = first;
        ok = split_all(b, parents, n_parents);
        fmmd_free(parents);
    }
    return ok;
}

bool fmmd_outline_build(fmmd_outline *outline, fmmd_net *net, fmmd_party party,
                        bool targets_are_sources, int levels, int least)
{
    builder b = {net, outline, party, targets_are_sources, NULL, NULL};
    make_room(&b, 1);
    const bool ok = fmmd_net_agree(net) && b.own && b.is_one && grow(&b, levels, least);
    fmmd_free(b.own);
    fmmd_free(b.is_one);
    if (!ok)
        return false;
    outline->weights = fmmd_net_alloc(net, outline->count, sizeof *outline->weights);
    for (int32_t i = 0; outline->weights && i < outline->count; i++)
        if (!outline->nodes[i].children)
            outline->weights[i] = (double)(outline->nodes[i].sources + outline->nodes[i].targets);
    return fmmd_net_agree(net);
}

void fmmd_outline_free(fmmd_outline *outline)
{
    fmmd_free(outline->nodes);
    fmmd_free(outline->weights);
    *outline = (fmmd_outline){0};
}

/* A walk along the blocks. */
typedef struct dealer {
    fmmd_outline *outline;
    fmmd_net *net;
    fmmd_party party;
    double total, dealt;
    int rank;        /* of the last block */
    int64_t sources; /* that it has got so far */
    int32_t sent;    /* the travellers here that belong to lower ranks than that */
} dealer;

/* A block goes to the rank in whose share its middle lies. */
static void deal(dealer *d, int32_t index)
{
    fmmd_node *node = &d->outline->nodes[index];
    if (node->children) {
        const int32_t end = node->first_child + __builtin_popcount((unsigned)node->children);
        for (int32_t child = node->first_child; child < end; child++)
            deal(d, child);
        node->home = d->outline->nodes[node->first_child].home;
        node->first = d->outline->nodes[node->first_child].first;
        node->last = d->rank;
        return;
    }
    const double weight = d->outline->weights[index], place = (d->dealt + weight / 2) / d->total;
    const int rank = d->total > 0 ? FMMD_MIN((int)(place * d->net->size), d->net->size - 1) : 0;
    if (rank > d->rank) {
        const int32_t start = start_of(d->party, node->key);
        d->net->sending[d->rank] = start - d->sent;
        d->sent = start;
        d->rank = rank;
        d->sources = 0;
    }
    node->home = node->last = d->rank;
    node->first = (int32_t)FMMD_MIN(d->sources, INT32_MAX);
    d->sources += node->sources;
    d->dealt += weight;
}

bool fmmd_outline_deal(fmmd_outline *outline, fmmd_net *net, fmmd_party *party)
{
    dealer d = {outline, net, .party = *party};
    for (int32_t i = 0; i < outline->count; i++)
        d.total += outline->nodes[i].children ? 0 : outline->weights[i];
    memset(net->sending, 0, net->size * sizeof *net->sending);
    deal(&d, 0);
    net->sending[d.rank] = party->count - d.sent;
    return fmmd_party_move(net, party);
}
