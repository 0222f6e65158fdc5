/* fmmd-mpi: rank 0 is the daemon, and the others follow its commands. */
#include "cluster/follower.h"
#include "cluster/leader.h"
#include "daemon/run.h"
#include "distributed/net.h"

#include <signal.h>
#include <stdlib.h>

static int ranks_on_this_machine(void)
{
    MPI_Comm machine;
    int count;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &count);
    MPI_Comm_free(&machine);
    return count;
}

/* Reads the settings and creates the engine. Opening a net is collective, so a wrong setting on
 * one rank fails on all. */
static fmmd_status start(int argc, char **argv, int threading, daemon_settings *settings,
                         fmmd_mpi_engine **engine, fmmd_error *error)
{
    fmmd_net net = {0};
    if (!settings_read(argc, argv, ranks_on_this_machine(), settings, &net.failure) &&
        threading < MPI_THREAD_SERIALIZED)
        fmmd_error_set(&net.failure, FMMD_UNSUPPORTED, NULL,
                       "this MPI lacks MPI_THREAD_SERIALIZED; use one that has threads");
    fmmd_net_open(&net, MPI_COMM_WORLD);
    fmmd_net_close(&net);
    FMMD_TRY(fmmd_net_take_error(&net, error));
    const fmmd_engine_options options = {sizeof options, settings->isa, (int)settings->threads};
    return fmmd_mpi_engine_create(MPI_COMM_WORLD, &options, engine, error);
}

int main(int argc, char **argv)
{
    int threading, rank, code = EXIT_SUCCESS;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    fmmd_blas_claim();
    daemon_settings settings;
    fmmd_mpi_engine *engine = NULL;
    fmmd_error error;
    const fmmd_status status = start(argc, argv, threading, &settings, &engine, &error);
    if (rank == 0) {
        code = daemon_run(&settings, leader_backend(engine), status, &error);
        if (engine)
            leader_stop();
    } else if (engine) {
        /* Launchers signal every rank, but rank 0 needs the others to finish its requests. */
        (void)signal(SIGTERM, SIG_IGN);
        (void)signal(SIGINT, SIG_IGN);
        follow_commands(engine, settings.max_memory);
    }
    fmmd_mpi_engine_destroy(engine);
    MPI_Finalize();
    return code;
}
