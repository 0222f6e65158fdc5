/* Making a plan over ranks: choose its shape, sort the points, deal them out in blocks, and build
 * each rank's tree and halo. Then the blocks are weighed, and dealt again if the work is uneven.
 * The engine does the rest, as on one machine. */
#include "distributed/host.h"

#include "base/memory.h"
#include "base/sized.h"
#include "distributed/essential.h"
#include "distributed/hyksort.h"
#include "distributed/survey.h"
#include "distributed/work.h"
#include "engine/planner.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "tree/builder.h"

#include <math.h>
#include <string.h>

/* The busiest rank may have this much more than the mean before the blocks are dealt again. */
static const double allowed_excess = 0.04;

typedef struct draft {
    fmmd_mpi_plan *plan;
    fmmd_net *net;
    fmmd_tree_params params;
    int direct_below;
    bool targets_are_sources;
    fmmd_party party;
    fmmd_outline outline;
} draft;

static bool sort_points(draft *d, const fmmd_geometry *geometry, int levels)
{
    const int32_t n = (int32_t)geometry->n_sources;
    const int32_t count = n + (geometry->targets ? (int32_t)geometry->n_targets : 0);
    fmmd_traveller *members = fmmd_net_alloc(d->net, count, sizeof *members);
    d->party = (fmmd_party){members, members ? count : 0};
#pragma omp parallel for num_threads(d->net->control.threads) if (count > 20000)
    for (int32_t i = 0; i < (members ? count : 0); i++) {
        const double *xyz =
            i < n ? geometry->sources + (size_t)3 * i : geometry->targets + (size_t)3 * (i - n);
        members[i] = (fmmd_traveller){fmmd_key_of(xyz, &d->params.root, levels),
                                      d->net->rank,
                                      i < n ? i : ~(i - n),
                                      {xyz[0], xyz[1], xyz[2]}};
    }
    return fmmd_hyksort(d->net, &d->party);
}

/* The coordinates of the party's sources or targets, as a block; none if memory is short. */
static fmmd_points points_of(const draft *d, bool wants_sources)
{
    int32_t count = 0;
    for (int32_t i = 0; i < d->party.count; i++)
        count += (d->party.members[i].index >= 0) == wants_sources;
    double *xyz = fmmd_net_alloc(d->net, count, sizeof(double[3])), *next = xyz;
    for (int32_t i = 0; xyz && i < d->party.count; i++)
        if ((d->party.members[i].index >= 0) == wants_sources)
            next = mempcpy(next, d->party.members[i].xyz, sizeof(double[3]));
    return (fmmd_points){xyz, xyz ? count : 0, 1};
}

/* For a direct sum, the tree is a root with whatever the sort has left here. */
static bool build_graph(draft *d)
{
    fmmd_net *net = d->net;
    fmmd_plan *local = d->plan->local;
    fmmd_tree *tree = &local->graph.tree;
    const fmmd_points sources = points_of(d, true), separate = points_of(d, false);
    const fmmd_points *targets = d->targets_are_sources ? NULL : &separate;
    bool ok = true;
    if (local->tuning.sums_directly)
        (void)fmmd_tree_build(tree, &sources, targets, &d->params, &net->control, &net->failure);
    else
        ok = fmmd_essential_tree(tree, net, &d->outline, &sources, targets, &d->params);
    fmmd_free((void *)sources.xyz);
    fmmd_free((void *)separate.xyz);
    if (!net->failure.status)
        fmmd_net_expect(net, fmmd_graph_link(&local->graph, d->direct_below,
                                             fmmd_engine_threads(local->engine)));
    local->foreign = local->tuning.sums_directly ? NULL : &d->plan->halo.foreign;
    return ok && fmmd_net_agree(net) &&
           (local->tuning.sums_directly ||
            fmmd_halo_build(&d->plan->halo, net, tree, d->direct_below));
}

