/* libfmmd-mpi in periodic cells. */
#include "groups.h"
#include "scenes.h"
#include "shortage.h"

#include "base/memory.h"
#include "distributed/plan.h"

#include <string.h>

static double largest_error(const fmmd_report *report)
{
    return fmax(fmax(report->potential_error, report->gradient_error),
                fmax(report->hessian_error, report->velocity_error));
}

/* The ranks' own direct sum, in `verify`, must find the error that one machine's finds. A
 * tightening of 0 stands for a plan without a tree. */
static fmmd_report expect_tolerance(spread s, double most_tightening)
{
    fmmd_mpi_plan *plan;
    fmmd_arrays arrays = spread_arrays(&s);
    fmmd_report report = FMMD_REPORT_INIT;
    arrays.verify = s.m;
    SUCCEEDS(spread_plan(&s, engine, &plan, &error));
    if (most_tightening > 0)
        expect_tree_everywhere(plan, EXPANSIONS, most_tightening);
    else
        EXPECT(plan->local->tuning.sums_directly, "the plan has a tree");
    SUCCEEDS(fmmd_mpi_plan_apply(plan, &arrays, &report, &error));
    const double exact = spread_error(&s), verified = largest_error(&report);
    EXPECT(exact <= s.options.tolerance && report.tolerance_met == 1 &&
               (rank > 0 || fabs(verified - exact) <= 0.01 * exact + 1e-12),
           "errors of %g and %g", exact, verified);
    fmmd_mpi_plan_destroy(plan);
    spread_free(&s);
    return report;
}

START_TEST(the_tolerance_holds_on_any_number_of_ranks)
{
    const scene s = {.work = "gradient", "triclinic", 1e-6, UNWRAPPED, .n = 3000};
    if (join(_i))
        expect_tolerance(spread_of(comm, scene_make(s), (dealing)(_i % 3)), scene_tightening(s));
}
END_TEST

static const scene scenes[] = {{.work = "gradient", "cube", 1e-3, ON_FACES},
                               {.work = "dipoles-3", "tilted plane", 1e-3, SHIFTED},
                               {.work = "potential", "tilted line", 1e-3, APART},
                               {.work = "stokes", "left-handed", 1e-2, FILLING},
                               {.work = "potential", "skewed", 1e-3, CLUSTERED},
                               {.work = "gradient", "cube", 1e-3, OPPOSITE},
                               {.work = "potential", "column", 1e-3, FILLING},
                               {.work = "potential", "square", 1e-3, BESIDE},
                               {.work = "yukawa", "cube", 1e-3, FILLING, .screening = 0.01},
                               {.work = "yukawa-2", "square", 1e-3, APART, .screening = 30}};

START_TEST(the_tolerance_holds_in_any_cell)
{
    scene s = scenes[_i];
    s.n = 2000;
    if (join(THREE + _i % 4))
        expect_tolerance(spread_of(comm, scene_make(s), (dealing)(_i % 3)), scene_tightening(s));
}
END_TEST

/* With two points, most ranks have none. The last cell has too many near images for a tree. */
START_TEST(all_ranks_share_ewalds_sum)
{
    static const scene direct[] = {{.work = "dipoles-3", "triclinic", 1e-12, SHIFTED, .n = 700},
                                   {.work = "gradient", "line", 1e-12, .n = 2},
                                   {.work = "yukawa", "cube", 1e-12, OPPOSITE, 100, .n = 700},
                                   {.work = "potential", "square", 1e-6, FAR_OFF, .n = 700}};
    if (!join(THREE + _i % 2))
        return;
    spread s = spread_of(comm, scene_make(direct[_i]), EVENLY);
    s.options.method = _i == 3 ? FMMD_METHOD_AUTO : FMMD_METHOD_DIRECT;
    s.options.leaf_size = 0;
    expect_tolerance(s, 0);
}
END_TEST

START_TEST(every_rank_refines_a_net_charge)
{
    const scene s = {.work = "potential", "cube", 1e-3, .is_net = true, .n = 4000};
    if (!join(THREE))
        return;
    const fmmd_report report =
        expect_tolerance(spread_of(comm, scene_make(s), ALL_ON_LAST), scene_tightening(s));
    EXPECT(report.refinements > 0, "it did not refine");
}
END_TEST

START_TEST(the_cell_must_be_the_same_on_every_rank)
{
    if (!join(THREE))
        return;
    spread s = spread_of(comm, scene_make((scene){.work = "potential", "cube", 1e-3}), EVENLY);
    fmmd_mpi_plan *plan;
    s.options.cell[2][1] = rank == 1 ? 0.5 : 0;
    EXPECT(spread_plan(&s, engine, &plan, &error) == FMMD_INVALID &&
               strstr(error.message, "on rank 1, cell"),
           "%s", error.message);
    spread_free(&s);
}
END_TEST

/* On rank 0, and then on rank 1. */
START_TEST(any_allocation_may_fail)
{
    if (!join(1))
        return;
    const scene small = {.work = "potential", "cube", 0.1, .n = 300, .leaf_size = 10};
    spread s = spread_of(comm, scene_make(small), EVENLY);
    fmmd_arrays arrays = spread_arrays(&s);
    arrays.verify = 5;
    long refusals = 0;
    for (long turn = 0, is_over = false; !is_over; turn++) {
        fmmd_mpi_plan *plan;
        fmmd_report report = FMMD_REPORT_INIT;
        if (rank == 1)
            fmmd_engine_trim(engine->local);
        atomic_store(&countdown, rank == _i ? turn : 0);
        fmmd_status status = spread_plan(&s, engine, &plan, &error);
        if (status == FMMD_OK)
            status = fmmd_mpi_plan_apply(plan, &arrays, &report, &error);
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
    TCase *tests = tcase_create("cells"), *long_tests = tcase_create("long");
    tcase_add_loop_test(tests, the_tolerance_holds_in_any_cell, 0, FMMD_COUNT_OF(scenes));
    tcase_add_loop_test(tests, all_ranks_share_ewalds_sum, 0, 4);
    tcase_add_test(tests, every_rank_refines_a_net_charge);
    tcase_add_test(tests, the_cell_must_be_the_same_on_every_rank);
    tcase_add_loop_test(long_tests, the_tolerance_holds_on_any_number_of_ranks, 0, SIZES);
    tcase_add_loop_test(long_tests, any_allocation_may_fail, 0, 2);
    return run_on_ranks("periodic ranks", tests, long_tests, &argc, &argv);
}
