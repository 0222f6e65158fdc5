#include "distributed/hyksort.h"

#include "base/memory.h"
#include "base/random.h"

#include <stdlib.h>
#include <string.h>

/* Each round draws SAMPLES points for each splitter, and so narrows its bracket about that many
 * times. */
enum { SPLITTERS = FMMD_RADIX - 1, SAMPLES = 16 };

/* A splitter may miss its ideal position by this fraction of the points per rank. */
static const double tolerance = 0.005;

/* ---- On one rank ---- */

static void merge(const fmmd_keyed_point *from, int32_t first, int32_t middle, int32_t end,
                  fmmd_keyed_point *to)
{
    for (int32_t i = first, j = middle, k = first; k < end; k++)
        to[k] = from[j == end || (i < middle && fmmd_precedes(&from[i], &from[j])) ? i++ : j++];
}

/* A natural merge sort. After a stage the list is one sorted run from each sender, so it takes
 * only a few passes. */
static void sort_here(fmmd_net *net, fmmd_point_list *list)
{
    fmmd_keyed_point *from = list->points, *to = fmmd_net_alloc(net, list->count, sizeof *to);
    int32_t *starts = fmmd_net_alloc(net, list->count + 2U, sizeof *starts), runs = 0;
    for (int32_t i = 0; to && starts && i < list->count; i++)
        if (i == 0 || fmmd_precedes(&from[i], &from[i - 1]))
            starts[runs++] = i;
    for (; runs > 1; runs = (runs + 1) / 2) {
        starts[runs] = starts[runs + 1] = list->count;
#pragma omp parallel for num_threads(net->control.threads) if (list->count > FMMD_PARALLEL_POINTS) \
    schedule(guided)
        for (int32_t r = 0; r < runs; r += 2)
            merge(from, starts[r], starts[r + 1], starts[r + 2], to);
        for (int32_t r = 0; r < runs; r += 2)
            starts[r / 2] = starts[r];
        list->points = to;
        to = from;
        from = list->points;
    }
    fmmd_free(to);
    fmmd_free(starts);
}

/* ---- Splitters ---- */

/* The search for one splitter. Its ideal position in the sorted order of the whole group is
 * `wanted`, with low <= wanted <= high. own_low and own_high are the same two bounds as indices
 * into this rank's list. */
typedef struct bracket {
    int64_t wanted;
    int64_t low, high;
    int32_t own_low, own_high;
} bracket;

/* Draws a stratified sample of the points in each bracket, counting through the ranks in order.
 * The rank that has a sample fills it in, and a bitwise OR gives it to all. */
static void draw_samples(MPI_Comm comm, fmmd_point_list list, const bracket *brackets,
                         uint64_t round, fmmd_keyed_point samples[SPLITTERS][SAMPLES])
{
    int64_t own[SPLITTERS], ends[SPLITTERS];
    for (int s = 0; s < SPLITTERS; s++)
        own[s] = brackets[s].own_high - brackets[s].own_low;
    MPI_Scan(own, ends, SPLITTERS, MPI_INT64_T, MPI_SUM, comm);
    memset(samples, 0, SPLITTERS * sizeof *samples);
    for (int s = 0; s < SPLITTERS; s++)
        for (int k = 0; k < SAMPLES; k++) {
            const double share = (k + fmmd_uniform(round * SAMPLES + k)) / SAMPLES;
            const int64_t place = (int64_t)(share * (double)(brackets[s].high - brackets[s].low)) -
                                  (ends[s] - own[s]);
            if (place >= 0 && place < own[s])
                samples[s][k] = list.points[brackets[s].own_low + place];
        }
    MPI_Allreduce(MPI_IN_PLACE, samples, SPLITTERS * sizeof *samples, MPI_BYTE, MPI_BOR, comm);
}

/* One round: finds the position of each sample in the whole group, and moves the ends of each
 * bracket to the nearest samples on either side. */
static void narrow(MPI_Comm comm, fmmd_point_list list, bracket *brackets, uint64_t round)
{
    fmmd_keyed_point samples[SPLITTERS][SAMPLES];
    int64_t own[SPLITTERS][SAMPLES], places[SPLITTERS][SAMPLES];
    draw_samples(comm, list, brackets, round, samples);
    for (int s = 0; s < SPLITTERS; s++)
        for (int k = 0; k < SAMPLES; k++)
            own[s][k] = fmmd_count_before(list, &samples[s][k]);
    MPI_Allreduce(own, places, SPLITTERS * SAMPLES, MPI_INT64_T, MPI_SUM, comm);
    for (int s = 0; s < SPLITTERS; s++)
        for (int k = 0; k < SAMPLES; k++) {
            bracket *b = &brackets[s];
            if (places[s][k] > b->low && places[s][k] <= b->wanted) {
                b->low = places[s][k];
                b->own_low = (int32_t)own[s][k];
            } else if (places[s][k] > b->wanted && places[s][k] < b->high) {
                b->high = places[s][k];
                b->own_high = (int32_t)own[s][k];
            }
        }
}

/* Finds the splitters, and sets net->sending so that each part of the group gets its share of
 * the curve. */
static void split(fmmd_net *net, MPI_Comm comm, fmmd_group group, fmmd_point_list list)
{
    int64_t total = list.count;
    MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_INT64_T, MPI_SUM, comm);
    const double share = (double)total / group.size;
    bracket brackets[SPLITTERS];
    for (int s = 0; s < SPLITTERS; s++) {
        const int ranks_before = fmmd_group_part(group, FMMD_RADIX, s + 1).first - group.first;
        brackets[s] =
            (bracket){(int64_t)(share * ranks_before), .high = total, .own_high = list.count};
    }
    for (int s = 0, round = 0; s < SPLITTERS; s++)
        while ((double)(brackets[s].wanted - brackets[s].low) > tolerance * share)
            narrow(comm, list, brackets, (uint64_t)round++);

    memset(net->sending, 0, net->size * sizeof *net->sending);
    for (int32_t part = 0, sent = 0; part < FMMD_RADIX; part++) {
        const int32_t end = part < SPLITTERS ? brackets[part].own_low : list.count;
        if (end > sent && fmmd_group_part(group, FMMD_RADIX, part).size > 0) {
            net->sending[fmmd_partner(group, FMMD_RADIX, net->rank, part)] = end - sent;
            sent = end;
        }
    }
}

bool fmmd_point_list_shuffle(fmmd_net *net, fmmd_point_list *list)
{
    fmmd_keyed_point *old = list->points;
    const bool ok = fmmd_net_shuffle(net, old, sizeof *old, &list->points, &list->count);
    fmmd_free(old);
    return ok;
}

bool fmmd_hyksort(fmmd_net *net, fmmd_point_list *list)
{
    fmmd_group group = {0, net->size};
    sort_here(net, list);
    for (int stage = fmmd_stage_count(net->size, FMMD_RADIX); stage > 0; stage--) {
        if (!fmmd_net_agree(net))
            return false;
        MPI_Comm comm;
        MPI_Comm_split(net->comm, group.first, net->rank, &comm);
        split(net, comm, group, *list);
        MPI_Comm_free(&comm);
        if (!fmmd_point_list_shuffle(net, list))
            return false;
        sort_here(net, list);
        group = fmmd_group_part(group, FMMD_RADIX, fmmd_part_of(group, FMMD_RADIX, net->rank));
    }
    return fmmd_net_agree(net);
}
