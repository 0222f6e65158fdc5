/* An apply over ranks. For each batch of right-hand sides, it moves the strengths from the
 * callers' ranks to the ranks that work on their points, runs the engine there, and moves the
 * results back. */
#ifndef FMMD_DISTRIBUTED_APPLY_H
#define FMMD_DISTRIBUTED_APPLY_H

#include "distributed/plan.h"

/* fmmd_mpi_plan_apply, with a control as for fmmd_mpi_plan_build. */
fmmd_status fmmd_mpi_plan_run(fmmd_mpi_plan *plan, const fmmd_arrays *arrays,
                              const fmmd_control *control, fmmd_report *report, fmmd_error *error);

#endif
