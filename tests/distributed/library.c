/* libfmmd-mpi in free space. */
#include "groups.h"
#include "shortage.h"

#include "base/memory.h"
#include "distributed/apply.h"
#include "distributed/hyksort.h"
#include "distributed/plan.h"
#include "tree/builder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The leaves are those that one machine makes, and so are in balance. */
static void expect_same_tree(const spread *s, const fmmd_mpi_plan *plan)
{
    const fmmd_plan *local = plan->local;
    if (local->tuning.sums_directly)
        return;
    const fmmd_tree_params params = {local->graph.tree.cubes[0], local->leaf_size,
                                     local->options.depth, .balance = true};
    fmmd_tree tree = {0};
    size_t leaves = 0;
    if (rank == 0)
        (void)fmmd_tree_build(&tree, &(fmmd_points){s->sources, (int32_t)s->n, 1},
                              s->targets ? &(fmmd_points){s->targets, (int32_t)s->m, 1} : NULL,
                              &params, &(fmmd_control){.threads = 1}, NULL);
    for (int32_t i = 0; i < tree.n_boxes; i++)
        leaves += !tree.boxes[i].children;
    fmmd_tree_free(&tree);
    EXPECT(rank > 0 || leaves == plan->leaves, "%zu leaves, not %zu", plan->leaves, leaves);
}

/* A sample is checked independently, and all the targets by the library's own direct sum. A problem
 * that is given a leaf size must use the tree as stated. */
static void expect_tolerance_with(spread s, tree_use use, double most_tightening)
{
    fmmd_mpi_plan *plan;
    fmmd_arrays arrays = spread_arrays(&s);
    fmmd_report report = FMMD_REPORT_INIT;
    arrays.verify = s.m;
    SUCCEEDS(spread_plan(&s, engine, &plan, &error));
    expect_same_tree(&s, plan);
    if (s.options.leaf_size)
        expect_tree_everywhere(plan, use, most_tightening);
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &arrays, &report, &error));
    const double exact = spread_error(&s);
    const double verified = fmax(fmax(report.potential_error, report.gradient_error),
                                 fmax(report.hessian_error, report.velocity_error));
    EXPECT(exact <= s.options.tolerance && verified >= 0 && verified <= s.options.tolerance,
           "errors of %g and %g", exact, verified);
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
}

static void expect_tolerance(spread s)
{
    expect_tolerance_with(s, EXPANSIONS, SLIGHT_TIGHTENING);
}

static fmmd_mpi_plan *plan_and_apply(const spread *s, fmmd_arrays arrays)
{
    fmmd_mpi_plan *plan;
    SUCCEEDS(spread_plan(s, engine, &plan, &error));
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &arrays, NULL, &error));
    return plan;
}

static spread with_leaves_of(int leaf_size, spread s)
{
    s.options.leaf_size = leaf_size;
    return s;
}

START_TEST(the_tolerance_holds_on_any_number_of_ranks)
{
    if (!join(_i))
        return;
    expect_tolerance(
        with_leaves_of(40, spread_make(comm, "potential", 1e-6, "plummer", 12000, 0, EVENLY)));
    expect_tolerance(
        with_leaves_of(40, spread_make(comm, "potential", 1e-6, "cube", 8000, 5000, EVERY_OTHER)));
    expect_tolerance(spread_make(comm, "gradient", 1e-12, "sphere", 700, 0, ALL_ON_LAST));
    expect_tolerance(spread_make(comm, "potential", 1e-6, "cube", 2, 0, EVENLY));
}
END_TEST

/* Among them are stacks of equal points, clusters on the faces of boxes, and a far stray. */
START_TEST(the_tolerance_holds_on_any_shape)
{
    /* Equal points act as one strong source, so their errors do not average out. */
    const double most_tightening = _i == shape_named("stacks") ? 20 : SLIGHT_TIGHTENING;
    if (join(THREE + _i % 4))
        expect_tolerance_with(
            with_leaves_of(25, spread_make(comm, "potential", 1e-3, shape_name(_i), 6000, 0,
                                           (dealing)(_i % 3))),
            EXPANSIONS, most_tightening);
}
END_TEST

START_TEST(every_kernel_works)
{
    static const char *const names[] = {"dipoles-3", "stokes", "yukawa-2", "helmholtz-2"};
    if (!join(THREE + _i % 2))
        return;
    spread s = with_leaves_of(100, spread_make(comm, names[_i], 1e-2, "sphere", 5000, 0, EVENLY));
    s.options.m2l = _i == 1 ? FMMD_M2L_FFT : FMMD_M2L_AUTO;
    expect_tolerance(s);
}
END_TEST

