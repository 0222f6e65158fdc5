#include "suites.h"

#include <stdio.h>
#include <stdlib.h>

TCase *add_case(Suite *suite, const char *name)
{
    TCase *tests = tcase_create(name);
    tcase_set_timeout(tests, 300);
    suite_add_tcase(suite, tests);
    return tests;
}

/* The case of each skipped test. */
static const TCase *skipped[256];
static size_t n_skipped;

void note_skipped(const TCase *tests)
{
    if (n_skipped == sizeof skipped / sizeof skipped[0])
        abort();
    skipped[n_skipped++] = tests;
}

static int run(Suite *suite, enum fork_status forks, enum print_output output, int skips)
{
    SRunner *runner = srunner_create(suite);
    srunner_set_fork_status(runner, forks);
    srunner_run_all(runner, output);
    /* A case that is left out by its tag has no tests to skip. */
    if (skips > 0 && srunner_ntests_run(runner) > 0)
        printf("Skipped: %d\n", skips);
    const int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

int run_suite(Suite *suite)
{
    return run(suite, CK_FORK_GETENV, CK_ENV, 0);
}

int run_suite_in_process(Suite *suite, enum print_output output)
{
    return run(suite, CK_NOFORK, output, 0);
}

int run_tests(const char *name, TCase *tests)
{
    int skips = 0;
    for (size_t i = 0; i < n_skipped; i++)
        skips += skipped[i] == tests;
    Suite *suite = suite_create(name);
    suite_add_tcase(suite, tests);
    return run(suite, CK_NOFORK, CK_ENV, skips);
}
