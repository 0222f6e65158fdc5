#include "distributed/blocks.h"

#include "base/memory.h"
#include "distributed/hyksort.h"

#include <string.h>

/* A block holds at most this fraction of the mean points per rank, unless it cannot be split.
 * Ranks get whole blocks, so this bounds the imbalance at about 2%. Smaller blocks would enlarge
 * the tree that every rank holds. */
static const double largest_share = 1.0 / 48;

/* The points in a node, on one rank or summed over all. */
typedef struct count {
    int64_t sources, targets;
} count;

/* The highest and the lowest key in a node, word by word. The lowest is stored complemented, so
 * that one MPI_MAX finds both. */
typedef struct extremes {
    uint64_t highest[2], lowest[2];
} extremes;

typedef struct builder {
    fmmd_net *net;
    fmmd_coarse_tree *coarse;
    fmmd_point_list list;
    bool targets_are_sources;
    fmmd_span *own;    /* for each node, the range of `list` that lies in it */
    bool *has_one_key; /* for each node: no split could separate its points */
} builder;

static uint64_t complement(uint64_t word)
{
    return word ^ (((uint64_t)1 << 3 * FMMD_WORD_LEVELS) - 1);
}

static int32_t start_of(fmmd_point_list list, fmmd_key key)
{
    return fmmd_count_before(list, &(fmmd_keyed_point){key, .origin = -1});
}

static void count_points(const builder *b, fmmd_span span, count *n, extremes *ends)
{
    for (int32_t i = span.first; i < fmmd_span_end(span); i++)
        n->sources += b->list.points[i].index >= 0;
    n->targets = b->targets_are_sources ? span.count : span.count - n->sources;
    for (int w = 0; w < 2 && span.count > 0; w++) {
        ends->highest[w] = b->list.points[fmmd_span_end(span) - 1].key.word[w];
        ends->lowest[w] = complement(b->list.points[span.first].key.word[w]);
    }
}

static fmmd_span child_span(const builder *b, int32_t parent, unsigned octant)
{
    const fmmd_node *node = &b->coarse->nodes[parent];
    const int32_t first = start_of(b->list, fmmd_child_key(node->key, node->level, octant));
    const int32_t end = octant == 7
                            ? fmmd_span_end(b->own[parent])
                            : start_of(b->list, fmmd_child_key(node->key, node->level, octant + 1));
    return (fmmd_span){first, end - first};
}

static bool make_room(builder *b, size_t nodes)
{
    return fmmd_net_expect(b->net,
                           fmmd_reserve(&b->coarse->nodes, nodes, sizeof(fmmd_node)) &&
                               fmmd_reserve(&b->own, nodes, sizeof *b->own) &&
                               fmmd_reserve(&b->has_one_key, nodes, sizeof *b->has_one_key));
}

static void add_node(builder *b, fmmd_key key, int level, fmmd_span own, count n,
                     const extremes *ends)
{
    const int32_t index = b->coarse->count++;
    b->coarse->nodes[index] = (fmmd_node){key, n.sources, n.targets, .level = level};
    b->own[index] = own;
    b->has_one_key[index] = ends->lowest[0] == complement(ends->highest[0]) &&
                            ends->lowest[1] == complement(ends->highest[1]);
}

static void reduce_over_ranks(fmmd_net *net, count *counts, extremes *ends, size_t candidates)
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
    make_room(b, b->coarse->count + candidates);
    const bool ok = fmmd_net_agree(b->net);
    for (size_t c = 0; ok && c < candidates; c++)
        count_points(b, child_span(b, parents[c / 8], c % 8), &counts[c], &ends[c]);
    if (ok)
        reduce_over_ranks(b->net, counts, ends, candidates);
    for (size_t c = 0; ok && c < candidates; c++) {
        fmmd_node *parent = &b->coarse->nodes[parents[c / 8]];
        if (counts[c].sources + counts[c].targets == 0)
            continue;
        parent->first_child = parent->children ? parent->first_child : b->coarse->count;
        parent->children |= 1 << c % 8;
        add_node(b, fmmd_child_key(parent->key, parent->level, c % 8), parent->level + 1,
                 child_span(b, parents[c / 8], c % 8), counts[c], &ends[c]);
    }
    fmmd_free(counts);
    fmmd_free(ends);
    return ok;
}

