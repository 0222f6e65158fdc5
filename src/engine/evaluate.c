/* fmmd_evaluate, the one-shot call of <fmmd/fmm.h>: it makes a plan, applies it and destroys it. */
#include "base/error.h"
#include "base/fields.h"
#include "base/sized.h"

#include <fmmd/fmm.h>

fmmd_status fmmd_evaluate(fmmd_engine *engine, const fmmd_options *options, size_t n_sources,
                          const double *sources, size_t n_targets, const double *targets,
                          const fmmd_arrays *arrays, fmmd_report *report, fmmd_error *error)
{
    fmmd_options own_options;
    fmmd_arrays own;
    FMMD_TRY(fmmd_sized_read(&own_options, sizeof own_options, options, "fmmd_options", error));
    FMMD_TRY(fmmd_sized_read(&own, sizeof own, arrays, "fmmd_arrays", error));
    own_options.inputs = fmmd_inputs_given(&own);
    own_options.outputs = fmmd_outputs_given(&own);
    if (own.refine == FMMD_DEFAULT && own.estimate != FMMD_OFF)
        own.refine = FMMD_ON;

    fmmd_plan *plan;
    FMMD_TRY(fmmd_plan_create(engine, &own_options, n_sources, sources, n_targets, targets, &plan,
                              error));
    const fmmd_status status = fmmd_plan_apply(plan, &own, report, error);
    fmmd_plan_destroy(plan);
    return status;
}
