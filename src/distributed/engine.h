/* The engine behind <fmmd/fmm_mpi.h>: a communicator, and an ordinary engine on each rank.
 *
 * Rank 0 finds, loads or builds each operator set, and broadcasts it. Singular vectors are
 * defined only up to sign, so sets built on different processors could disagree, and one rank
 * would misread another's multipoles. For the same reason, the other ranks reuse their copy only
 * while a plan holds it: rank 0 may have rebuilt the set since. */
#ifndef FMMD_DISTRIBUTED_ENGINE_H
#define FMMD_DISTRIBUTED_ENGINE_H

#include "distributed/net.h"
#include "engine/engine.h"

#include <fmmd/fmm_mpi.h>

struct fmmd_mpi_engine {
    atomic_size_t references;
    fmmd_net net;
    /* On rank 0, the daemon gives this a cache on disk, and makes small plans with it. On the other
     * ranks its only source of operator sets is `arriving`. */
    fmmd_engine *local;
    fmmd_record arriving; /* the operator set that is being broadcast */
};

/* fmmd_operators_acquire as a collective call: every rank gets rank 0's numbers. */
fmmd_status fmmd_share_operators(fmmd_mpi_engine *engine, const fmmd_operator_spec *spec,
                                 const fmmd_control *control, const fmmd_operators **operators,
                                 fmmd_origin *origin, fmmd_error *error);

#endif
