/* The calls of <fmmd/fmm.h> that start from points: fmmd_plan_create, and the one-shot
 * fmmd_evaluate, which makes a plan, applies it and destroys it. */
#include "base/error.h"
#include "base/fields.h"
#include "base/sized.h"
#include "engine/planner.h"

#include <fmmd/fmm.h>

/* Without an engine, the plan gets one of its own. */
static fmmd_status create(fmmd_engine *engine, const fmmd_options *options, fmmd_geometry geometry,
                          bool is_one_shot, fmmd_plan **plan, fmmd_error *error)
{
    fmmd_engine *own = NULL;
    *plan = NULL;
    if (!engine) {
        FMMD_TRY(fmmd_engine_create(NULL, &own, error));
        engine = own;
    }
    const fmmd_control control = {fmmd_engine_threads(engine), .is_one_shot = is_one_shot};
    fmmd_origin origin;
    fmmd_status status =
        fmmd_plan_build(engine, options, &geometry, &control, plan, &origin, error);
    fmmd_engine_destroy(own);
    return status;
}

fmmd_status fmmd_plan_create(fmmd_engine *engine, const fmmd_options *options, size_t n_sources,
                             const double *sources, size_t n_targets, const double *targets,
                             fmmd_plan **plan, fmmd_error *error)
{
    if (!plan)
        return FMMD_FAIL(error, FMMD_INVALID, "plan", "plan is NULL; give a place for it");
    return create(engine, options, (fmmd_geometry){n_sources, n_targets, sources, targets}, false,
                  plan, error);
}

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
    FMMD_TRY(create(engine, &own_options, (fmmd_geometry){n_sources, n_targets, sources, targets},
                    own.refine == FMMD_ON, &plan, error));
    const fmmd_status status = fmmd_plan_apply(plan, &own, report, error);
    fmmd_plan_destroy(plan);
    return status;
}