START_TEST(the_distant_field_crosses_ranks)
{
    static const char *const names[] = {"microphone", "far-field", "incoming", "scatterers",
                                        "colloids"};
    if (join(THREE + _i % 2))
        expect_tolerance_with(with_leaves_of(150, spread_workload(comm, names[_i], 3e-2, 6000)),
                              DISTANT_FIELD,
                              strcmp(names[_i], "colloids") == 0 ? 30 : SLIGHT_TIGHTENING);
}
END_TEST

START_TEST(every_rank_learns_of_a_miss_and_refines)
{
    if (!join(THREE + _i))
        return;
    spread s = with_leaves_of(100, spread_workload(comm, "molecules", 1e-3, 6000));
    fmmd_mpi_plan *plan;
    fmmd_arrays arrays = spread_arrays(&s);
    fmmd_report report = FMMD_REPORT_INIT;
    arrays.verify = s.m;
    SUCCEEDS(spread_plan(&s, engine, &plan, &error));
    expect_tree_everywhere(plan, EXPANSIONS, SLIGHT_TIGHTENING);
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &arrays, &report, &error));
    EXPECT(report.tolerance_met == 0 &&
               fabs(log2(report.estimated_error / report.potential_error)) < 1,
           "an estimate of %g for %g", report.estimated_error, report.potential_error);
    arrays.refine = rank == 1 ? FMMD_ON : FMMD_OFF;
    EXPECT(fmmd_mpi_plan_apply(plan, &arrays, NULL, &error) == FMMD_INVALID, "refine may differ");
    arrays.refine = FMMD_ON;
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &arrays, &report, &error));
    const double exact = spread_error(&s);
    EXPECT(report.tolerance_met == 1 && report.refinements > 0 && exact <= 1e-3, "an error of %g",
           exact);
    EXPECT(report.potential_error > 1e-9, "it fell back to the direct sum");
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
}
END_TEST

START_TEST(right_hand_sides_are_independent_and_bits_repeat)
{
    enum { RHS = FMMD_MAX_BATCH + 1 };
    if (!join(TEN))
        return;
    spread s = with_leaves_of(25, spread_make(comm, "potential", 1e-3, "plummer", 6000, 0, EVENLY));
    const size_t n = s.n_sources;
    fmmd_arrays one = spread_arrays(&s);
    double *charges = malloc(sizeof(double[2 * RHS]) * n);
    for (size_t i = 0; i < RHS * n; i++)
        charges[i] = ldexp(one.charges[i % n], (int)(i / n));
    const fmmd_arrays many = {sizeof many, RHS, .charges = charges, .potential = charges + RHS * n};
    fmmd_mpi_plan *plan = plan_and_apply(&s, many);
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &one, NULL, &error));
    bool is_same = true;
    for (size_t i = 0; i < n; i++) /* The last is alone in its batch. */
        is_same &= many.potential[(RHS - 1) * n + i] == ldexp(one.potential[i], RHS - 1) &&
                   many.potential[n + i] == 2 * many.potential[i] &&
                   fabs(many.potential[i] - one.potential[i]) < 1e-3;
    EXPECT(is_same, "the results differ");
    free(charges);
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
}
END_TEST

START_TEST(ranks_without_targets_have_no_say_in_the_outputs)
{
    if (!join(THREE))
        return;
    spread s = spread_make(comm, "gradient", 1e-6, "cube", 100, 0, ALL_ON_LAST);
    fmmd_arrays arrays = s.whole;
    arrays.gradient = s.n_targets ? NULL : arrays.gradient;
    fmmd_mpi_plan *plan = plan_and_apply(&s, arrays);
    free(s.whole.gradient);
    s.whole.gradient = NULL;
    EXPECT(spread_error(&s) < 1e-6, "the potential is wrong");
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
}
END_TEST

/* Singular vectors have no fixed sign, so an operator set that rank 0 builds again may not match
 * the unused copy that another rank has kept. Rank 1 spoils its copy here, and must not use it. */
START_TEST(an_idle_operator_set_is_not_trusted)
{
    if (!join(1))
        return;
    spread s = with_leaves_of(25, spread_make(comm, "potential", 1e-3, "cube", 3000, 0, EVENLY));
    double errors[2];
    for (int turn = 0; turn < 2; turn++) {
        fmmd_mpi_plan *plan = plan_and_apply(&s, spread_arrays(&s));
        errors[turn] = spread_error(&s);
        const fmmd_product *product = &plan->local->operators->levels->products[FMMD_TRANSFER];
        if (rank == 1)
            memset(product->tiles, 0,
                   (size_t)product->shape.n_tiles * 4 * plan->local->operators->levels->sum_bytes);
        fmmd_mpi_plan_destroy(plan);
    }
    EXPECT(errors[1] == errors[0] && errors[0] < 1e-3, "%g, then %g", errors[0], errors[1]);
    spread_free(&s);
}
END_TEST

