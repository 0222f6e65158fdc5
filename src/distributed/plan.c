/* Making a plan over ranks:
 *
 *   1. agree on the options and the tree's parameters (agreement.h);
 *   2. sort the points along the Morton curve (hyksort.h);
 *   3. cut them into blocks, and give each rank about as many points (blocks.h);
 *   4. build each rank's tree and halo (essential.h, halo.h);
 *   5. estimate each block's work (work.h), and if it is uneven, repeat 3 and 4 by work.
 *
 * The engine then chooses the operators and tests them, as on one machine. */
#include "distributed/plan.h"

#include "base/memory.h"
#include "base/sized.h"
#include "distributed/agreement.h"
#include "distributed/essential.h"
#include "distributed/exchange.h"
#include "distributed/hyksort.h"
#include "distributed/work.h"
#include "engine/planner.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"
#include "engine/wrap.h"
#include "tree/builder.h"

#include <math.h>
#include <string.h>

/* The blocks are partitioned again if the busiest rank's work exceeds the mean by this fraction.
 * That is about two of the largest blocks, and a partition cannot promise much better than one. */
static const double allowed_excess = 0.04;

typedef struct plan_builder {
    fmmd_mpi_plan *plan;
    fmmd_net *net;
    fmmd_tree_params params;
    int direct_below;
    bool targets_are_sources;
    fmmd_point_list list;
    fmmd_coarse_tree coarse;
} plan_builder;

static bool sort_points(plan_builder *b, const fmmd_geometry *geometry, int levels)
{
    const int32_t n = (int32_t)geometry->n_sources;
    const int32_t count = n + (geometry->targets ? (int32_t)geometry->n_targets : 0);
    fmmd_keyed_point *points = fmmd_net_alloc(b->net, count, sizeof *points);
    b->list = (fmmd_point_list){points, points ? count : 0};
#pragma omp parallel for num_threads(b->net->control.threads) if (count > FMMD_PARALLEL_POINTS)
    for (int32_t i = 0; i < (points ? count : 0); i++) {
        const double *xyz =
            i < n ? geometry->sources + (size_t)3 * i : geometry->targets + (size_t)3 * (i - n);
        points[i] = (fmmd_keyed_point){fmmd_key_of(xyz, &b->params.root, levels),
                                       b->net->rank,
                                       i < n ? i : ~(i - n),
                                       {xyz[0], xyz[1], xyz[2]}};
    }
    return fmmd_hyksort(b->net, &b->list);
}

/* Copies the coordinates of this rank's sources, or of its targets, into a new block. The result
 * is empty if memory is short. */
static fmmd_points points_of(const plan_builder *b, bool wants_sources)
{
    int32_t count = 0;
    for (int32_t i = 0; i < b->list.count; i++)
        count += (b->list.points[i].index >= 0) == wants_sources;
    double *xyz = fmmd_net_alloc(b->net, count, sizeof(double[3])), *next = xyz;
    for (int32_t i = 0; xyz && i < b->list.count; i++)
        if ((b->list.points[i].index >= 0) == wants_sources)
            next = mempcpy(next, b->list.points[i].xyz, sizeof(double[3]));
    return (fmmd_points){xyz, xyz ? count : 0, 1};
}

/* Builds this rank's tree, lists and halo. A direct sum needs no partition or halo: its tree is
 * one box, with the points that the sort left here. */
static bool build_graph(plan_builder *b)
{
    fmmd_net *net = b->net;
    fmmd_plan *local = b->plan->local;
    fmmd_tree *tree = &local->graph.tree;
    const fmmd_points sources = points_of(b, true), separate = points_of(b, false);
    const fmmd_points *targets = b->targets_are_sources ? NULL : &separate;
    bool ok = true;
    if (local->tuning.sums_directly)
        (void)fmmd_tree_build(tree, &sources, targets, &b->params, &net->control, &net->failure);
    else
        ok = fmmd_essential_tree(tree, net, &b->coarse, &sources, targets, &b->params);
    fmmd_free((void *)sources.xyz);
    fmmd_free((void *)separate.xyz);
    if (!net->failure.status)
        fmmd_net_expect(net, fmmd_graph_link(&local->graph, b->direct_below,
                                             fmmd_engine_threads(local->engine)));
    fmmd_exchange_set_hooks(&b->plan->halo);
    local->foreign = local->tuning.sums_directly ? NULL : &b->plan->halo.foreign;
    return ok && fmmd_net_agree(net) &&
           (local->tuning.sums_directly ||
            fmmd_halo_build(&b->plan->halo, net, tree, b->direct_below));
}

