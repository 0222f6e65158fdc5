/* The daemon's backend on rank 0 of fmmd-mpi. A small plan stays on this rank, where it is
 * quicker. A large one is distributed over all ranks, and a copy of its points is kept here for
 * the cache. */
#ifndef FMMD_CLUSTER_LEADER_H
#define FMMD_CLUSTER_LEADER_H

#include "daemon/backend.h"

#include <fmmd/fmm_mpi.h>

/* `engine` may be NULL if the daemon is only to print its help or an error. */
const daemon_backend *leader_backend(fmmd_mpi_engine *engine);

/* Tells the other ranks to stop. */
void leader_stop(void);

#endif
