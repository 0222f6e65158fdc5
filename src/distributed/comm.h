/* The collective operations that the engine asks for (engine/comm.h), implemented with MPI. */
#ifndef FMMD_DISTRIBUTED_COMM_H
#define FMMD_DISTRIBUTED_COMM_H

#include "distributed/engine.h"
#include "engine/comm.h"

typedef struct fmmd_mpi_comm {
    fmmd_comm base; /* first, so that a pointer to it converts to a pointer to this struct */
    fmmd_mpi_engine *engine;
} fmmd_mpi_comm;

fmmd_mpi_comm fmmd_mpi_comm_of(fmmd_mpi_engine *engine);

#endif
