/* A cancelled call stops early. Nothing is timed: the plan gets a copy of its kernel whose pair
 * loops count their calls, and raise the flag themselves when a given call is reached. */
#include "problem.h"

#include "engine/host.h"

#include <math.h>

enum { NEAR_LOOP, SOURCE_LOOP, TARGET_LOOP, LOOP_KINDS }; /* of P2P, P2L and M2P, in their order */

static fmmd_error error;
static fmmd_engine *engine;
static problem p;

static atomic_bool cancel;
static const fmmd_control control = {.threads = 2, .cancel = &cancel};

static atomic_int calls[LOOP_KINDS];
static int cancelling_call; /* of the near loops, counted from 1; or 0 for none */
static const fmmd_near_loops *true_near;
static const fmmd_surface_loop *true_source, *true_target;

static void count_call(int kind)
{
    if (atomic_fetch_add(&calls[kind], 1) + 1 == cancelling_call && kind == NEAR_LOOP)
        atomic_store(&cancel, true);
}

static void counted_mutual(const fmmd_pair_job *job)
{
    count_call(NEAR_LOOP);
    true_near->mutual(job);
}

static void counted_pull(const fmmd_pair_job *job)
{
    count_call(NEAR_LOOP);
    true_near->pull(job);
}

static void counted_source(const fmmd_pair_job *job)
{
    count_call(SOURCE_LOOP);
    true_source->sum(job);
}

static void counted_target(const fmmd_pair_job *job)
{
    count_call(TARGET_LOOP);
    true_target->sum(job);
}

/* Applies a float64 plan through the counting loops, to results that start as NaN. */
static fmmd_status counted_apply(const fmmd_plan *plan)
{
    const fmmd_isa isa = fmmd_engine_isa_id(engine);
    fmmd_kernel kernel = *plan->kernel;
    true_near = fmmd_near_loops_for(&kernel, isa, FMMD_DOUBLE, FMMD_CHARGES, FMMD_POTENTIAL);
    true_source = fmmd_surface_loop_for(&kernel, isa, FMMD_DOUBLE, true_near->inputs, true);
    true_target = fmmd_surface_loop_for(&kernel, isa, FMMD_DOUBLE, true_near->outputs, false);
    fmmd_near_loops near[2] = {*true_near};
    fmmd_surface_loop source[2] = {*true_source}, target[2] = {*true_target};
    near->mutual = counted_mutual;
    near->pull = counted_pull;
    source->sum = counted_source;
    target->sum = counted_target;
    const fmmd_kernel_loops loops = {near, source, target, NULL};
    kernel.loops[isa][FMMD_DOUBLE] = &loops;
    fmmd_plan counting = *plan;
    counting.kernel = &kernel;
    counting.tuning.near = counting.tuning.far = FMMD_DOUBLE;

    for (int kind = 0; kind < LOOP_KINDS; kind++)
        calls[kind] = 0;
    for (size_t i = 0; i < p.m; i++)
        p.potential[i] = NAN;
    fmmd_arrays arrays = problem_arrays(&p);
    arrays.estimate = FMMD_OFF;
    return fmmd_plan_run(&counting, &arrays, &control, NULL, &error);
}

static size_t results_written(void)
{
    size_t count = 0;
    for (size_t i = 0; i < p.m; i++)
        count += !isnan(p.potential[i]);
    return count;
}

static void open_case(void)
{
    SUCCEEDS(fmmd_engine_create(NULL, &engine, &error));
    p = problem_make("plummer", 5000, 0, -1, 1);
    p.options.outputs = FMMD_POTENTIAL;
    p.options.tolerance = 1e-2;
    p.options.precision = FMMD_PRECISION_FLOAT64;
    p.options.leaf_size = 30;
    cancelling_call = 0;
}

static void close_case(void)
{
    problem_free(&p);
    fmmd_engine_destroy(engine);
}

/* Through a tree, and as a direct sum. */
START_TEST(a_cancelled_apply_leaves_its_work_undone)
{
    const bool is_direct = _i;
    p.options.method = is_direct ? FMMD_METHOD_DIRECT : FMMD_METHOD_AUTO;
    fmmd_plan *plan = problem_plan(&p, engine);
    fmmd_lists_free(&plan->graph.lists); /* Keep even the smallest boxes in W and X. */
    fmmd_schedule_free(&plan->graph.schedule);
    ck_assert(fmmd_graph_link(&plan->graph, 0, 1));

    cancel = true;
    ck_assert_int_eq(counted_apply(plan), FMMD_CANCELLED);
    ck_assert_int_eq(calls[SOURCE_LOOP] + calls[NEAR_LOOP] + calls[TARGET_LOOP], 0);
    ck_assert_uint_eq(results_written(), 0);

    /* In the near field, each thread finishes only the points that it has in hand. */
    cancel = false;
    cancelling_call = 3;
    ck_assert_int_eq(counted_apply(plan), FMMD_CANCELLED);
    const int near_calls = calls[NEAR_LOOP];
    ck_assert_int_eq(calls[SOURCE_LOOP] + calls[TARGET_LOOP], 0);
    ck_assert_uint_eq(results_written(), 0);

    /* The plan is unharmed, and a whole apply is far more work. */
    cancel = false;
    cancelling_call = 0;
    SUCCEEDS(counted_apply(plan));
    ck_assert_int_gt(calls[NEAR_LOOP], 5 * near_calls);
    ck_assert(is_direct || (calls[SOURCE_LOOP] > 0 && calls[TARGET_LOOP] > 0));
    ck_assert_double_le(problem_error(&p), p.options.tolerance);
    fmmd_plan_destroy(plan);
}
END_TEST

/* An engine keeps the operators that it has built, so the second plan would find the first's. */
START_TEST(a_cancelled_build_makes_no_operators)
{
    const fmmd_geometry geometry = {p.n, 0, p.sources, NULL, 0};
    fmmd_plan *plan;
    fmmd_origin origin;
    cancel = true;
    FAILS(fmmd_plan_build(engine, &p.options, &geometry, &control, &plan, &origin, &error),
          FMMD_CANCELLED, "", "cancelled");
    ck_assert_ptr_null(plan);
    cancel = false;
    SUCCEEDS(fmmd_plan_build(engine, &p.options, &geometry, &control, &plan, &origin, &error));
    ck_assert_int_eq(origin, FMMD_ORIGIN_BUILT);
    fmmd_plan_destroy(plan);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("cancel");
    tcase_add_checked_fixture(tests, open_case, close_case);
    tcase_add_loop_test(tests, a_cancelled_apply_leaves_its_work_undone, 0, 2);
    tcase_add_test(tests, a_cancelled_build_makes_no_operators);
    return run_tests("cancel", tests);
}
