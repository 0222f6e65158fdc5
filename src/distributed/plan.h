/* The plan behind <fmmd/fmm_mpi.h>. */
#ifndef FMMD_DISTRIBUTED_PLAN_H
#define FMMD_DISTRIBUTED_PLAN_H

#include "base/geometry.h"
#include "distributed/comm.h"
#include "distributed/halo.h"
#include "engine/plan.h"

/* A rank keeps the points of its blocks as an ordinary plan, `local`. Those are not the points
 * that its caller gave, so two routes connect them: the owned items of a route are the rows of
 * the caller's arrays, and its needed items are the points of `local`. */
struct fmmd_mpi_plan {
    fmmd_mpi_comm comm;
    fmmd_mpi_engine *engine;
    fmmd_plan *local;
    fmmd_halo halo;
    fmmd_route to_sources, to_targets; /* the second is unused if the targets are the sources */
    double work, most_work;    /* estimated seconds for an apply: here, and on the busiest rank */
    size_t leaves, most_bytes; /* the total over the ranks, and the largest */
};

static inline fmmd_route *fmmd_route_to_targets(fmmd_mpi_plan *plan)
{
    return plan->local->graph.tree.targets_are_sources ? &plan->to_sources : &plan->to_targets;
}

/* fmmd_mpi_plan_create, with a thread count and a cancel flag. A cancellation on any rank ends
 * the call on all of them at the next fmmd_net_agree. So does a failure that was recorded in the
 * engine's net before the call. */
fmmd_status fmmd_mpi_plan_build(fmmd_mpi_engine *engine, const fmmd_options *options,
                                const fmmd_geometry *geometry, const fmmd_control *control,
                                fmmd_mpi_plan **plan, fmmd_origin *operators, fmmd_error *error);

#endif
