#include "distributed/agreement.h"

#include "base/memory.h"
#include "base/options.h"
#include "engine/options.h"
#include "engine/planner.h"
#include "engine/tuning/tree_params.h"

#include <math.h>
#include <string.h>

/* Every rank holds the whole sample, so its size is capped: 150,000 points take 3.6 MB. */
enum { LARGEST_SAMPLE = 150000 };

static void compare_options(fmmd_net *net, const fmmd_options *o)
{
    FMMD_EACH_OPTION (row) {
        double own[FMMD_OPTION_NUMBERS], first[FMMD_OPTION_NUMBERS];
        const int count = fmmd_option_get(row, o, own);
        memcpy(first, own, sizeof own);
        fmmd_net_broadcast(net, first, sizeof first);
        for (int i = 0; i < count && !net->failure.status; i++)
            if (first[i] != own[i])
                fmmd_error_set(&net->failure, FMMD_INVALID, row->name,
                               "%s is not as on rank 0; give every rank the same options",
                               row->name);
    }
}

bool fmmd_agree_on_request(fmmd_net *net, const fmmd_options *options, fmmd_options *resolved,
                           fmmd_geometry *geometry)
{
    static const double none[3];
    if (!net->failure.status && !fmmd_options_resolve(options, resolved, NULL, &net->failure))
        (void)fmmd_geometry_check(geometry, &net->failure);
    if (!fmmd_net_agree(net))
        return false;
    compare_options(net, resolved);

    /* Targets that are a copy of the sources on every rank count as none. */
    int any[2] = {geometry->targets != NULL,
                  geometry->targets ? fmmd_has_own_targets(geometry) : geometry->n_sources > 0};
    fmmd_net_reduce(net, any, 2, MPI_INT, MPI_LOR);
    const bool has_targets = any[0] && any[1];
    if (any[0] && !has_targets)
        geometry->targets = NULL;
    if (has_targets && !geometry->targets && geometry->n_targets > 0)
        fmmd_error_set(&net->failure, FMMD_INVALID, "targets",
                       "targets is NULL, but other ranks have targets; give them, or a count of 0");
    if (has_targets && geometry->n_sources + geometry->n_targets > FMMD_MOST_PER_RANK)
        fmmd_error_set(&net->failure, FMMD_TOO_LARGE, "targets",
                       "one rank gives 2^31 points or more; use more ranks");
    if (has_targets && !geometry->targets)
        geometry->targets = none;
    return fmmd_net_agree(net);
}

/* The bounding box of all ranks. Lower bounds are negated, so that one MPI_MAX finds both ends. */
static void reduce_bounds(fmmd_net *net, bool has_points, fmmd_bounds *bounds)
{
    double reach[6];
    for (int a = 0; a < 3; a++) {
        reach[a] = has_points ? -bounds->low[a] : -INFINITY;
        reach[3 + a] = has_points ? bounds->high[a] : -INFINITY;
    }
    fmmd_net_reduce(net, reach, 6, MPI_DOUBLE, MPI_MAX);
    for (int a = 0; a < 3 && isfinite(reach[a]); a++) {
        bounds->low[a] = -reach[a];
        bounds->high[a] = reach[3 + a];
    }
}

/* Gives every rank each step-th point, counting through the ranks in order. A rank fills in its
 * own points and leaves zeros elsewhere, so a bitwise OR joins them. Returns a block, or NULL. */
static double *gather_sample(fmmd_net *net, const fmmd_points *own, double total,
                             fmmd_point_stats *stats)
{
    const int step = stats->step =
        FMMD_MAX(fmmd_sample_step(total), (int)ceil(total / LARGEST_SAMPLE) | 1);
    const int32_t count = (int32_t)ceil(total / step);
    const int64_t before = fmmd_net_sum_before(net, own->count);
    double *xyz = fmmd_net_alloc(net, count, sizeof(double[3]));
    if (!fmmd_net_agree(net)) {
        fmmd_free(xyz);
        return NULL;
    }
    for (int64_t k = (before + step - 1) / step; k * step < before + own->count; k++)
        memcpy(xyz + 3 * k, fmmd_point(own, (int32_t)(k * step - before)), sizeof(double[3]));
    fmmd_net_reduce(net, xyz, (size_t)3 * count, MPI_UINT64_T, MPI_BOR);
    stats->sample = (fmmd_points){xyz, count, 1};
    return xyz;
}

/* Rank 0 chooses and broadcasts. If each rank chose for itself, different rounding on different
 * processors could give them different trees. */
bool fmmd_agree_on_tree_params(fmmd_net *net, fmmd_plan *plan, const fmmd_geometry *geometry,
                               fmmd_tree_params *params)
{
    const fmmd_points sources = {geometry->sources, (int32_t)geometry->n_sources, 1};
    const fmmd_points separate = {geometry->targets, (int32_t)geometry->n_targets, 1};
    const fmmd_points *targets = geometry->targets ? &separate : NULL;
    fmmd_point_stats stats = fmmd_point_stats_of(&sources, targets);
    (void)fmmd_bounds_of(&sources, targets, net->control.threads, &stats.bounds, &net->failure);
    double counts[2] = {stats.n_sources, stats.n_targets};
    reduce_bounds(net, counts[0] + counts[1] > 0, &stats.bounds);
    fmmd_net_reduce(net, counts, 2, MPI_DOUBLE, MPI_SUM);
    plan->comm->n_sources = stats.n_sources = counts[0];
    plan->comm->n_targets = stats.n_targets = counts[1];
    double *sample = gather_sample(net, counts[1] > counts[0] ? &separate : &sources,
                                   fmax(counts[0], counts[1]), &stats);
    if (!sample)
        return false;

    fmmd_bounds middle;
    if (net->rank == 0 && !fmmd_bounds_of(&stats.sample, NULL, 1, &middle, &net->failure)) {
        memcpy(stats.bounds.median, middle.median, sizeof middle.median);
        (void)fmmd_choose_tree_params(plan, &stats, &net->control, params, &net->failure);
    }
    fmmd_free(sample);
    if (!fmmd_net_agree(net))
        return false;
    fmmd_net_broadcast(net, params, sizeof *params);
    plan->tuning.sums_directly = params->depth == 0;
    plan->leaf_size = params->leaf_size;
    return true;
}
