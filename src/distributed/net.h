/* The ranks, and the ways in which they talk.
 *
 * No failure may leave a rank waiting. So a rank that fails only notes that, and goes on to the
 * next fmmd_net_agree, where all learn of it. In this folder, a function that talks and returns a
 * bool returns false on every rank or on none.
 */
#ifndef FMMD_DISTRIBUTED_NET_H
#define FMMD_DISTRIBUTED_NET_H

#include "base/control.h"

#include <mpi.h>
#include <stdint.h>

/* In each stage of a staged exchange, a rank sends to at most this many, itself among them. */
enum { FMMD_RADIX = 8 };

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

/* These note a shortage of memory, and return what they got. */
void *fmmd_net_alloc(fmmd_net *net, size_t count, size_t size);
bool fmmd_net_expect(fmmd_net *net, bool had_memory);

/* Whether no rank has failed or been cancelled. If one has, all get the first one's failure. */
bool fmmd_net_agree(fmmd_net *net);

/* Hands a failure over, if there is one, and forgets it. */
fmmd_status fmmd_net_outcome(fmmd_net *net, fmmd_error *error);

/* Waits for a small message. A long wait sleeps, and ends up to a few milliseconds late. */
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

/* Sends the first sending[0] items to rank 0, and so on; only ranks that have something for each
 * other talk. Fills `receiving`, and gives what came as a block, in the order of its senders. */
bool fmmd_net_shuffle(fmmd_net *net, const void *items, size_t size, void *received,
                      int32_t *count);

/* Consecutive ranks. A staged exchange divides them into parts, sends each item to one rank in the
 * part that it is bound for, and goes on within the parts. */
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
