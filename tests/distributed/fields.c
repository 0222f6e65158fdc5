/* libfmmd-mpi with every field of Stokes flow, Biot-Savart and Maxwell, and with softening. The
 * reference is the direct sum of the engine in one process. */
#include "groups.h"

#include "base/catalogue.h"
#include "base/fields.h"
#include "distributed/plan.h"

#include <fmmd/fmm.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { N = 2400, M = 1500, RHS = 2, GROUPS = THREE + 1 };

/* The points fill the unit cube. `m` is 0 for no separate targets. */
static spread problem(fmmd_options options, size_t m, dealing how)
{
    rng r = {1};
    options.size = sizeof options;
    workload w = {.options = options, .n = N, .m = m ? m : N};
    w.sources = random_numbers(1, 3 * N, 0, 1);
    w.targets = m ? random_numbers(2, 3 * m, 0, 1) : NULL;
    w.arrays = job_arrays(&options, RHS * w.n, RHS * w.m, &r, -1);
    return spread_of(comm, w, how);
}

static size_t width_of(const spread *s, const fmmd_field *field)
{
    return (size_t)field->width << fmmd_kernel_find(s->options.kernel)->is_complex;
}

/* This rank's strengths for both right-hand sides, and room for its results. */
static fmmd_arrays own_arrays(spread *s)
{
    fmmd_arrays own = job_arrays(&s->options, RHS * s->n, RHS * s->m, &(rng){2}, -1);
    own.rhs = RHS;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++) {
        const size_t width = width_of(s, &fmmd_inputs[i]);
        const double *whole = *fmmd_arrays_input(&s->whole, i);
        for (size_t rhs = 0; whole && rhs < RHS; rhs++)
            memcpy((double *)*fmmd_arrays_input(&own, i) + rhs * s->n_sources * width,
                   whole + (rhs * s->n + s->first_source) * width,
                   s->n_sources * width * sizeof *whole);
    }
    return own;
}

/* Each rank sums directly at its own targets, into the start of the arrays of `whole`. */
static fmmd_status sum_directly(spread *s)
{
    fmmd_options direct = s->options;
    direct.method = FMMD_METHOD_DIRECT;
    direct.leaf_size = 0;
    s->whole.rhs = RHS;
    const double *targets = (s->targets ? s->targets : s->sources) + 3 * s->first_target;
    return fmmd_evaluate(engine->local, &direct, s->n, s->sources, s->n_targets, targets, &s->whole,
                         NULL, &error);
}

static double error_over_ranks(size_t count, const double *computed, const double *exact)
{
    double squares[2] = {0};
    for (size_t i = 0; i < count; i++) {
        squares[0] += pow(computed[i] - exact[i], 2);
        squares[1] += pow(exact[i], 2);
    }
    MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE, MPI_SUM, comm);
    return sqrt(squares[0] / squares[1]);
}

/* Returns the depth of the tree. */
static int expect_direct_sum(spread s, bool needs_expansions)
{
    fmmd_mpi_plan *plan;
    fmmd_arrays own = own_arrays(&s);
    fmmd_report report = FMMD_REPORT_INIT;
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    own.verify = 100;
    SUCCEEDS(spread_plan(&s, engine, &plan, &error));
    if (needs_expansions)
        expect_tree_everywhere(plan, EXPANSIONS, SLIGHT_TIGHTENING);
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &own, &report, &error));
    SUCCEEDS(sum_directly(&s));
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        const size_t count = s.n_targets * width_of(&s, &fmmd_outputs[i]);
        for (size_t rhs = 0; s.options.outputs >> i & 1 && rhs < RHS; rhs++) {
            const double wrong = error_over_ranks(count, *fmmd_arrays_output(&own, i) + rhs * count,
                                                  *fmmd_arrays_output(&s.whole, i) + rhs * count);
            const double measured = *fmmd_report_error(&report, i);
            EXPECT(wrong <= s.options.tolerance && measured >= 0 &&
                       measured <= s.options.tolerance && *fmmd_report_estimate(&report, i) >= 0,
                   "the %s has errors of %g and %g", fmmd_outputs[i].name, wrong, measured);
        }
    }
    EXPECT(report.tolerance_met == 1, "an estimate of %g", report.estimated_error);
    fmmd_mpi_plan_describe(plan, &info);
    MPI_Allreduce(MPI_IN_PLACE, &info.depth, 1, MPI_INT, MPI_MAX, comm);
    fmmd_mpi_plan_destroy(plan);
    job_arrays_free(&own);
    spread_free(&s);
    return info.depth;
}

