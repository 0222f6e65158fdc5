/* Tests on the first 1, 2, 3, 5, 8 and 10 ranks. On ten, each exchange takes two rounds. Every
 * assertion is made on all the ranks of a test at once, so that a failure leaves none waiting. */
#ifndef FMMD_TESTS_GROUPS_H
#define FMMD_TESTS_GROUPS_H

#include "spread.h"
#include "suites.h"
#include "tree_use.h"

#define EXPECT(condition, ...) ck_assert_msg(everywhere(comm, condition), __VA_ARGS__)
#define SUCCEEDS(call) EXPECT((call) == FMMD_OK, "%s", error.message)

enum { THREE = 2, EIGHT = 4, TEN = 5, SIZES }; /* the numbers of groups */

/* Of the group that was last joined. */
extern MPI_Comm comm;
extern fmmd_mpi_engine *engine;

extern fmmd_error error;
extern int rank;

/* Returns whether this rank takes part. The others sleep until the next test. */
bool join(int which);

/* On every rank; see tree_use.h. */
void expect_tree_everywhere(const fmmd_mpi_plan *plan, tree_use use, double most_tightening);

/* Starts MPI, runs the tests, checks that nothing leaks, and returns the exit code for main. */
int run_on_ranks(const char *name, TCase *tests, TCase *long_tests, int *argc, char ***argv);

#endif
