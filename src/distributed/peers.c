/* The engine's view of the other ranks, over MPI. */
#include "distributed/host.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

static fmmd_mpi_plan *plan_of(fmmd_peers *peers)
{
    return (fmmd_mpi_plan *)peers;
}

static void combine(fmmd_peers *peers, double *values, int count, fmmd_combination how)
{
    fmmd_net_reduce(&plan_of(peers)->engine->net, values, count, MPI_DOUBLE,
                    how == FMMD_SUM ? MPI_SUM : MPI_MAX);
}

static double sum_before(fmmd_peers *peers, double count)
{
    return (double)fmmd_net_sum_before(&plan_of(peers)->engine->net, (int64_t)count);
}

/* Calls from this folder always bring an `error`. */
static fmmd_status agree(fmmd_peers *peers, fmmd_status status, fmmd_error *error)
{
    fmmd_net *net = &plan_of(peers)->engine->net;
    if (status)
        net->failure = *error;
    fmmd_net_agree(net);
    return fmmd_net_outcome(net, error);
}

static fmmd_status acquire(fmmd_peers *peers, const fmmd_recipe *recipe,
                           const fmmd_control *control, const fmmd_operators **operators,
                           fmmd_origin *origin, fmmd_error *error)
{
    return fmmd_share_operators(plan_of(peers)->engine, recipe, control, operators, origin, error);
}

static size_t exchange_bytes(const fmmd_peers *peers, const fmmd_task *task)
{
    return fmmd_halo_space(&((const fmmd_mpi_plan *)peers)->halo, task);
}

static void exchange(fmmd_peers *peers, const fmmd_task *task, fmmd_moment moment)
{
    fmmd_halo_exchange(&plan_of(peers)->halo, task, moment);
}

/* The targets of all ranks are numbered through, and taken a window at a time. Every rank sums its
 * own sources there. A window is short enough for a cancellation to be seen soon. */
static fmmd_status direct_sum(const fmmd_task *task, fmmd_particles targets, int32_t count,
                              fmmd_summation summation, fmmd_error *error)
{
    static const double pairs_in_window = 3e8;
    fmmd_net *net = &plan_of(task->plan->peers)->engine->net;
    const size_t rows = (size_t)task->physics.rhs * task->physics.out.count;
    const int64_t before = fmmd_net_sum_before(net, count);
    int64_t total = count;
    fmmd_net_reduce(net, &total, 1, MPI_INT64_T, MPI_SUM);
    const double affordable =
        pairs_in_window * net->size / (fmmd_all_sources(task->plan) + 1) / (double)rows;
    const int32_t window = (int32_t)fmin(fmin(fmax(affordable, 128), 16384), (double)total);
    const size_t stride = fmmd_cloud_stride(window);
    double *xyz = fmmd_net_alloc(net, (3 + rows) * stride, sizeof *xyz);

    bool ok = fmmd_net_agree(net);
    for (int64_t start = 0; ok && start < total; start += window) {
        const int64_t end = FMMD_MIN(start + window, total);
        const int64_t first = FMMD_MAX(start, before), last = FMMD_MIN(end, before + count);
        double *sums = xyz + 3 * stride;
        memset(xyz, 0, (3 + rows) * stride * sizeof *xyz);
        for (size_t a = 0; a < 3; a++)
            for (int64_t i = first; i < last; i++)
                xyz[a * stride + (i - start)] = targets.xyz[a * targets.stride + (i - before)];
        fmmd_net_reduce(net, xyz, 3 * stride, MPI_UINT64_T, MPI_BOR);
        (void)fmmd_direct_sum(task, (fmmd_particles){xyz, NULL, sums, stride},
                              (int32_t)(end - start), summation, &net->failure);
        ok = fmmd_net_agree(net);
        fmmd_net_reduce(net, sums, rows * stride, MPI_DOUBLE, MPI_SUM);
        for (size_t row = 0; row < rows; row++)
            for (int64_t i = first; i < last; i++)
                targets.out[row * targets.stride + (i - before)] +=
                    sums[row * stride + (i - start)];
    }
    fmmd_free(xyz);
    return fmmd_net_outcome(net, error);
}

const fmmd_peers fmmd_mpi_peers = {.combine = combine,
                                   .sum_before = sum_before,
                                   .agree = agree,
                                   .acquire = acquire,
                                   .exchange_bytes = exchange_bytes,
                                   .exchange = exchange,
                                   .direct_sum = direct_sum};