START_TEST(a_copy_of_the_sources_is_no_targets)
{
    if (!join(THREE))
        return;
    spread s = with_leaves_of(25, spread_make(comm, "potential", 1e-3, "cube", 3000, 3000, EVENLY));
    memcpy(s.targets, s.sources, sizeof(double[3000][3]));
    s.first_target = s.first_source;
    s.n_targets = s.n_sources;
    for (int differs = 0; differs < 2; differs++) {
        s.targets[0] += differs * 1e-3; /* on one rank only */
        fmmd_mpi_plan *plan = plan_and_apply(&s, spread_arrays(&s));
        EXPECT(plan->local->graph.tree.targets_are_sources == !differs, "the ranks disagree");
        EXPECT(spread_error(&s) < 1e-3, "the potential is wrong");
        fmmd_mpi_plan_destroy(plan);
    }
    spread_free(&s);
}
END_TEST

/* The points fill too many wavelengths, but only the tree can show that. */
START_TEST(all_ranks_fall_back_to_a_direct_sum)
{
    if (!join(THREE))
        return;
    spread s = spread_make(comm, "helmholtz", 1e-3, "cube", 26000, 26000, EVENLY);
    s.options.wavenumber[0] = 300;
    for (size_t i = 0; i < 3 * s.m; i++)
        s.targets[i] = s.sources[i] + (i % 3 ? 0 : 0.1);
    fmmd_mpi_plan *plan = plan_and_apply(&s, spread_arrays(&s));
    EXPECT(plan->local->tuning.sums_directly && plan->local->graph.tree.depth > 1,
           "it did not fall back");
    EXPECT(spread_error(&s) < 1e-12, "the potential is wrong");
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
}
END_TEST

START_TEST(work_is_even_and_memory_falls)
{
    double bytes[2] = {0};
    for (int turn = 0; turn < 2; turn++) {
        if (!join(turn ? EIGHT : 1))
            continue;
        spread s = spread_make(comm, "potential", 1e-3, "plummer", 200000, 0, EVENLY);
        fmmd_mpi_plan *plan;
        fmmd_mpi_share share = FMMD_MPI_SHARE_INIT;
        SUCCEEDS(spread_plan(&s, engine, &plan, &error));
        fmmd_mpi_plan_share(plan, &share);
        double total = share.work;
        MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, comm);
        EXPECT(fabs(share.work * engine->net.size / total - 1) < 0.15, "a share of %g",
               share.work / total);
        bytes[turn] = (double)plan->most_bytes;
        fmmd_mpi_plan_destroy(plan);
        spread_free(&s);
    }
    if (engine)
        EXPECT(rank > 0 || bytes[1] < 0.6 * bytes[0], "%g bytes on 8 ranks, and %g on 2", bytes[1],
               bytes[0]);
}
END_TEST

START_TEST(the_sort_is_even_whatever_the_keys)
{
    enum { N = 20000 };
    if (!join(TEN))
        return;
    fmmd_point_list list = {fmmd_alloc(N, sizeof(fmmd_keyed_point)), rank == 3 ? N : 0};
    for (int32_t i = 0; i < list.count; i++)
        list.points[i] = (fmmd_keyed_point){{{i % 4 ? 7 : i * 7919U % N}}, rank, i, {0}};
    engine->net.control = (fmmd_control){.threads = 1};
    EXPECT(fmmd_hyksort(&engine->net, &list) && abs(list.count - N / 10) < N / 300, "%d items",
           list.count);
    fmmd_keyed_point last = {.origin = -1};
    MPI_Sendrecv(&list.points[list.count - 1], sizeof last, MPI_BYTE,
                 rank < 9 ? rank + 1 : MPI_PROC_NULL, 0, &last, sizeof last, MPI_BYTE,
                 rank ? rank - 1 : MPI_PROC_NULL, 0, comm, MPI_STATUS_IGNORE);
    bool is_sorted = true;
    for (int32_t i = 0; i < list.count; last = list.points[i++])
        is_sorted &= fmmd_precedes(&last, &list.points[i]);
    EXPECT(is_sorted, "not sorted");
    fmmd_free(list.points);
}
END_TEST

static void expect_refusal(fmmd_status status, fmmd_status expected, const char *words)
{
    EXPECT(status == expected && strstr(error.message, words), "%d: %s", status, error.message);
}

