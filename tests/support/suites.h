/* Making and running suites of the Check library. */
#ifndef FMMD_TESTS_SUITES_H
#define FMMD_TESTS_SUITES_H

#include <check.h>

/* A new case of the suite, with a time limit that only a hang reaches. */
TCase *add_case(Suite *suite, const char *name);

/* Records that a test was not added to a case, because this machine cannot run it. Check has no
 * notion of that, so run_tests prints "Skipped: N", which scripts/test adds up. */
void note_skipped(const TCase *tests);

/* Runs each test in a process of its own. Returns the exit code for main. */
int run_suite(Suite *suite);

/* The same in this process, for tests that use OpenMP or MPI, which do not survive a fork. */
int run_suite_in_process(Suite *suite, enum print_output output);

/* The same for a suite of one case. */
int run_tests(const char *name, TCase *tests);

#endif
