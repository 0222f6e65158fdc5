/* The daemon's backend on rank 0. A small plan stays on this rank, where it is quicker. A large one
 * is spread over all, and its points are kept here too, so that it can be stored.
 *
 * Plans are built and applied on the compute thread, but destroyed on any. So `talking` is held
 * around every use of MPI, and a thread that finds it taken leaves the news for whoever has it. */
#include "cluster/command.h"

#include "base/memory.h"
#include "engine/engine.h"
#include "engine/tuning/cost.h"

#include <string.h>

enum { FEWEST_SPREAD = 20000 };

struct served_plan {
    served_plan *local; /* of the local backend; or else */
    fmmd_mpi_plan *spread;
    uint64_t number;
    fmmd_geometry points;
    served_plan *next_dead;
};

static fmmd_mpi_engine *cluster;
static pthread_mutex_t talking = PTHREAD_MUTEX_INITIALIZER;
static _Atomic uint64_t plans_made;
static _Atomic(served_plan *) dead; /* of which the other ranks have yet to hear */

static void bury_dead(void)
{
    for (served_plan *plan = atomic_exchange(&dead, NULL), *next; plan; plan = next) {
        next = plan->next_dead;
        command_share(&(command){.kind = COMMAND_DESTROY, .plan = plan->number});
        fmmd_free(plan);
    }
}

static void bury_if_free(void)
{
    while (atomic_load(&dead) && pthread_mutex_trylock(&talking) == 0) {
        bury_dead();
        pthread_mutex_unlock(&talking);
    }
}

static void begin(command c)
{
    pthread_mutex_lock(&talking);
    bury_dead();
    command_share(&c);
}

static void end(void)
{
    pthread_mutex_unlock(&talking);
    bury_if_free();
}

static void destroy(served_plan *plan)
{
    if (!plan)
        return;
    local_backend.destroy(plan->local);
    fmmd_geometry_free(&plan->points);
    if (!plan->spread) {
        fmmd_free(plan);
        return;
    }
    fmmd_mpi_plan_destroy(plan->spread);
    plan->next_dead = atomic_load(&dead);
    while (!atomic_compare_exchange_weak(&dead, &plan->next_dead, plan))
        continue;
    bury_if_free();
}

static fmmd_status start(const fmmd_engine_options *options, fmmd_engine **engine, int *ranks,
                         fmmd_error *error)
{
    (void)options, (void)error;
    *engine = fmmd_engine_retain(cluster->local);
    *ranks = cluster->net.size;
    return FMMD_OK;
}

static bool needs_turn(size_t n_sources, size_t n_targets)
{
    return FMMD_MAX(n_sources, n_targets) >= FEWEST_SPREAD;
}

static fmmd_status spread(served_plan *plan, const fmmd_options *options,
                          const fmmd_control *control, fmmd_origin *operators, fmmd_error *error)
{
    plan->number = ++plans_made;
    begin((command){COMMAND_BUILD, plan->number, *options,
                    .kernel = (int)(fmmd_kernel_find(options->kernel) - fmmd_catalogue)});
    const fmmd_status status = fmmd_mpi_plan_build(cluster, options, &plan->points, control,
                                                   &plan->spread, operators, error);
    end();
    return status;
}

static fmmd_status conclude(served_plan **plan, fmmd_status status)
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
    if (!needs_turn(g->n_sources, g->n_targets))
        return conclude(
            plan, local_backend.build(engine, options, g, control, &made->local, operators, error));
    made->points =
        (fmmd_geometry){g->n_sources, g->n_targets, copy_points(g->sources, g->n_sources),
                        copy_points(g->targets, g->n_targets)};
    const bool is_copied = made->points.sources && (made->points.targets || !g->targets);
    return conclude(plan, is_copied ? spread(made, options, control, operators, error)
                                    : FMMD_FAIL_MEMORY(error, "the points"));
}

static fmmd_status load(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                        served_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    served_plan *made = *plan = fmmd_alloc_zeroed(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the plan");
    if (!needs_turn(fmmd_record_points(record), 0))
        return conclude(
            plan, local_backend.load(engine, record, control, &made->local, operators, error));
    fmmd_options options;
    const fmmd_status status = fmmd_problem_import(record, &options, &made->points, error);
    return conclude(plan, status ? status : spread(made, &options, control, operators, error));
}

/* A spread plan is built at each load, whatever is stored. */
static bool is_stale(const fmmd_engine *engine, const fmmd_record *record)
{
    return !needs_turn(fmmd_record_points(record), 0) && local_backend.is_stale(engine, record);
}

static fmmd_status save(const served_plan *plan, fmmd_record *record, fmmd_error *error)
{
    return plan->local
               ? local_backend.save(plan->local, record, error)
               : fmmd_problem_export(&plan->spread->local->options, &plan->points, record, error);
}

static fmmd_status run(const served_plan *plan, const fmmd_arrays *arrays,
                       const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    if (plan->local)
        return local_backend.run(plan->local, arrays, control, report, error);
    begin((command){COMMAND_APPLY, plan->number, .rhs = arrays->rhs, .verify = arrays->verify,
                    .refine = arrays->refine, .estimate = arrays->estimate,
                    .most_seconds = control->most_seconds});
    const fmmd_status status = fmmd_mpi_plan_run(plan->spread, arrays, control, report, error);
    end();
    return status;
}

/* That of the busiest rank. */
static double cost(const served_plan *plan, size_t rhs, size_t verify)
{
    if (plan->local)
        return local_backend.cost(plan->local, rhs, verify);
    const double pairs = (double)FMMD_MIN(verify, plan->points.n_targets) *
                         (double)plan->points.n_sources / cluster->net.size;
    return (double)FMMD_MAX(rhs, 1) *
           (plan->spread->most_work + fmmd_direct_seconds(plan->spread->local, pairs));
}

/* Its bytes are at least any rank's, so the budget for plans here protects the others too. */
static void describe(const served_plan *plan, fmmd_plan_info *info)
{
    if (plan->local)
        local_backend.describe(plan->local, info);
    else
        fmmd_mpi_plan_describe(plan->spread, info);
    info->bytes += fmmd_block_size(plan->points.sources) + fmmd_block_size(plan->points.targets);
}

const daemon_backend *leader_backend(fmmd_mpi_engine *engine)
{
    static const daemon_backend backend = {start, needs_turn, build, load,     is_stale,
                                           save,  run,        cost,  describe, destroy};
    cluster = engine;
    return &backend;
}

void leader_stop(void)
{
    begin((command){.kind = COMMAND_STOP});
    end();
}
