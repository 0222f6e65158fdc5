/* The calls of <fmmd/fmm.h> that start from points: fmmd_plan_create, and the one-shot
 * fmmd_evaluate, which makes a plan, applies it and destroys it. */
#include "base/error.h"
#include "base/fields.h"
#include "base/sized.h"
#include "engine/fork.h"
#include "engine/planner.h"

#include <fmmd/fmm.h>

typedef struct creation {
    fmmd_engine *engine;
    const fmmd_options *options;
    fmmd_geometry geometry;
    bool is_one_shot;
    fmmd_plan **plan;
} creation;

/* Without an engine, the plan gets one of its own. */
static fmmd_status create(void *context, fmmd_error *error)
{
    const creation *c = context;
    fmmd_engine *engine = c->engine, *own = NULL;
    if (!engine) {
        FMMD_TRY(fmmd_engine_create(NULL, &own, error));
        engine = own;
    }
    const fmmd_control control = {fmmd_engine_threads(engine), .is_one_shot = c->is_one_shot};
    fmmd_origin origin;
    const fmmd_status status =
        fmmd_plan_build(engine, c->options, &c->geometry, &control, c->plan, &origin, error);
    fmmd_engine_destroy(own);
    return status;
}

fmmd_status fmmd_plan_create(fmmd_engine *engine, const fmmd_options *options, size_t n_sources,
                             const double *sources, size_t n_targets, const double *targets,
                             fmmd_plan **plan, fmmd_error *error)
{
    if (!plan)
        return FMMD_FAIL(error, FMMD_INVALID, "plan", "plan is NULL; give a place for it");
    *plan = NULL;
    creation c = {engine, options, {n_sources, n_targets, sources, targets, 0}, false, plan};
    return fmmd_call_with_workers(create, &c, error);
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
    creation c = {engine,
                  &own_options,
                  {n_sources, n_targets, sources, targets, 0},
                  own.refine == FMMD_ON,
                  &plan};
    FMMD_TRY(fmmd_call_with_workers(create, &c, error));
    const fmmd_status status = fmmd_plan_apply(plan, &own, report, error);
    fmmd_plan_destroy(plan);
    return status;
}
