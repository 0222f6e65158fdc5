/* The example programs, run small against the real daemon. */
#include "calls.h"

#include <fmmd/client.h>

#include <math.h>
#include <signal.h>
#include <stdlib.h>

static const char capacitance[] = EXAMPLES "/capacitance/capacitance";
static const char particles[] = EXAMPLES "/particles";

static char output[4096];

static void run(const char *program, const char *size, int expected)
{
    const char *arguments[] = {program, server.address, size, NULL};
    int code = run_program(arguments, output, sizeof output);
    ck_assert_msg(code == expected, "exit code %d: %s", code, output);
}

/* The number in this column, counted from 0, after `label`. */
static double printed(const char *label, int column)
{
    char *text = strstr(output, label);
    ck_assert_msg(text, "no \"%s\" in: %s", label, output);
    text += strlen(label);
    for (; column > 0; column--)
        (void)strtod(text, &text);
    return strtod(text, NULL);
}

enum { PANELS, ITERATIONS, MILLISECONDS, CAPACITANCE };

START_TEST(the_capacitances_converge_to_the_known_values)
{
    run(capacitance, "8", 0);
    double sphere = fabs(printed("sphere", CAPACITANCE) - 1);
    double cube = fabs(printed("cube", CAPACITANCE) - 0.660678);

    run(capacitance, "16", 0);
    ck_assert_double_eq(printed("cube", PANELS), 6 * 16 * 16);
    ck_assert_double_le(printed("cube", ITERATIONS), 25);
    ck_assert_double_eq_tol(printed("sphere", CAPACITANCE), 1, 4e-4);
    ck_assert_double_eq_tol(printed("cube", CAPACITANCE), 0.660678, 1e-4);
    /* Second order on the sphere, and third on the graded cube. */
    ck_assert_double_eq_tol(printed("sphere", CAPACITANCE), 1, sphere / 3);
    ck_assert_double_eq_tol(printed("cube", CAPACITANCE), 0.660678, cube / 6);
}
END_TEST

START_TEST(the_particles_meet_their_tolerance)
{
    run(particles, "20000", 0);
    ck_assert(strstr(output, "cold") && strstr(output, "warm"));
    ck_assert(printed("error", 0) > 0 && printed("error", 0) <= 1e-6);
}
END_TEST

START_TEST(failures_are_explained)
{
    const char *program = _i ? particles : capacitance;
    run(program, "many", 2);
    ck_assert_ptr_nonnull(strstr(output, "Usage"));
    ck_assert_int_eq(daemon_stop(&server, SIGTERM), 0);
    run(program, "4", 1);
    ck_assert_ptr_nonnull(strstr(output, "start fmmd"));
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("examples");
    TCase *tests = add_served_case(suite, "programs");
    tcase_add_test(tests, the_capacitances_converge_to_the_known_values);
    tcase_add_test(tests, the_particles_meet_their_tolerance);
    tcase_add_loop_test(tests, failures_are_explained, 0, 2);
    return run_suite(suite);
}
