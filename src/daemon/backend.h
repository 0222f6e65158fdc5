/* What makes and applies the daemon's plans: the engine in this process, or one over many ranks.
 * The functions are those of engine/host.h. */
#ifndef FMMD_DAEMON_BACKEND_H
#define FMMD_DAEMON_BACKEND_H

#include "engine/host.h"

typedef struct served_plan served_plan;

typedef struct daemon_backend {
    /* Gives the engine of this process, which the caller destroys. */
    fmmd_status (*start)(const fmmd_engine_options *options, fmmd_engine **engine, int *ranks,
                         fmmd_error *error);

    /* Whether work on so many points must run on the compute thread, however short it is. MPI
     * needs that, since all ranks run one job at a time. */
    bool (*must_queue)(size_t n_sources, size_t n_targets);

    fmmd_status (*build)(fmmd_engine *engine, const fmmd_options *options,
                         const fmmd_geometry *geometry, const fmmd_control *control,
                         served_plan **plan, fmmd_origin *operators, fmmd_error *error);
    fmmd_status (*load)(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                        served_plan **plan, fmmd_origin *operators, fmmd_error *error);
    bool (*is_stale)(const fmmd_engine *engine, const fmmd_record *record);
    fmmd_status (*save)(const served_plan *plan, fmmd_record *record, fmmd_error *error);
    fmmd_status (*run)(const served_plan *plan, const fmmd_arrays *arrays,
                       const fmmd_control *control, fmmd_report *report, fmmd_error *error);
    double (*cost)(const served_plan *plan, size_t rhs, size_t verify);
    void (*describe)(const served_plan *plan, fmmd_plan_info *info);

    /* Any thread may call, even from inside an allocation. NULL is ignored. */
    void (*destroy)(served_plan *plan);
} daemon_backend;

/* Its served_plan is an fmmd_plan. */
extern const daemon_backend local_backend;

#endif
