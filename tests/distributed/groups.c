#include "groups.h"

#include "base/memory.h"
#include "distributed/plan.h"

#include <stdlib.h>

static const int sizes[SIZES] = {1, 2, 3, 5, 8, 10};
static MPI_Comm comms[SIZES];
static fmmd_mpi_engine *engines[SIZES];

MPI_Comm comm;
fmmd_mpi_engine *engine;
fmmd_error error;
int rank;

bool join(int which)
{
    everywhere(MPI_COMM_WORLD, true);
    comm = comms[which];
    engine = engines[which];
    return engine;
}

void expect_tree_everywhere(const fmmd_mpi_plan *plan, tree_use use, double most_tightening)
{
    const char *complaint = tree_complaint(plan->local, use, most_tightening);
    EXPECT(!complaint, "%s", complaint ? complaint : "another rank does not use its tree");
}

START_TEST(nothing_leaks)
{
    for (int i = 0; i < SIZES; i++) {
        join(i);
        fmmd_mpi_engine_destroy(engine);
    }
    EXPECT(fmmd_memory_in_use() == 0, "%zu bytes", fmmd_memory_in_use());
}
END_TEST

int run_on_ranks(const char *name, TCase *tests, TCase *long_tests, int *argc, char ***argv)
{
    int threading;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int i = 0; i < SIZES; i++) {
        const fmmd_engine_options options = {sizeof options,
                                             .threads = i == THREE ? 1 + rank % 2 : 1};
        MPI_Comm_split(MPI_COMM_WORLD, rank < sizes[i] ? 0 : MPI_UNDEFINED, rank, &comms[i]);
        if (rank < sizes[i] && fmmd_mpi_engine_create(comms[i], &options, &engines[i], NULL))
            return EXIT_FAILURE;
    }
    Suite *suite = suite_create(name);
    TCase *last = tcase_create("last");
    tcase_set_tags(long_tests, "long");
    tcase_add_test(last, nothing_leaks);
    suite_add_tcase(suite, tests);
    suite_add_tcase(suite, long_tests);
    suite_add_tcase(suite, last);

    const int status = run_suite_in_process(suite, rank == 0 ? CK_ENV : CK_SILENT);
    MPI_Finalize();
    return status;
}