static bool deal_and_build(draft *d)
{
    fmmd_mpi_plan *plan = d->plan;
    fmmd_halo_free(&plan->halo);
    fmmd_graph_free(&plan->local->graph);
    if (!fmmd_outline_deal(&d->outline, d->net, &d->party) || !build_graph(d))
        return false;
    fmmd_derive_tuning(plan->local);
    plan->most_work = plan->work = fmmd_weigh_blocks(&d->outline, d->net, plan->local);
    fmmd_net_reduce(d->net, &plan->most_work, 1, MPI_DOUBLE, MPI_MAX);
    return true;
}

static bool is_even(const draft *d)
{
    double total = 0;
    for (int32_t i = 0; i < d->outline.count; i++)
        total += d->outline.weights[i];
    return d->plan->most_work <= (1 + allowed_excess) * total / d->net->size;
}

static bool build_route(const draft *d, bool for_sources, fmmd_route *route)
{
    fmmd_wish *wishes = fmmd_net_alloc(d->net, d->party.count, sizeof *wishes);
    int32_t count = 0;
    for (int32_t i = 0; wishes && i < d->party.count; i++) {
        const fmmd_traveller *t = &d->party.members[i];
        if ((t->index >= 0) == for_sources)
            wishes[count++] = (fmmd_wish){t->origin, for_sources ? t->index : ~t->index};
    }
    const bool ok = fmmd_route_build(route, d->net, wishes, count, FMMD_RADIX);
    fmmd_free(wishes);
    fmmd_free(route->held); /* They are 0, 1, 2 and so on. */
    route->held = NULL;
    return ok;
}

/* A box that ranks share must be one that is split anyway, and is never summed as a whole. */
static bool distribute(draft *d, const fmmd_geometry *geometry)
{
    fmmd_mpi_plan *plan = d->plan;
    if (!fmmd_agree_on_tree_params(d->net, plan->local, geometry, &d->params))
        return false;
    const int levels = fmmd_key_levels(&d->params.root, d->params.depth);
    if (!sort_points(d, geometry, levels))
        return false;
    const int least = FMMD_MAX(d->params.leaf_size, d->direct_below);
    const bool ok = plan->local->tuning.sums_directly
                        ? build_graph(d)
                        : fmmd_outline_build(&d->outline, d->net, d->party, d->targets_are_sources,
                                             levels, least) &&
                              deal_and_build(d) && (is_even(d) || deal_and_build(d));
    return ok && build_route(d, true, &plan->to_sources) &&
           (d->targets_are_sources || build_route(d, false, &plan->to_targets));
}

static size_t bytes_of(const fmmd_mpi_plan *plan)
{
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan->local, &info);
    return info.bytes + fmmd_halo_bytes(&plan->halo) + fmmd_route_bytes(&plan->to_sources) +
           fmmd_route_bytes(&plan->to_targets);
}

static void take_stock(fmmd_mpi_plan *plan, fmmd_net *net)
{
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan->local, &info);
    if (plan->local->tuning.sums_directly)
        plan->work = fmmd_direct_seconds(plan->local, plan->local->graph.tree.sources.count *
                                                          plan->comm.n_targets);
    else
        plan->work += fmmd_direct_seconds(plan->local, plan->local->distant.pairs);
    double most[2] = {(double)bytes_of(plan), plan->work}, leaves = (double)info.leaves;
    fmmd_net_reduce(net, most, 2, MPI_DOUBLE, MPI_MAX);
    fmmd_net_reduce(net, &leaves, 1, MPI_DOUBLE, MPI_SUM);
    plan->most_bytes = (size_t)most[0];
    plan->most_work = most[1];
    plan->leaves = plan->local->graph.tree.totals ? (size_t)leaves : 1;
}

static fmmd_status fill_plan(fmmd_mpi_plan *plan, const fmmd_geometry *geometry,
                             fmmd_origin *operators, fmmd_error *error)
{
    fmmd_net *net = &plan->engine->net;
    draft d = {plan, net, .direct_below = plan->local->direct_below,
               .targets_are_sources = !geometry->targets};
    const bool ok = distribute(&d, geometry);
    fmmd_free(d.party.members);
    fmmd_outline_free(&d.outline);
    if (!ok)
        return fmmd_net_outcome(net, error);
    FMMD_TRY(fmmd_plan_meet_tolerance(plan->local, &net->control, operators, error));
    take_stock(plan, net);
    return FMMD_OK;
}

