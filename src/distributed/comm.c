/* The engine's view of the other ranks, over MPI. */
#include "distributed/host.h"

static fmmd_mpi_plan *plan_of(fmmd_comm *comm)
{
    return (fmmd_mpi_plan *)comm;
}

static void combine(fmmd_comm *comm, double *values, int count, fmmd_combination how)
{
    fmmd_net_reduce(&plan_of(comm)->engine->net, values, count, MPI_DOUBLE,
                    how == FMMD_SUM ? MPI_SUM : MPI_MAX);
}

static double sum_before(fmmd_comm *comm, double count)
{
    return (double)fmmd_net_sum_before(&plan_of(comm)->engine->net, (int64_t)count);
}

/* Calls from this folder always bring an `error`. */
static fmmd_status agree(fmmd_comm *comm, fmmd_status status, fmmd_error *error)
{
    fmmd_net *net = &plan_of(comm)->engine->net;
    if (status)
        net->failure = *error;
    fmmd_net_agree(net);
    return fmmd_net_outcome(net, error);
}

static fmmd_status acquire(fmmd_comm *comm, const fmmd_operator_spec *spec,
                           const fmmd_control *control, const fmmd_operators **operators,
                           fmmd_origin *origin, fmmd_error *error)
{
    return fmmd_share_operators(plan_of(comm)->engine, spec, control, operators, origin, error);
}

const fmmd_comm fmmd_mpi_comm = {
    .combine = combine, .sum_before = sum_before, .agree = agree, .acquire = acquire};
