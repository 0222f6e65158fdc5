#include "daemon/lease.h"

#include "base/account.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "daemon/plan_id.h"

/* Rough costs on one thread, which only decide whether a job is queued: seconds for each point,
 * and then the least seconds to build or to load an operator set. */
static const double hash_seconds = 1e-7, load_seconds = 2e-7, build_seconds = 1e-6;
static const double operator_seconds = 1, operator_load_seconds = 0.01;

/* The arguments and results of the jobs. */
typedef struct search {
    daemon_service *service;
    const fmmd_options *options;
    const fmmd_geometry *geometry; /* NULL if the plan cannot be built */
    const char *id;
    char computed_id[FMMD_ID_LENGTH + 1];
    bool wants_draft;
    cached_plan *draft; /* one that is to be replaced by a tested plan */
    new_plan found;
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
    return archive_load(&s->service->archive, s->id, control, &s->found, error);
}

static fmmd_status build(void *context, const fmmd_control *control, fmmd_error *error)
{
    search *s = context;
    fmmd_control own = *control;
    own.is_one_shot = s->wants_draft;
    s->found = (new_plan){.origin = FMMD_ORIGIN_BUILT, .is_draft = s->wants_draft};
    return s->service->backend->build(s->service->engine, s->options, s->geometry, &own,
                                      &s->found.plan, &s->found.operators, error);
}

/* A draft is saved as its options and points, so loading it builds a tested plan. */
static fmmd_status test_draft(void *context, const fmmd_control *control, fmmd_error *error)
{
    search *s = context;
    const daemon_backend *backend = s->service->backend;
    fmmd_record record = {0};
    s->found = (new_plan){.origin = FMMD_ORIGIN_MEMORY};
    fmmd_status status = backend->save(s->draft->plan, &record, error);
    if (!status)
        status = backend->load(s->service->engine, &record, control, &s->found.plan,
                               &s->found.operators, error);
    fmmd_record_clear(&record);
    return status;
}

static double points_of(const fmmd_geometry *geometry)
{
    return (double)(geometry->n_sources + (geometry->targets ? geometry->n_targets : 0));
}

static double seconds_to_build(const fmmd_options *options, const fmmd_geometry *geometry)
{
    return build_seconds * points_of(geometry) +
           (fmmd_options_are_tuned(options) ? operator_seconds : 0);
}

/* A plan's operators may have to be built again, so a plan that has any is never a tiny job. */
static double seconds_to_load(const fmmd_plan_info *plan)
{
    return load_seconds * (double)(plan->n_sources + plan->n_targets) +
           (plan->m2l ? operator_load_seconds : 0);
}

/* Finds the plan for an id that the lease has claimed. */
static fmmd_status fill(search *s, plan_lease *lease, fmmd_error *error)
{
    daemon_service *service = s->service;
    fmmd_status status = FMMD_OK;
    fmmd_description stored = {0};
    if (s->draft) {
        const fmmd_plan_info *info = &s->draft->description.info;
        compute_job job = {test_draft, s,
                           seconds_to_load(info) + build_seconds * (double)info->n_sources,
                           lease->cancel, false};
        status = compute_run(service->compute, job, &lease->queue_seconds, error);
    } else if (archive_describe(&service->archive, s->id, &stored)) {
        compute_job job = {
            load, s, seconds_to_load(&stored.info), lease->cancel,
            service->backend->must_queue(stored.info.n_sources, stored.info.n_targets)};
        status = compute_run(service->compute, job, &lease->queue_seconds, error);
    }
    if (!status && !s->found.plan) {
        if (!s->geometry)
            return refuse_unknown_plan(s->id, error);
        compute_job job = {
            build, s, seconds_to_build(s->options, s->geometry), lease->cancel,
            service->backend->must_queue(s->geometry->n_sources, s->geometry->n_targets)};
        status = compute_run(service->compute, job, &lease->queue_seconds, error);
    }
    if (status)
        return status;

    s->found.softening = s->geometry ? s->options->softening
                         : s->draft  ? s->draft->description.softening
                                     : stored.softening;
    plan_cache_fill(service->plans, lease->held, &s->found);
    lease->description = lease->held->description;
    lease->description.plan = s->found.origin;
    lease->description.operators = s->found.operators;
    return FMMD_OK;
}

/* Takes up a plan that was in memory. The request would need it alone too, so its bytes are booked,
 * unless they are spread over several ranks. */
static void borrow(const daemon_service *service, plan_lease *lease)
{
    lease->description = lease->held->description;
    const fmmd_plan_info *info = &lease->description.info;
    if (info->bytes < FMMD_SMALL_BLOCK ||
        service->backend->must_queue(info->n_sources, info->n_targets))
        return;
    lease->borrowed = info->bytes;
    fmmd_account_add(lease->borrowed);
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
        status = plan_cache_hold(s->service->plans, s->id,
                                 &(fmmd_control){.threads = 1, .cancel = lease->cancel},
                                 &lease->held, lease->is_one_shot ? NULL : &s->draft, error);
    if (!status && lease->held->plan)
        borrow(s->service, lease);
    else if (!status)
        status = fill(s, lease, error);
    plan_cache_release(s->service->plans, s->draft);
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
    return obtain(&(search){.service = service,
                            .options = options,
                            .geometry = geometry,
                            .wants_draft = lease->is_one_shot},
                  lease, error);
}

void lease_end(daemon_service *service, plan_lease *lease)
{
    plan_cache_release(service->plans, lease->held);
    if (lease->borrowed)
        fmmd_account_subtract(lease->borrowed);
    lease->held = NULL;
    lease->borrowed = 0;
}

fmmd_status refuse_unknown_plan(const char *id, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_UNKNOWN_PLAN, NULL,
                     "there is no plan %.80s; create it again with POST /v1/plans", id);
}
