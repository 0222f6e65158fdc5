/* Plans are built and applied on the compute thread, but any thread may destroy one, and must
 * not wait to do so. `mpi_lock` is held around every use of MPI. A thread that destroys a plan
 * puts it on the list `destroyed`, and whoever holds the lock next tells the other ranks. */
#include "cluster/leader.h"

#include "base/memory.h"
#include "cluster/command.h"
#include "distributed/apply.h"
#include "engine/engine.h"
#include "engine/tuning/cost.h"

#include <string.h>

/* A plan with fewer sources and fewer targets than this stays on rank 0. */
enum { FEWEST_DISTRIBUTED = 20000 };

struct served_plan {
    served_plan *local; /* exactly one of these two is set */
    fmmd_mpi_plan *distributed;
    uint64_t number;
    fmmd_geometry points;
    served_plan *next_destroyed;
};

static fmmd_mpi_engine *cluster;
static pthread_mutex_t mpi_lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic uint64_t plans_made;
static _Atomic(served_plan *) destroyed; /* of which the other ranks have yet to hear */

static void announce_destroyed(void)
{
    for (served_plan *plan = atomic_exchange(&destroyed, NULL), *next; plan; plan = next) {
        next = plan->next_destroyed;
        command_share(&(command){.kind = COMMAND_DESTROY, .plan = plan->number});
        fmmd_free(plan);
    }
}

static void announce_if_unlocked(void)
{
    while (atomic_load(&destroyed) && pthread_mutex_trylock(&mpi_lock) == 0) {
        announce_destroyed();
        pthread_mutex_unlock(&mpi_lock);
    }
}

static void begin_command(command c)
{
    pthread_mutex_lock(&mpi_lock);
    announce_destroyed();
    command_share(&c);
}

static void end_command(void)
{
    pthread_mutex_unlock(&mpi_lock);
    announce_if_unlocked();
}

static void destroy(served_plan *plan)
{
    if (!plan)
        return;
    local_backend.destroy(plan->local);
    fmmd_geometry_free(&plan->points);
    if (!plan->distributed) {
        fmmd_free(plan);
        return;
    }
    fmmd_mpi_plan_destroy(plan->distributed);
    plan->next_destroyed = atomic_load(&destroyed);
    while (!atomic_compare_exchange_weak(&destroyed, &plan->next_destroyed, plan))
        continue;
    announce_if_unlocked();
}

static fmmd_status start(const fmmd_engine_options *options, fmmd_engine **engine, int *ranks,
                         fmmd_error *error)
{
    (void)options, (void)error;
    *engine = fmmd_engine_retain(cluster->local);
    *ranks = cluster->net.size;
    return FMMD_OK;
}

static bool must_queue(size_t n_sources, size_t n_targets)
{
    return FMMD_MAX(n_sources, n_targets) >= FEWEST_DISTRIBUTED;
}

static fmmd_status distribute(served_plan *plan, const fmmd_options *options,
                              const fmmd_control *control, fmmd_origin *operators,
                              fmmd_error *error)
{
    plan->number = ++plans_made;
    begin_command((command){COMMAND_BUILD, plan->number, *options,
                            .kernel = (int)(fmmd_kernel_find(options->kernel) - fmmd_catalogue)});
    const fmmd_status status = fmmd_mpi_plan_build(cluster, options, &plan->points, control,
                                                   &plan->distributed, operators, error);
    end_command();
    return status;
}

static fmmd_status destroy_on_failure(served_plan **plan, fmmd_status status)
{
    if (status) {
        destroy(*plan);
        *plan = NULL;
    }
    return status;
}

static const double *copy_points(const double *xyz, size_t count)
{
    double *copy = xyz ? fmmd_alloc(count, sizeof(double[3])) : NULL;
    return copy ? memcpy(copy, xyz, count * sizeof(double[3])) : NULL;
}

static fmmd_status build(fmmd_engine *engine, const fmmd_options *options, const fmmd_geometry *g,
                         const fmmd_control *control, served_plan **plan, fmmd_origin *operators,
                         fmmd_error *error)
{
    served_plan *made = *plan = fmmd_alloc_zeroed(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the plan");
    if (!must_queue(g->n_sources, g->n_targets))
        return destroy_on_failure(
            plan, local_backend.build(engine, options, g, control, &made->local, operators, error));
    made->points =
        (fmmd_geometry){g->n_sources, g->n_targets, copy_points(g->sources, g->n_sources),
                        copy_points(g->targets, g->n_targets), g->coincidence};
    const bool is_copied = made->points.sources && (made->points.targets || !g->targets);
    return destroy_on_failure(plan, is_copied ? distribute(made, options, control, operators, error)
                                              : FMMD_FAIL_MEMORY(error, "the points"));
}

static fmmd_status load(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                        served_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    served_plan *made = *plan = fmmd_alloc_zeroed(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the plan");
    if (!must_queue(fmmd_record_points(record), 0))
        return destroy_on_failure(
            plan, local_backend.load(engine, record, control, &made->local, operators, error));
    fmmd_options options;
    const fmmd_status status = fmmd_problem_import(record, &options, &made->points, error);
    return destroy_on_failure(plan, status ? status
                                           : distribute(made, &options, control, operators, error));
}

/* A distributed plan is stored as its points and rebuilt at each load, so it is never stale. */
static bool is_stale(const fmmd_engine *engine, const fmmd_record *record)
{
    return !must_queue(fmmd_record_points(record), 0) && local_backend.is_stale(engine, record);
}

static fmmd_status save(const served_plan *plan, fmmd_record *record, fmmd_error *error)
{
    return plan->local ? local_backend.save(plan->local, record, error)
                       : fmmd_problem_export(&plan->distributed->local->options, &plan->points,
                                             record, error);
}

static fmmd_status run(const served_plan *plan, const fmmd_arrays *arrays,
                       const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    if (plan->local)
        return local_backend.run(plan->local, arrays, control, report, error);
    begin_command((command){COMMAND_APPLY, plan->number, .rhs = arrays->rhs,
                            .verify = arrays->verify, .refine = arrays->refine,
                            .estimate = arrays->estimate, .most_seconds = control->most_seconds});
    const fmmd_status status = fmmd_mpi_plan_run(plan->distributed, arrays, control, report, error);
    end_command();
    return status;
}

/* The estimated seconds of the busiest rank. */
static double cost(const served_plan *plan, size_t rhs, size_t verify)
{
    if (plan->local)
        return local_backend.cost(plan->local, rhs, verify);
    const double pairs = (double)FMMD_MIN(verify, plan->points.n_targets) *
                         (double)plan->points.n_sources / cluster->net.size;
    return (double)FMMD_MAX(rhs, 1) *
           (plan->distributed->most_work + fmmd_direct_seconds(plan->distributed->local, pairs));
}

/* The size reported is at least that of any rank's part, so rank 0's memory budget for plans
 * protects the other ranks too. */
static void describe(const served_plan *plan, fmmd_plan_info *info)
{
    if (plan->local)
        local_backend.describe(plan->local, info);
    else
        fmmd_mpi_plan_describe(plan->distributed, info);
    info->bytes += fmmd_block_size(plan->points.sources) + fmmd_block_size(plan->points.targets);
}

const daemon_backend *leader_backend(fmmd_mpi_engine *engine)
{
    static const daemon_backend backend = {start, must_queue, build, load,     is_stale,
                                           save,  run,        cost,  describe, destroy};
    cluster = engine;
    return &backend;
}

void leader_stop(void)
{
    begin_command((command){.kind = COMMAND_STOP});
    end_command();
}
