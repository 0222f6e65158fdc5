/* How rank 0 of fmmd-mpi directs the others. It broadcasts a command, and all make the same call of
 * the library: rank 0 with all the points and arrays, and the others with none. */
#ifndef FMMD_CLUSTER_COMMAND_H
#define FMMD_CLUSTER_COMMAND_H

#include "daemon/backend.h"
#include "distributed/host.h"

typedef enum command_kind {
    COMMAND_BUILD,
    COMMAND_APPLY,
    COMMAND_DESTROY,
    COMMAND_STOP
} command_kind;

typedef struct command {
    command_kind kind;
    uint64_t plan;        /* its number */
    fmmd_options options; /* whose kernel is given by its row in the catalogue */
    int kernel;
    /* For an apply: what every rank must have alike in its fmmd_arrays and its fmmd_control. */
    size_t rhs, verify;
    fmmd_switch refine, estimate;
    double most_seconds;
} command;

/* Sends it from rank 0, and fills it elsewhere. Ranks that wait for one sleep. */
static inline void command_share(command *c)
{
    MPI_Request request;
    MPI_Ibcast(c, sizeof *c, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    fmmd_net_await(&request);
}

/* In leader.c, for rank 0. The backend works once it has its engine. */
const daemon_backend *leader_backend(fmmd_mpi_engine *engine);
void leader_stop(void);

/* In follower.c, for the others. It returns when they are told to stop. */
void follow_commands(fmmd_mpi_engine *engine, size_t max_memory);

#endif
