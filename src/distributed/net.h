/* A communicator, with the collective operations that this folder uses and its error handling.
 *
 * A rank that returned early on a failure would leave the others waiting for ever. So it only
 * records the failure in `failure`, and goes on to the next fmmd_net_agree, where all ranks
 * learn of it. In this folder, a collective function that returns a bool returns false on every
 * rank or on none. */
#ifndef FMMD_DISTRIBUTED_NET_H
#define FMMD_DISTRIBUTED_NET_H

#include "base/control.h"

#include <mpi.h>
#include <stdint.h>

/* In each stage of a staged exchange, a rank sends to at most this many, itself among them. */
enum { FMMD_RADIX = 8 };

/* The most items on one rank. Indices have 32 bits, and arrays are padded for vector loads. */
enum { FMMD_MOST_PER_RANK = INT32_MAX - 1024 };

typedef struct fmmd_net {
    MPI_Comm comm;
    int rank, size;
    fmmd_error failure; /* its status is FMMD_OK until there is one */
    fmmd_control control;
    int32_t *sending, *receiving; /* for each rank, the items of a shuffle */
    MPI_Request *requests;        /* two for each rank */
} fmmd_net;

/* Close it whatever the outcome. */
bool fmmd_net_open(fmmd_net *net, MPI_Comm comm);
void fmmd_net_close(fmmd_net *net);

/* fmmd_net_alloc returns a zeroed block or NULL, and fmmd_net_expect returns its argument. Both
 * record a lack of memory as this rank's failure. */
void *fmmd_net_alloc(fmmd_net *net, size_t count, size_t size);
bool fmmd_net_expect(fmmd_net *net, bool had_memory);

/* Whether no rank has failed or been cancelled. If one has, all get the first one's failure. */
bool fmmd_net_agree(fmmd_net *net);

/* Returns the recorded status, copies any failure to `error`, and clears it. */
fmmd_status fmmd_net_take_error(fmmd_net *net, fmmd_error *error);

/* MPI_Wait for a small message, but it sleeps where MPI would spin. A long wait ends up to 4 ms
 * late. */
void fmmd_net_await(MPI_Request *request);

/* MPI_Allreduce in place. */
void fmmd_net_reduce(fmmd_net *net, void *values, size_t count, MPI_Datatype type, MPI_Op op);

/* The sum over the lower ranks. */
int64_t fmmd_net_sum_before(fmmd_net *net, int64_t value);

/* From rank 0. */
void fmmd_net_broadcast(fmmd_net *net, void *data, size_t bytes);

/* Starts to send or to receive `count` items of `size` bytes. */
void fmmd_net_post(fmmd_net *net, bool is_send, int rank, void *items, int32_t count, size_t size,
                   MPI_Request *request);

/* Sends and receives items of `size` bytes, rank after rank, where both ends know the counts. */
void fmmd_net_exchange(fmmd_net *net, const void *sent, const int32_t *sending, void *received,
                       const int32_t *receiving, size_t size);

/* A sparse all-to-all: the first sending[0] items go to rank 0, the next sending[1] to rank 1,
 * and so on. It fills `receiving`, and stores in *received a new block of `count` items, in the
 * order of their senders. */
bool fmmd_net_shuffle(fmmd_net *net, const void *items, size_t size, void *received,
                      int32_t *count);

/* A range of ranks. A staged exchange divides the group into `radix` parts, sends each item to
 * one rank in the part that holds its destination, and repeats within each part. With P ranks
 * that takes log_radix(P) stages of `radix` messages, in place of P messages. */
typedef struct fmmd_group {
    int first, size;
} fmmd_group;

int fmmd_stage_count(int ranks, int radix);

/* A group smaller than the radix has some empty parts. */
fmmd_group fmmd_group_part(fmmd_group group, int radix, int part);
int fmmd_part_of(fmmd_group group, int radix, int rank);

/* The member of a part to which `rank` sends. */
int fmmd_partner(fmmd_group group, int radix, int rank, int part);

#endif