static bool partition_and_build(plan_builder *b)
{
    fmmd_mpi_plan *plan = b->plan;
    fmmd_halo_free(&plan->halo);
    fmmd_graph_free(&plan->local->graph);
    if (!fmmd_partition_blocks(&b->coarse, b->net, &b->list) || !build_graph(b))
        return false;
    fmmd_derive_tuning(plan->local);
    plan->most_work = plan->work = fmmd_weigh_blocks(&b->coarse, b->net, plan->local);
    fmmd_net_reduce(b->net, &plan->most_work, 1, MPI_DOUBLE, MPI_MAX);
    return true;
}

static bool is_even(const plan_builder *b)
{
    double total = 0;
    for (int32_t i = 0; i < b->coarse.count; i++)
        total += b->coarse.weights[i];
    return b->plan->most_work <= (1 + allowed_excess) * total / b->net->size;
}

static bool build_route(const plan_builder *b, bool for_sources, fmmd_route *route)
{
    fmmd_item_id *items = fmmd_net_alloc(b->net, b->list.count, sizeof *items);
    int32_t count = 0;
    for (int32_t i = 0; items && i < b->list.count; i++) {
        const fmmd_keyed_point *t = &b->list.points[i];
        if ((t->index >= 0) == for_sources)
            items[count++] = (fmmd_item_id){t->origin, for_sources ? t->index : ~t->index};
    }
    const bool ok = fmmd_route_build(route, b->net, items, count, FMMD_RADIX);
    fmmd_free(items);
    fmmd_free(
        route->owned); /* Every row of the caller's array is needed, so these are 0, 1, 2, ... */
    route->owned = NULL;
    return ok;
}

/* Steps 1 to 5, and the routes to the callers' arrays. The coarse tree splits only nodes with
 * more points than a leaf or a directly summed box may have, so no such box is ever shared
 * between ranks. */
static bool distribute(plan_builder *b, const fmmd_geometry *geometry)
{
    fmmd_mpi_plan *plan = b->plan;
    if (!fmmd_agree_on_tree_params(b->net, plan->local, geometry, &b->params))
        return false;
    const int levels = fmmd_key_levels(&b->params.root, b->params.depth);
    if (!sort_points(b, geometry, levels))
        return false;
    const int split_above = FMMD_MAX(b->params.leaf_size, b->direct_below);
    const bool ok = plan->local->tuning.sums_directly
                        ? build_graph(b)
                        : fmmd_coarse_tree_build(&b->coarse, b->net, b->list,
                                                 b->targets_are_sources, levels, split_above) &&
                              partition_and_build(b) && (is_even(b) || partition_and_build(b));
    return ok && build_route(b, true, &plan->to_sources) &&
           (b->targets_are_sources || build_route(b, false, &plan->to_targets));
}

static size_t bytes_of(const fmmd_mpi_plan *plan)
{
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan->local, &info);
    return info.bytes + fmmd_halo_bytes(&plan->halo) + fmmd_route_bytes(&plan->to_sources) +
           fmmd_route_bytes(&plan->to_targets);
}

static void gather_totals(fmmd_mpi_plan *plan, fmmd_net *net)
{
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan->local, &info);
    if (plan->local->tuning.sums_directly)
        plan->work = fmmd_apply_seconds(plan->local);
    else
        plan->work += fmmd_direct_seconds(plan->local, plan->local->distant.pairs) +
                      fmmd_image_seconds(plan->local);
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
    plan_builder b = {plan, net, .direct_below = plan->local->direct_below,
                      .targets_are_sources = !geometry->targets};
    fmmd_geometry wrapped = {0};
    if (fmmd_is_periodic(plan->local)) {
        const fmmd_status status =
            fmmd_wrap_points(plan->local, geometry, &net->control, &wrapped, error);
        if (status) {
            fmmd_geometry_free(&wrapped);
            return status;
        }
        geometry = &wrapped;
    }
    const bool ok = distribute(&b, geometry);
    fmmd_geometry_free(&wrapped);
    fmmd_free(b.list.points);
    fmmd_coarse_tree_free(&b.coarse);
    if (!ok)
        return fmmd_net_take_error(net, error);
    FMMD_TRY(fmmd_plan_meet_tolerance(plan->local, &net->control, operators, error));
    gather_totals(plan, net);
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
        return fmmd_net_take_error(net, error);

    fmmd_mpi_plan *made = fmmd_net_alloc(net, 1, sizeof *made);
    if (made) {
        *made = (fmmd_mpi_plan){fmmd_mpi_comm_of(engine), engine,
                                .local = fmmd_plan_new(engine->local, &resolved)};
        atomic_fetch_add(&engine->references, 1);
        if (fmmd_net_expect(net, made->local))
            made->local->comm = &made->comm.base;
    }
    fmmd_error why;
    const fmmd_status status = fmmd_net_agree(net) && made ? fill_plan(made, &own, operators, &why)
                                                           : fmmd_net_take_error(net, &why);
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
                               &(fmmd_geometry){n_sources, n_targets, sources, targets, 0},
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

/* This calls MPI only if it drops the last reference to the engine. */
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
