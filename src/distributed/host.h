/* The engine and the plan behind <fmmd/fmm_mpi.h>, and what a long-running host needs of them. */
#ifndef FMMD_DISTRIBUTED_HOST_H
#define FMMD_DISTRIBUTED_HOST_H

#include "base/geometry.h"
#include "distributed/halo.h"

#include <fmmd/fmm_mpi.h>

struct fmmd_mpi_engine {
    atomic_size_t references;
    fmmd_net net;
    /* On rank 0 a host may give it a backing, and local plans. Elsewhere it only gets rank 0's
     * sets. */
    fmmd_engine *local;
    fmmd_record arriving;
};

/* A rank holds the points of its blocks as an ordinary plan. Routes lead from there to the ranks
 * that gave them, whose held items are simply the callers' arrays. */
struct fmmd_mpi_plan {
    fmmd_comm comm; /* first, so that the two convert */
    fmmd_mpi_engine *engine;
    fmmd_plan *local;
    fmmd_halo halo;
    fmmd_route to_sources, to_targets; /* the second is unused if the targets are the sources */
    double work, most_work;
    size_t leaves, most_bytes;
};

static inline fmmd_route *fmmd_route_to_targets(fmmd_mpi_plan *plan)
{
    return plan->local->graph.tree.targets_are_sources ? &plan->to_sources : &plan->to_targets;
}

/* fmmd_mpi_plan_create and fmmd_mpi_plan_apply, under a control. A cancellation on any rank ends
 * the call on all when they next agree, and so does a failure that was noted in the net beforehand.
 */
fmmd_status fmmd_mpi_plan_build(fmmd_mpi_engine *engine, const fmmd_options *options,
                                const fmmd_geometry *geometry, const fmmd_control *control,
                                fmmd_mpi_plan **plan, fmmd_origin *operators, fmmd_error *error);
fmmd_status fmmd_mpi_plan_run(fmmd_mpi_plan *plan, const fmmd_arrays *arrays,
                              const fmmd_control *control, fmmd_report *report, fmmd_error *error);

/* In comm.c: the functions of fmmd_comm. */
extern const fmmd_comm fmmd_mpi_comm;

/* In engine.c. */
fmmd_status fmmd_share_operators(fmmd_mpi_engine *engine, const fmmd_operator_spec *spec,
                                 const fmmd_control *control, const fmmd_operators **operators,
                                 fmmd_origin *origin, fmmd_error *error);

#endif
