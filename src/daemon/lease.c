#include "daemon/lease.h"

#include "base/clock.h"
#include "base/error.h"
#include "daemon/plan_id.h"

/* What one thread takes for each point, and about the least for a new operator set. */
static const double hash_seconds = 1e-7, load_seconds = 2e-7, build_seconds = 1e-6,
                    operator_seconds = 1;

/* The arguments and results of the three jobs. */
typedef struct search {
    daemon_service *service;
    const fmmd_options *options;
    const fmmd_geometry *geometry; /* NULL if the plan cannot be built */
    const char *id;
    char computed_id[FMMD_ID_LENGTH + 1];
    served_plan *plan;
    fmmd_origin operators;
} search;

static fmmd_status identify(void *context, const fmmd_control *control, fmmd_error *error)
{
    search *s = context;
    s->id = s->computed_id;
    return plan_id_compute(s->options, s->geometry, control, s->computed_id, error);
}

static fmmd_status load(void *context, const fmmd_control *control, fmmd_error *error)
{
    search *s = context;
    return archive_load(&s->service->archive, s->id, control, &s->plan, &s->operators, error);
}

static fmmd_status build(void *context, const fmmd_control *control, fmmd_error *error)
{
    search *s = context;
    return s->service->backend->build(s->service->engine, s->options, s->geometry, control,
                                      &s->plan, &s->operators, error);
}

static double points_of(const fmmd_geometry *geometry)
{
    return (double)(geometry->n_sources + (geometry->targets ? geometry->n_targets : 0));
}

/* A request that tunes the tree gets one, however few its points. */
static double seconds_to_build(const fmmd_options *options, const fmmd_geometry *geometry)
{
    const bool is_tuned = options->order || options->leaf_size || options->m2l;
    return build_seconds * points_of(geometry) + (is_tuned ? operator_seconds : 0);
}

/* Finds the plan for an id that the lease has claimed. */
static fmmd_status fill(search *s, plan_lease *lease, fmmd_error *error)
{
    daemon_service *service = s->service;
    fmmd_status status = FMMD_OK;
    fmmd_description stored;
    if (archive_describe(&service->archive, s->id, &stored)) {
        compute_job job = {
            load, s, load_seconds * (double)(stored.info.n_sources + stored.info.n_targets),
            lease->cancel,
            service->backend->needs_turn(stored.info.n_sources, stored.info.n_targets)};
        status = compute_run(service->compute, job, &lease->queue_seconds, error);
    }
    bool is_stored = s->plan != NULL;
    if (!status && !is_stored) {
        if (!s->geometry)
            return refuse_unknown_plan(s->id, error);
        compute_job job = {
            build, s, seconds_to_build(s->options, s->geometry), lease->cancel,
            service->backend->needs_turn(s->geometry->n_sources, s->geometry->n_targets)};
        status = compute_run(service->compute, job, &lease->queue_seconds, error);
    }
    if (status)
        return status;

    plan_cache_fill(service->plans, lease->held, s->plan, is_stored);
    lease->description = lease->held->description;
    lease->description.plan = is_stored ? FMMD_ORIGIN_DISK : FMMD_ORIGIN_BUILT;
    lease->description.operators = s->operators;
    return FMMD_OK;
}

static fmmd_status obtain(search *s, plan_lease *lease, fmmd_error *error)
{
    double start = fmmd_now();
    fmmd_status status = FMMD_OK;
    if (s->geometry) {
        compute_job job = {identify, s, hash_seconds * points_of(s->geometry), lease->cancel,
                           false};
        status = compute_run(s->service->compute, job, &lease->queue_seconds, error);
    }
    if (!status)
        status = plan_cache_hold(s->service->plans, s->id, &(fmmd_control){1, lease->cancel},
                                 &lease->held, error);
    if (status)
        return status;
    if (lease->held->plan)
        lease->description = lease->held->description;
    else
        status = fill(s, lease, error);
    if (!status)
        metrics_count_plan(&s->service->metrics, lease->description.plan);
    lease->plan_seconds = fmmd_now() - start - lease->queue_seconds;
    return status;
}

fmmd_status lease_by_id(daemon_service *service, const char *id, plan_lease *lease,
                        fmmd_error *error)
{
    return obtain(&(search){.service = service, .id = id}, lease, error);
}

fmmd_status lease_by_geometry(daemon_service *service, const fmmd_options *options,
                              const fmmd_geometry *geometry, plan_lease *lease, fmmd_error *error)
{
    return obtain(&(search){.service = service, .options = options, .geometry = geometry}, lease,
                  error);
}

void lease_end(daemon_service *service, plan_lease *lease)
{
    plan_cache_release(service->plans, lease->held);
    lease->held = NULL;
}

fmmd_status refuse_unknown_plan(const char *id, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_UNKNOWN_PLAN, NULL,
                     "there is no plan %.80s; create it again with POST /v1/plans", id);
}