static fmmd_options all_fields(int which)
{
    static const char *const names[] = {"stokes", "biot_savart", "maxwell"};
    const fmmd_kernel_info *kernel = fmmd_kernel_find(names[which]);
    return (fmmd_options){.kernel = kernel->name,
                          .wavenumber = {kernel->is_complex ? 2 : 0},
                          .tolerance = 1e-3,
                          .inputs = kernel->inputs,
                          .outputs = kernel->outputs,
                          .leaf_size = 25};
}

START_TEST(every_field_of_a_kernel_crosses_ranks)
{
    if (!join(_i % GROUPS))
        return;
    const fmmd_options options = all_fields(_i / GROUPS);
    const bool has_targets = _i % GROUPS == 1;
    expect_direct_sum(problem(options, has_targets ? M : 0, has_targets ? ALL_ON_LAST : EVENLY),
                      true);
}
END_TEST

START_TEST(every_field_reaches_distant_targets)
{
    if (!join(THREE))
        return;
    spread s = problem(all_fields(_i), M, EVENLY);
    for (size_t i = 0; i < M; i++)
        s.targets[3 * i] += i % 2 ? 300 : -300;
    expect_direct_sum(s, false);
}
END_TEST

START_TEST(every_field_is_summed_directly)
{
    if (!join(THREE))
        return;
    fmmd_options options = all_fields(_i);
    options.method = FMMD_METHOD_DIRECT;
    options.leaf_size = 0;
    options.tolerance = 1e-12;
    expect_direct_sum(problem(options, 200, EVERY_OTHER), false);
}
END_TEST

static fmmd_options softened(double radius)
{
    return (fmmd_options){.softening = radius,
                          .tolerance = 1e-4,
                          .inputs = FMMD_CHARGES,
                          .outputs = FMMD_SLOPES,
                          .leaf_size = 20};
}

/* The leaves would be an eighth of the cube wide. */
START_TEST(softening_may_be_narrower_or_wider_than_a_leaf)
{
    if (!join(_i))
        return;
    const int narrow = expect_direct_sum(problem(softened(0.05), 0, EVENLY), true);
    const int wide = expect_direct_sum(problem(softened(0.2), _i ? M : 0, EVERY_OTHER), true);
    EXPECT(wide < narrow, "depths of %d and %d", wide, narrow);
    expect_direct_sum(problem(softened(3), 0, EVENLY), false);
}
END_TEST

START_TEST(softening_works_in_a_cell)
{
    if (!join(THREE))
        return;
    fmmd_options options = softened(_i ? 0.2 : 0.05);
    options.cell[0][0] = options.cell[1][1] = options.cell[2][2] = 1;
    expect_direct_sum(problem(options, 60, EVENLY), true);
}
END_TEST

START_TEST(the_ranks_must_agree_on_softening)
{
    if (!join(THREE))
        return;
    spread s = problem(softened(rank == 2 ? 0 : 0.05), 0, EVENLY);
    fmmd_mpi_plan *plan;
    const fmmd_status status = spread_plan(&s, engine, &plan, &error);
    EXPECT(status == FMMD_INVALID && strstr(error.message, "on rank 2, softening"), "%d: %s",
           status, error.message);
    spread_free(&s);
}
END_TEST

int main(int argc, char **argv)
{
    TCase *tests = tcase_create("fields"), *long_tests = tcase_create("long");
    tcase_add_loop_test(tests, softening_may_be_narrower_or_wider_than_a_leaf, 0, GROUPS);
    tcase_add_loop_test(tests, softening_works_in_a_cell, 0, 2);
    tcase_add_test(tests, the_ranks_must_agree_on_softening);
    tcase_add_loop_test(long_tests, every_field_of_a_kernel_crosses_ranks, 0, 3 * GROUPS);
    tcase_add_loop_test(long_tests, every_field_reaches_distant_targets, 0, 3);
    tcase_add_loop_test(tests, every_field_is_summed_directly, 0, 3);
    return run_on_ranks("fields", tests, long_tests, &argc, &argv);
}