static bool grow(builder *b, int levels, int split_above)
{
    fmmd_coarse_tree *coarse = b->coarse;
    count n = {0};
    extremes ends = {0};
    const fmmd_span all = {0, b->list.count};
    count_points(b, all, &n, &ends);
    reduce_over_ranks(b->net, &n, &ends, 1);
    add_node(b, (fmmd_key){{0}}, 0, all, n, &ends);

    const double limit = FMMD_MAX(
        split_above, largest_share * (double)FMMD_MAX(n.sources, n.targets) / b->net->size);
    bool ok = true;
    for (int32_t first = 0, level = 0; ok && level < levels && first < coarse->count; level++) {
        int32_t *parents = fmmd_net_alloc(b->net, coarse->count - first, sizeof *parents);
        size_t n_parents = 0;
        for (; parents && first < coarse->count; first++)
            if ((double)FMMD_MAX(coarse->nodes[first].sources, coarse->nodes[first].targets) >
                    limit &&
                !b->has_one_key[first])
                parents[n_parents++] = first;
        ok = split_all(b, parents, n_parents);
        fmmd_free(parents);
    }
    return ok;
}

bool fmmd_coarse_tree_build(fmmd_coarse_tree *coarse, fmmd_net *net, fmmd_point_list list,
                            bool targets_are_sources, int levels, int split_above)
{
    builder b = {net, coarse, list, targets_are_sources, NULL, NULL};
    make_room(&b, 1);
    const bool ok = fmmd_net_agree(net) && b.own && b.has_one_key && grow(&b, levels, split_above);
    fmmd_free(b.own);
    fmmd_free(b.has_one_key);
    if (!ok)
        return false;
    coarse->weights = fmmd_net_alloc(net, coarse->count, sizeof *coarse->weights);
    for (int32_t i = 0; coarse->weights && i < coarse->count; i++)
        if (!coarse->nodes[i].children)
            coarse->weights[i] = (double)(coarse->nodes[i].sources + coarse->nodes[i].targets);
    return fmmd_net_agree(net);
}

void fmmd_coarse_tree_free(fmmd_coarse_tree *coarse)
{
    fmmd_free(coarse->nodes);
    fmmd_free(coarse->weights);
    *coarse = (fmmd_coarse_tree){0};
}

/* The state of a walk through the blocks, in Morton order. */
typedef struct partitioner {
    fmmd_coarse_tree *coarse;
    fmmd_net *net;
    fmmd_point_list list;
    double total, assigned;
    int rank;        /* that got the last block */
    int64_t sources; /* that this rank has got so far */
    int32_t sent;    /* how many points of `list` go to the ranks below it */
} partitioner;

/* With the blocks' weights laid end to end and cut into equal shares, a block goes to the rank
 * whose share contains its midpoint. This also counts the points to send to each rank. */
static void assign_blocks(partitioner *d, int32_t index)
{
    fmmd_node *node = &d->coarse->nodes[index];
    if (node->children) {
        const int32_t end = node->first_child + __builtin_popcount((unsigned)node->children);
        for (int32_t child = node->first_child; child < end; child++)
            assign_blocks(d, child);
        node->home = d->coarse->nodes[node->first_child].home;
        node->first = d->coarse->nodes[node->first_child].first;
        node->last = d->rank;
        return;
    }
    const double weight = d->coarse->weights[index], place = (d->assigned + weight / 2) / d->total;
    const int rank = d->total > 0 ? FMMD_MIN((int)(place * d->net->size), d->net->size - 1) : 0;
    if (rank > d->rank) {
        const int32_t start = start_of(d->list, node->key);
        d->net->sending[d->rank] = start - d->sent;
        d->sent = start;
        d->rank = rank;
        d->sources = 0;
    }
    node->home = node->last = d->rank;
    node->first = (int32_t)FMMD_MIN(d->sources, INT32_MAX);
    d->sources += node->sources;
    d->assigned += weight;
}

bool fmmd_partition_blocks(fmmd_coarse_tree *coarse, fmmd_net *net, fmmd_point_list *list)
{
    partitioner d = {coarse, net, .list = *list};
    for (int32_t i = 0; i < coarse->count; i++)
        d.total += coarse->nodes[i].children ? 0 : coarse->weights[i];
    memset(net->sending, 0, net->size * sizeof *net->sending);
    assign_blocks(&d, 0);
    net->sending[d.rank] = list->count - d.sent;
    return fmmd_point_list_shuffle(net, list);
}
