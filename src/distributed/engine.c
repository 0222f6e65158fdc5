#include "distributed/engine.h"

#include "base/memory.h"

#include <string.h>

/* Stands in for the cache on ranks other than 0: it "loads" the record that was broadcast. */
static bool take_arrival(void *context, const char *key, fmmd_record *record)
{
    (void)key;
    fmmd_mpi_engine *engine = context;
    *record = engine->arriving;
    engine->arriving = (fmmd_record){0};
    return true;
}

/* Ranks share operator sets, whose tiles are wider for AVX-512 than for any other instruction set.
 * So unless all ranks use AVX-512, those that do step down. */
static bool match_tiles(fmmd_net *net, fmmd_engine **local)
{
    const int own = fmmd_isa_repeated_bytes(fmmd_engine_isa_id(*local));
    int narrowest = own;
    fmmd_net_reduce(net, &narrowest, 1, MPI_INT, MPI_MIN);
    if (narrowest < own) {
        const fmmd_engine_options options = {
            sizeof options, fmmd_isa_name(fmmd_isa_runs_here(FMMD_AVX2) ? FMMD_AVX2 : FMMD_GENERIC),
            fmmd_engine_threads(*local)};
        fmmd_engine_destroy(*local);
        (void)fmmd_engine_create(&options, local, &net->failure);
    }
    return fmmd_net_agree(net);
}

fmmd_status fmmd_mpi_engine_create(MPI_Comm communicator, const fmmd_engine_options *options,
                                   fmmd_mpi_engine **engine, fmmd_error *error)
{
    int has_begun, has_ended, is_between = 0;
    MPI_Initialized(&has_begun);
    MPI_Finalized(&has_ended);
    if (engine)
        *engine = NULL;
    if (!has_begun || has_ended)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "MPI is not running; call MPI_Init_thread first");
    if (communicator == MPI_COMM_NULL || MPI_Comm_test_inter(communicator, &is_between) ||
        is_between)
        return FMMD_FAIL(error, FMMD_INVALID, "communicator",
                         "give the communicator of one group of ranks");

    fmmd_net net = {0};
    fmmd_engine *local = NULL;
    fmmd_mpi_engine *made = fmmd_net_alloc(&net, 1, sizeof *made);
    if (!engine)
        fmmd_error_set(&net.failure, FMMD_INVALID, "engine", "engine is NULL; give a place for it");
    else
        (void)fmmd_engine_create(options, &local, &net.failure);
    if (!fmmd_net_open(&net, communicator) || !engine || !match_tiles(&net, &local)) {
        fmmd_net_close(&net);
        fmmd_engine_destroy(local);
        fmmd_free(made);
        return fmmd_net_take_error(&net, error);
    }
    *made = (fmmd_mpi_engine){1, net, .local = local};
    if (net.rank > 0)
        fmmd_engine_set_backing(local, (fmmd_backing){made, .load = take_arrival});
    *engine = made;
    return FMMD_OK;
}

void fmmd_mpi_engine_destroy(fmmd_mpi_engine *engine)
{
    if (!engine || atomic_fetch_sub(&engine->references, 1) > 1)
        return;
    fmmd_net_close(&engine->net);
    fmmd_engine_destroy(engine->local);
    fmmd_free(engine);
}

static bool broadcast_record(fmmd_net *net, fmmd_record *record)
{
    size_t count = record->count;
    if (!fmmd_net_agree(net))
        return false;
    fmmd_net_broadcast(net, &count, sizeof count);
    for (size_t i = 0; i < count; i++) {
        fmmd_entry e = net->rank == 0 ? record->entries[i] : (fmmd_entry){0};
        fmmd_net_broadcast(net, &e, sizeof e);
        if (net->rank > 0)
            e.data = fmmd_record_add(record, e.name, e.element, e.rows, e.columns);
        fmmd_net_expect(net, !record->failed);
        if (!fmmd_net_agree(net))
            return false;
        fmmd_net_broadcast(net, e.data, e.rows * e.columns * fmmd_element_size(e.element));
    }
    return true;
}

/* Imports the set that was just broadcast. If the import failed, the engine would build the set
 * itself, so it gets a cancel flag that is already set. */
static void adopt(fmmd_mpi_engine *engine, const fmmd_operator_spec *spec,
                  const fmmd_operators **operators)
{
    static const atomic_bool cancelled = true;
    fmmd_origin origin;
    fmmd_net_expect(&engine->net,
                    !fmmd_operators_acquire(engine->local, spec,
                                            &(fmmd_control){.threads = 1, .cancel = &cancelled},
                                            operators, &origin, NULL));
}

fmmd_status fmmd_share_operators(fmmd_mpi_engine *engine, const fmmd_operator_spec *spec,
                                 const fmmd_control *control, const fmmd_operators **operators,
                                 fmmd_origin *origin, fmmd_error *error)
{
    fmmd_net *net = &engine->net;
    *origin = FMMD_ORIGIN_MEMORY;
    if (net->rank == 0)
        (void)fmmd_operators_acquire(engine->local, spec, control, operators, origin,
                                     &net->failure);
    else
        *operators = fmmd_operators_find(engine->local, spec);
    if (!fmmd_net_agree(net))
        return fmmd_net_take_error(net, error);

    int is_lacking = !*operators;
    fmmd_net_reduce(net, &is_lacking, 1, MPI_INT, MPI_LOR);
    if (is_lacking && net->rank == 0)
        fmmd_net_expect(net, fmmd_operators_export(*operators, &engine->arriving));
    if (is_lacking && broadcast_record(net, &engine->arriving)) {
        if (!*operators)
            adopt(engine, spec, operators);
        fmmd_net_agree(net);
    }
    fmmd_record_clear(&engine->arriving);
    return fmmd_net_take_error(net, error);
}
