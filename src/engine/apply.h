/* An apply: check the arrays, evaluate, and estimate the error. If that misses the tolerance,
 * `refine` does it again with a more accurate operator over the same tree. */
#ifndef FMMD_ENGINE_APPLY_H
#define FMMD_ENGINE_APPLY_H

#include "engine/plan.h"

/* fmmd_plan_apply, with the threads, cancellation and limit on work that `control` gives. */
fmmd_status fmmd_plan_run(const fmmd_plan *plan, const fmmd_arrays *arrays,
                          const fmmd_control *control, fmmd_report *report, fmmd_error *error);

#endif
