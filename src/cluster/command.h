/* How rank 0 of fmmd-mpi directs the others. It broadcasts a command, and all make the same call of
 * the library: rank 0 with all the points and arrays, and the others with none. */
#ifndef FMMD_CLUSTER_COMMAND_H
#define FMMD_CLUSTER_COMMAND_H

#include "distributed/net.h"

typedef enum command_kind {
    COMMAND_BUILD,
    COMMAND_APPLY,
    COMMAND_DESTROY,
    COMMAND_STOP
} command_kind;

typedef struct command {
    command_kind kind;
    uint64_t plan;        /* its number */
    fmmd_options options; /* `kernel` is a pointer, which means nothing on another rank */
    int kernel;           /* so this gives the kernel's row in the catalogue */
    /* For an apply: what every rank must have alike in its fmmd_arrays and its fmmd_control. */
    size_t rhs, verify;
    fmmd_switch refine, estimate;
    double most_seconds;
} command;

/* Broadcasts a command from rank 0. The other ranks sleep until it comes. */
static inline void command_share(command *c)
{
    MPI_Request request;
    MPI_Ibcast(c, sizeof *c, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    fmmd_net_await(&request);
}

#endif