START_TEST(an_error_on_one_rank_comes_back_on_all)
{
    if (!join(THREE))
        return;
    spread s = with_leaves_of(25, spread_make(comm, "potential", 1e-3, "cube", 3000, 0, EVENLY));
    fmmd_mpi_plan *plan;
    s.options.leaf_size += rank == 2;
    expect_refusal(spread_plan(&s, engine, &plan, &error), FMMD_INVALID, "on rank 2, leaf_size");
    s.options.leaf_size = 25;
    s.sources[3 * 1007] = NAN;
    expect_refusal(spread_plan(&s, engine, &plan, &error), FMMD_INVALID, "on rank 1, sources[7]");
    s.sources[3 * 1007] = 0.5;
    SUCCEEDS(spread_plan(&s, engine, &plan, &error));

    fmmd_arrays arrays = spread_arrays(&s);
    double *charge = (double *)&arrays.charges[4];
    *charge = rank == 1 ? INFINITY : 1;
    expect_refusal(fmmd_mpi_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID,
                   "on rank 1, charges has inf for source 4");
    *charge = 1.7e308;
    expect_refusal(fmmd_mpi_plan_apply(plan, &arrays, NULL, &error), FMMD_OVERFLOW, "potential");
    *charge = 1;
    arrays.verify = rank == 0;
    expect_refusal(fmmd_mpi_plan_apply(plan, &arrays, NULL, &error), FMMD_INVALID,
                   "verify is not the same");
    arrays.verify = 0;
    const atomic_bool cancel = rank == 2;
    expect_refusal(fmmd_mpi_plan_run(plan, &arrays,
                                     &(fmmd_control){.threads = 1, .cancel = &cancel}, NULL,
                                     &error),
                   FMMD_CANCELLED, "on rank 2");
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
    expect_tolerance(
        with_leaves_of(25, spread_make(comm, "potential", 1e-3, "cube", 3000, 0, EVENLY)));
}
END_TEST

/* The allocations fail on rank 0, and then on rank 1. Rank 1 drops its operators before each plan,
 * so that the allocations for receiving them fail too. */
START_TEST(any_allocation_may_fail)
{
    if (!join(1))
        return;
    spread s =
        with_leaves_of(10, spread_make(comm, "potential", 0.1, "cube", 400, _i ? 300 : 0, EVENLY));
    fmmd_arrays arrays = spread_arrays(&s);
    arrays.verify = 5;
    long refusals = 0;
    for (long turn = 0, is_over = false; !is_over; turn++) {
        fmmd_mpi_plan *plan;
        if (rank == 1)
            fmmd_engine_trim(engine->local);
        atomic_store(&countdown, rank == _i ? turn : 0);
        fmmd_status status = spread_plan(&s, engine, &plan, &error);
        if (status == FMMD_OK)
            status = fmmd_mpi_plan_apply(plan, &arrays, NULL, &error);
        is_over = !everywhere(comm, atomic_exchange(&countdown, 0) <= 0);
        fmmd_mpi_plan_destroy(plan);
        const bool has_failed = everywhere(comm, status == FMMD_NO_MEMORY);
        refusals += has_failed;
        if (!has_failed) {
            SUCCEEDS(status);
            EXPECT(spread_error(&s) <= 0.1, "turn %ld is wrong", turn);
        }
    }
    EXPECT(refusals > 100, "only %ld refusals", refusals);
    spread_free(&s);
}
END_TEST

int main(int argc, char **argv)
{
    TCase *tests = tcase_create("ranks"), *long_tests = tcase_create("long");
    tcase_add_loop_test(tests, the_tolerance_holds_on_any_shape, 0, ALL_SHAPES);
    tcase_add_loop_test(tests, every_rank_learns_of_a_miss_and_refines, 0, 2);
    tcase_add_test(tests, right_hand_sides_are_independent_and_bits_repeat);
    tcase_add_test(tests, ranks_without_targets_have_no_say_in_the_outputs);
    tcase_add_test(tests, an_idle_operator_set_is_not_trusted);
    tcase_add_test(tests, a_copy_of_the_sources_is_no_targets);
    tcase_add_test(tests, the_sort_is_even_whatever_the_keys);
    tcase_add_test(tests, an_error_on_one_rank_comes_back_on_all);
    tcase_add_loop_test(long_tests, the_tolerance_holds_on_any_number_of_ranks, 0, SIZES);
    tcase_add_loop_test(long_tests, every_kernel_works, 0, 4);
    tcase_add_loop_test(long_tests, the_distant_field_crosses_ranks, 0, 5);
    tcase_add_test(long_tests, all_ranks_fall_back_to_a_direct_sum);
    tcase_add_test(long_tests, work_is_even_and_memory_falls);
    tcase_add_loop_test(long_tests, any_allocation_may_fail, 0, 2);
    return run_on_ranks("ranks", tests, long_tests, &argc, &argv);
}