fmmd_status fmmd_mpi_plan_build(fmmd_mpi_engine *engine, const fmmd_options *options,
                                const fmmd_geometry *geometry, const fmmd_control *control,
                                fmmd_mpi_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    fmmd_net *net = &engine->net;
    fmmd_options resolved;
    fmmd_geometry own = *geometry;
    *plan = NULL;
    net->control = *control;
    if (!fmmd_agree_on_request(net, options, &resolved, &own))
        return fmmd_net_outcome(net, error);

    fmmd_mpi_plan *made = fmmd_net_alloc(net, 1, sizeof *made);
    if (made) {
        *made = (fmmd_mpi_plan){fmmd_mpi_comm, engine,
                                .local = fmmd_plan_new(engine->local, &resolved)};
        atomic_fetch_add(&engine->references, 1);
        if (fmmd_net_expect(net, made->local))
            made->local->comm = &made->comm;
    }
    fmmd_error why;
    const fmmd_status status = fmmd_net_agree(net) && made ? fill_plan(made, &own, operators, &why)
                                                           : fmmd_net_outcome(net, &why);
    if (status == FMMD_OK) {
        *plan = made;
        return FMMD_OK;
    }
    fmmd_mpi_plan_destroy(made);
    return FMMD_FAIL(error, status, why.field, "%s", why.message);
}

fmmd_status fmmd_mpi_plan_create(fmmd_mpi_engine *engine, const fmmd_options *options,
                                 size_t n_sources, const double *sources, size_t n_targets,
                                 const double *targets, fmmd_mpi_plan **plan, fmmd_error *error)
{
    fmmd_mpi_plan *unwanted;
    fmmd_origin origin;
    if (!engine)
        return FMMD_FAIL(error, FMMD_INVALID, "engine", "engine is NULL; create one first");
    if (!plan)
        fmmd_error_set(&engine->net.failure, FMMD_INVALID, "plan",
                       "plan is NULL; give a place for it");
    return fmmd_mpi_plan_build(engine, options,
                               &(fmmd_geometry){n_sources, n_targets, sources, targets},
                               &(fmmd_control){.threads = fmmd_engine_threads(engine->local)},
                               plan ? plan : &unwanted, &origin, error);
}

void fmmd_mpi_plan_describe(const fmmd_mpi_plan *plan, fmmd_plan_info *info)
{
    if (!plan)
        return;
    fmmd_plan_info whole = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan->local, &whole);
    whole.leaves = plan->leaves;
    whole.bytes = plan->most_bytes;
    fmmd_sized_write(info, &whole, sizeof whole);
}

void fmmd_mpi_plan_share(const fmmd_mpi_plan *plan, fmmd_mpi_share *share)
{
    if (!plan)
        return;
    const fmmd_tree *tree = &plan->local->graph.tree;
    const fmmd_traffic in = plan->to_sources.sent;
    const fmmd_traffic out = plan->to_targets.sent;
    const fmmd_traffic top = plan->halo.top.route.sent;
    const fmmd_traffic near = plan->halo.strengths.route.sent, far = plan->halo.fine.route.sent;
    const fmmd_mpi_share own = {sizeof own,
                                tree->sources.count,
                                tree->targets.count,
                                plan->halo.foreign.graph.tree.sources.count,
                                plan->work,
                                bytes_of(plan),
                                in.messages + out.messages,
                                in.bytes + out.bytes,
                                near.messages + far.messages,
                                near.bytes + far.bytes,
                                top.messages,
                                top.bytes};
    fmmd_sized_write(share, &own, sizeof own);
}

/* It talks only if it ends its engine. */
void fmmd_mpi_plan_destroy(fmmd_mpi_plan *plan)
{
    if (!plan)
        return;
    fmmd_halo_free(&plan->halo);
    fmmd_route_free(&plan->to_sources);
    fmmd_route_free(&plan->to_targets);
    fmmd_plan_destroy(plan->local);
    fmmd_mpi_engine_destroy(plan->engine);
    fmmd_free(plan);
}
