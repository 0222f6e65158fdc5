#include "daemon/backend.h"

static fmmd_status start(const fmmd_engine_options *options, fmmd_engine **engine, int *ranks,
                         fmmd_error *error)
{
    *ranks = 1;
    return fmmd_engine_create(options, engine, error);
}

static bool must_queue(size_t n_sources, size_t n_targets)
{
    (void)n_sources, (void)n_targets;
    return false;
}

static fmmd_status build(fmmd_engine *engine, const fmmd_options *options,
                         const fmmd_geometry *geometry, const fmmd_control *control,
                         served_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    fmmd_plan *made;
    const fmmd_status status =
        fmmd_plan_build(engine, options, geometry, control, &made, operators, error);
    *plan = (served_plan *)made;
    return status;
}

static fmmd_status load(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                        served_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    fmmd_plan *made;
    const fmmd_status status = fmmd_plan_import(engine, record, control, &made, operators, error);
    *plan = (served_plan *)made;
    return status;
}

static fmmd_status save(const served_plan *plan, fmmd_record *record, fmmd_error *error)
{
    return fmmd_plan_export((const fmmd_plan *)plan, record, error);
}

static fmmd_status run(const served_plan *plan, const fmmd_arrays *arrays,
                       const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    return fmmd_plan_run((const fmmd_plan *)plan, arrays, control, report, error);
}

static double cost(const served_plan *plan, size_t rhs, size_t verify)
{
    return fmmd_plan_cost((const fmmd_plan *)plan, rhs, verify);
}

static void describe(const served_plan *plan, fmmd_plan_info *info)
{
    fmmd_plan_describe((const fmmd_plan *)plan, info);
}

static void destroy(served_plan *plan)
{
    fmmd_plan_destroy((fmmd_plan *)plan);
}

const daemon_backend local_backend = {start, must_queue, build, load,     fmmd_record_is_stale,
                                      save,  run,        cost,  describe, destroy};
