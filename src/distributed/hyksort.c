#include "distributed/hyksort.h"

#include "base/memory.h"
#include "base/random.h"

#include <stdlib.h>
#include <string.h>

enum { SPLITTERS = FMMD_RADIX - 1, SAMPLES = 16 };

/* A splitter may miss its place by this part of one rank's share. */
static const double tolerance = 0.005;

/* ---- On one rank ---- */

static void merge(const fmmd_traveller *from, int32_t first, int32_t middle, int32_t end,
                  fmmd_traveller *to)
{
    for (int32_t i = first, j = middle, k = first; k < end; k++)
        to[k] = from[j == end || (i < middle && fmmd_precedes(&from[i], &from[j])) ? i++ : j++];
}

/* Merges the runs that are in order already, so what a stage has brought takes only a few passes.
 */
static void sort_here(fmmd_net *net, fmmd_party *party)
{
    fmmd_traveller *from = party->members, *to = fmmd_net_alloc(net, party->count, sizeof *to);
    int32_t *starts = fmmd_net_alloc(net, party->count + 2U, sizeof *starts), runs = 0;
    for (int32_t i = 0; to && starts && i < party->count; i++)
        if (i == 0 || fmmd_precedes(&from[i], &from[i - 1]))
            starts[runs++] = i;
    for (; runs > 1; runs = (runs + 1) / 2) {
        starts[runs] = starts[runs + 1] = party->count;
#pragma omp parallel for num_threads(net->control.threads) if (party->count > 20000)               \
    schedule(guided)
        for (int32_t r = 0; r < runs; r += 2)
            merge(from, starts[r], starts[r + 1], starts[r + 2], to);
        for (int32_t r = 0; r < runs; r += 2)
            starts[r / 2] = starts[r];
        party->members = to;
        to = from;
        from = party->members;
    }
    fmmd_free(to);
    fmmd_free(starts);
}

/* ---- Splitters ---- */

/* A splitter lies between two travellers, whose places are known here and in the whole group. */
typedef struct bracket {
    int64_t goal;
    int64_t low, high;
    int32_t own_low, own_high;
} bracket;

/* Draws evenly from the travellers within each bracket, taken in the order of their ranks. */
static void draw_samples(MPI_Comm comm, fmmd_party party, const bracket *brackets, uint64_t round,
                         fmmd_traveller samples[SPLITTERS][SAMPLES])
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
                samples[s][k] = party.members[brackets[s].own_low + place];
        }
    MPI_Allreduce(MPI_IN_PLACE, samples, SPLITTERS * sizeof *samples, MPI_BYTE, MPI_BOR, comm);
}

static void narrow(MPI_Comm comm, fmmd_party party, bracket *brackets, uint64_t round)
{
    fmmd_traveller samples[SPLITTERS][SAMPLES];
    int64_t own[SPLITTERS][SAMPLES], places[SPLITTERS][SAMPLES];
    draw_samples(comm, party, brackets, round, samples);
    for (int s = 0; s < SPLITTERS; s++)
        for (int k = 0; k < SAMPLES; k++)
            own[s][k] = fmmd_count_before(party, &samples[s][k]);
    MPI_Allreduce(own, places, SPLITTERS * SAMPLES, MPI_INT64_T, MPI_SUM, comm);
    for (int s = 0; s < SPLITTERS; s++)
        for (int k = 0; k < SAMPLES; k++) {
            bracket *b = &brackets[s];
            if (places[s][k] > b->low && places[s][k] <= b->goal) {
                b->low = places[s][k];
                b->own_low = (int32_t)own[s][k];
            } else if (places[s][k] > b->goal && places[s][k] < b->high) {
                b->high = places[s][k];
                b->own_high = (int32_t)own[s][k];
            }
        }
}

/* Fills the net's counts, so that each part of the group gets its share of the curve. */
static void split(fmmd_net *net, MPI_Comm comm, fmmd_group group, fmmd_party party)
{
    int64_t total = party.count;
    MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_INT64_T, MPI_SUM, comm);
    const double share = (double)total / group.size;
    bracket brackets[SPLITTERS];
    for (int s = 0; s < SPLITTERS; s++) {
        const int ranks_before = fmmd_group_part(group, FMMD_RADIX, s + 1).first - group.first;
        brackets[s] =
            (bracket){(int64_t)(share * ranks_before), .high = total, .own_high = party.count};
    }
    for (int s = 0, round = 0; s < SPLITTERS; s++)
        while ((double)(brackets[s].goal - brackets[s].low) > tolerance * share)
            narrow(comm, party, brackets, (uint64_t)round++);

    memset(net->sending, 0, net->size * sizeof *net->sending);
    for (int32_t part = 0, sent = 0; part < FMMD_RADIX; part++) {
        const int32_t end = part < SPLITTERS ? brackets[part].own_low : party.count;
        if (end > sent && fmmd_group_part(group, FMMD_RADIX, part).size > 0) {
            net->sending[fmmd_partner(group, FMMD_RADIX, net->rank, part)] = end - sent;
            sent = end;
        }
    }
}

bool fmmd_party_move(fmmd_net *net, fmmd_party *party)
{
    fmmd_traveller *old = party->members;
    const bool ok = fmmd_net_shuffle(net, old, sizeof *old, &party->members, &party->count);
    fmmd_free(old);
    return ok;
}

bool fmmd_hyksort(fmmd_net *net, fmmd_party *party)
{
    fmmd_group group = {0, net->size};
    sort_here(net, party);
    for (int stage = fmmd_stage_count(net->size, FMMD_RADIX); stage > 0; stage--) {
        if (!fmmd_net_agree(net))
            return false;
        MPI_Comm comm;
        MPI_Comm_split(net->comm, group.first, net->rank, &comm);
        split(net, comm, group, *party);
        MPI_Comm_free(&comm);
        if (!fmmd_party_move(net, party))
            return false;
        sort_here(net, party);
        group = fmmd_group_part(group, FMMD_RADIX, fmmd_part_of(group, FMMD_RADIX, net->rank));
    }
    return fmmd_net_agree(net);
}
