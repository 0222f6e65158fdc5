#include "bridge.h"

#include "base/memory.h"
#include "engine/fork.h"

#include <dlfcn.h>
#include <string.h>

static fmmd_status read_options(const fmmd_bridge_option *numbers, fmmd_options *options,
                                fmmd_error *error)
{
    *options = (fmmd_options)FMMD_OPTIONS_INIT;
    FMMD_EACH_OPTION (row)
        if (!fmmd_option_set(row, options, *numbers++))
            return FMMD_FAIL(error, FMMD_INVALID, row->name, "%s is out of range", row->name);
    return FMMD_OK;
}

fmmd_status fmmd_bridge_resolve(fmmd_bridge_option *options, fmmd_error *error)
{
    fmmd_options given, resolved;
    FMMD_TRY(read_options((const fmmd_bridge_option *)options, &given, error));
    FMMD_TRY(fmmd_options_resolve(&given, &resolved, NULL, error));
    FMMD_EACH_OPTION (row)
        (void)fmmd_option_get(row, &resolved, *options++);
    return FMMD_OK;
}

static fmmd_control control_of(const fmmd_engine *engine, const fmmd_bridge_call *call)
{
    return (fmmd_control){fmmd_engine_threads(engine), &call->cancel,
                          .is_one_shot = call->is_one_shot};
}

typedef struct build_job {
    fmmd_engine *engine;
    fmmd_options options;
    const fmmd_geometry *geometry;
    fmmd_control control;
    fmmd_plan *plan;
    fmmd_origin operators;
} build_job;

static fmmd_status build(void *context, fmmd_error *error)
{
    build_job *job = context;
    return fmmd_plan_build(job->engine, &job->options, job->geometry, &job->control, &job->plan,
                           &job->operators, error);
}

fmmd_status fmmd_bridge_build(fmmd_engine *engine, const fmmd_bridge_option *options,
                              const fmmd_geometry *geometry, fmmd_plan **plan,
                              fmmd_origin *operators, fmmd_bridge_call *call)
{
    build_job job = {engine, .geometry = geometry, .control = control_of(engine, call)};
    FMMD_TRY(read_options(options, &job.options, &call->error));
    FMMD_TRY(fmmd_call_with_workers(build, &job, &call->error));
    *plan = job.plan;
    *operators = job.operators;
    return FMMD_OK;
}

typedef struct run_job {
    const fmmd_plan *plan;
    fmmd_arrays arrays;
    fmmd_control control;
    fmmd_report report;
} run_job;

static fmmd_status run(void *context, fmmd_error *error)
{
    run_job *job = context;
    return fmmd_plan_run(job->plan, &job->arrays, &job->control, &job->report, error);
}

fmmd_status fmmd_bridge_run(const fmmd_plan *plan, fmmd_bridge_sum *sum, fmmd_bridge_call *call)
{
    run_job job = {plan,
                   {sizeof job.arrays, sum->rhs, sum->verify, .refine = sum->refine,
                    .estimate = sum->estimate},
                   control_of(plan->engine, call),
                   FMMD_REPORT_INIT};
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        *fmmd_arrays_input(&job.arrays, i) = sum->inputs[i];
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        *fmmd_arrays_output(&job.arrays, i) = sum->outputs[i];
    FMMD_TRY(fmmd_call_with_workers(run, &job, &call->error));

    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        sum->errors[i][0] = *fmmd_report_estimate(&job.report, i);
        sum->errors[i][1] = *fmmd_report_error(&job.report, i);
    }
    sum->seconds = job.report.seconds;
    memcpy(sum->operator_seconds, job.report.operator_seconds, sizeof sum->operator_seconds);
    sum->tolerance_met = job.report.tolerance_met;
    sum->refinements = job.report.refinements;
    return FMMD_OK;
}

fmmd_status fmmd_bridge_points(const fmmd_plan *plan, double *sources, double *targets,
                               double *coincidence, fmmd_error *error)
{
    fmmd_geometry points;
    const fmmd_status status = fmmd_plan_points(plan, &points, error);
    if (status == FMMD_OK) {
        memcpy(sources, points.sources, points.n_sources * sizeof(double[3]));
        if (targets)
            memcpy(targets, points.targets ? points.targets : points.sources,
                   points.n_targets * sizeof(double[3]));
        *coincidence = points.coincidence;
    }
    fmmd_geometry_free(&points);
    return status;
}

void fmmd_bridge_trim(fmmd_engine *engine, size_t least_bytes)
{
    const size_t capacity = fmmd_engine_operators(engine, NULL, 0);
    fmmd_operators_info *sets = fmmd_alloc(capacity, sizeof *sets);
    const size_t count = sets ? fmmd_engine_operators(engine, sets, capacity) : 0;
    size_t idle_bytes = 0;
    for (size_t i = 0; i < FMMD_MIN(count, capacity); i++)
        idle_bytes += sets[i].plans == 0 ? sets[i].bytes : 0;
    if (!sets || idle_bytes >= least_bytes)
        (void)fmmd_engine_trim(engine);
    fmmd_free(sets);
}

/* The name of the processor core is a constant of OpenBLAS, so its address lies in that file. */
void fmmd_bridge_claim_blas(const char *folder)
{
    Dl_info blas;
    if (dladdr(fmmd_blas_core(), &blas) && strncmp(blas.dli_fname, folder, strlen(folder)) == 0)
        fmmd_blas_claim();
}
