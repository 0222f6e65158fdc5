/* What the ranks other than 0 do in fmmd-mpi. */
#ifndef FMMD_CLUSTER_FOLLOWER_H
#define FMMD_CLUSTER_FOLLOWER_H

#include <fmmd/fmm_mpi.h>

/* Runs the commands of rank 0, until it says to stop. */
void follow_commands(fmmd_mpi_engine *engine, size_t max_memory);

#endif
