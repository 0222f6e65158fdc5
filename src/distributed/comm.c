#include "distributed/comm.h"

static fmmd_mpi_engine *engine_of(fmmd_comm *comm)
{
    return ((fmmd_mpi_comm *)comm)->engine;
}

static void combine(fmmd_comm *comm, double *values, int count, fmmd_combination how)
{
    fmmd_net_reduce(&engine_of(comm)->net, values, count, MPI_DOUBLE,
                    how == FMMD_SUM ? MPI_SUM : MPI_MAX);
}

static double sum_before(fmmd_comm *comm, double count)
{
    return (double)fmmd_net_sum_before(&engine_of(comm)->net, (int64_t)count);
}

static void exchange(fmmd_comm *comm, const double *sent, double *received,
                     int32_t *const counts[2], int width)
{
    fmmd_net_exchange(&engine_of(comm)->net, sent, counts[0], received, counts[1],
                      width * sizeof(double));
}

static void exchange_counts(fmmd_comm *comm, const int32_t *sent, int32_t *received)
{
    MPI_Alltoall(sent, 1, MPI_INT32_T, received, 1, MPI_INT32_T, engine_of(comm)->net.comm);
}

/* `error` is never NULL, because this folder always passes one to the engine. */
static fmmd_status agree(fmmd_comm *comm, fmmd_status status, fmmd_error *error)
{
    fmmd_net *net = &engine_of(comm)->net;
    if (status)
        net->failure = *error;
    fmmd_net_agree(net);
    return fmmd_net_take_error(net, error);
}

static fmmd_status acquire(fmmd_comm *comm, const fmmd_operator_spec *spec,
                           const fmmd_control *control, const fmmd_operators **operators,
                           fmmd_origin *origin, fmmd_error *error)
{
    return fmmd_share_operators(engine_of(comm), spec, control, operators, origin, error);
}

fmmd_mpi_comm fmmd_mpi_comm_of(fmmd_mpi_engine *engine)
{
    return (fmmd_mpi_comm){{.rank = engine->net.rank,
                            .size = engine->net.size,
                            .exchange = exchange,
                            .exchange_counts = exchange_counts,
                            .combine = combine,
                            .sum_before = sum_before,
                            .agree = agree,
                            .acquire = acquire},
                           engine};
}
