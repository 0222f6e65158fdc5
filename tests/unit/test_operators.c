/* Each of the eight operators alone, against a direct sum.
 *
 * An operator that makes an expansion is judged by the field that the expansion stands for, which
 * is worked out here from the dense basis, without the packed products or the pair loops. One that
 * reads an expansion is given a correct one, made here the same way.
 */
#include "problem.h"

#include "engine/passes/leaves.h"
#include "engine/passes/near.h"
#include "engine/passes/passes.h"
#include "engine/passes/surfaces.h"
#include "engine/passes/transfers.h"
#include "engine/passes/translations.h"
#include "engine/passes/workspace.h"
#include "operators/basis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { ORDER = 8, LOW_ORDER = 4, POINTS = 250 };
static const double allowed = 1e-7;

static problem cloud;
static fmmd_plan *plan;
static fmmd_evaluation eval;
static fmmd_pool pool;
static fmmd_basis basis;
static const fmmd_tree *tree;
static long double wrong, size;

static void open_case(int isa, fmmd_m2l m2l, int order)
{
    fmmd_error error;
    cloud = problem_make("plummer", POINTS, 0, -1, 1);
    cloud.options.order = order;
    cloud.options.m2l = m2l;
    cloud.options.precision = FMMD_PRECISION_FLOAT64;
    cloud.options.leaf_size = 12;
    plan = problem_plan(&cloud, engines[isa]);
    tree = &plan->graph.tree;
    fmmd_lists_free(&plan->graph.lists); /* Keep even the smallest boxes in W and X. */
    fmmd_schedule_free(&plan->graph.schedule);
    ck_assert(fmmd_graph_link(&plan->graph, 0, 1));

    SUCCEEDS(fmmd_evaluation_open(&eval, plan, &plan->graph, NULL, FMMD_POTENTIAL, 1,
                                  &(fmmd_control){.threads = 1}, &error));
    for (size_t i = 0; i < tree->sources.stride; i++)
        eval.strengths[i] = i < POINTS ? cloud.charges[tree->sources.order[i]] : 0;
    SUCCEEDS(fmmd_run_passes(&eval, &error)); /* This leaves the scratch as the passes expect it. */
    memset(eval.multipoles, 0, eval.rhs_bytes);
    memset(eval.locals, 0, eval.rhs_bytes);
    memset(eval.context.targets.out, 0, POINTS * sizeof(double));

    if (basis.request.order != order)
        basis = fmmd_basis_for(&pool, &plan->operators->spec, 0, &eval.control);
    wrong = size = 0;
}

static void close_case(double limit)
{
    ck_assert(size > 0);
    ck_assert_double_le((double)sqrtl(wrong / size), limit);
    ck_assert(!pool.failed);
    fmmd_evaluation_close(&eval);
    fmmd_plan_destroy(plan);

    problem_free(&cloud);
}

static void compare(double computed, long double exact)
{
    wrong += (computed - exact) * (computed - exact);
    size += exact * exact;
}

static const double *point(int32_t place)
{
    return cloud.sources + (size_t)3 * tree->sources.order[place];
}

static long double exact_potential(const double target[3], fmmd_span sources)
{
    long double field[4] = {0};
    for (int32_t j = sources.first; j < fmmd_span_end(sources); j++)
        add_exact_fields(target, 1, point(j), &eval.strengths[j], field);
    return field[0];
}

static double *expansion(char *expansions, int32_t box)
{
    return fmmd_expansion(&eval, expansions, tree->boxes[box].level, box, 0);
}

static void from_frame(int32_t box, const double in_frame[3], double x[3])
{
    for (int a = 0; a < 3; a++)
        x[a] = tree->cubes[box].centre[a] + tree->cubes[box].half_width * in_frame[a];
}

/* The field at x of the density that an expansion puts on one of the box's surfaces. */
static double field_of(int32_t box, bool is_local, const double x[3])
{
    const fmmd_surface *surface = is_local ? &basis.outer : &basis.inner;
    const fmmd_matrix modes = is_local ? basis.on_outer : basis.on_inner;
    const double *coefficients = expansion(is_local ? eval.locals : eval.multipoles, box);
    const fmmd_cube *cube = &tree->cubes[box];
    const int stride =
        fmmd_packed_stride(plan->kernel->translation, FMMD_OUTER, basis.request.order);
    long double field[4] = {0};
    for (int j = 0; j < modes.columns; j++) {
        double density = 0, y[3];
        for (int k = 0; k < modes.rows; k++)
            density += coefficients[k] * fmmd_row(modes, k)[j];
        if (j < surface->count) {
            from_frame(box, surface->points[j], y);
            add_exact_fields(x, 1, y, &(double){density}, field);
        } else if (is_local && j >= stride && j < stride + 4) {
            int a = j - stride - 1;
            field[0] += density / cube->half_width *
                        (a < 0 ? 1 : (x[a] - cube->centre[a]) / cube->half_width);
        }
    }
    return (double)field[0];
}

static void check_multipole(int32_t box)
{
    double x[3];
    from_frame(box, (double[]){-3.2, 0.4, 2 - box % 5}, x);
    compare(field_of(box, false, x), exact_potential(x, tree->boxes[box].sources));
}

/* The sum of q phi(y) over a box's sources. */
static void make_multipole(int32_t box)
{
    const fmmd_cube *cube = &tree->cubes[box];
    const fmmd_span sources = tree->boxes[box].sources;
    const int stride =
        fmmd_packed_stride(plan->kernel->translation, FMMD_OUTER, basis.request.order);
    for (int j = 0; j < stride + 4; j++) {
        double value = 0, x[3];
        if (j < basis.outer.count) {
            from_frame(box, basis.outer.points[j], x);
            value = (double)exact_potential(x, sources) * cube->half_width;
        }
        for (int32_t i = sources.first, a = j - stride - 1;
             j >= stride && i < fmmd_span_end(sources); i++)
            value += eval.strengths[i] *
                     (a < 0 ? 1 : (point(i)[a] - cube->centre[a]) / cube->half_width);
        for (int k = 0; k < basis.size; k++)
            expansion(eval.multipoles, box)[k] += fmmd_row(basis.on_outer, k)[j] * value;
    }
}

/* Gives a box the local expansion of a unit charge at `source`, which is set beyond its neighbours.
 */
static void make_local(int32_t box, double source[3])
{
    from_frame(box, (double[]){1.3, -3.5, 0.2}, source);
    for (int j = 0; j < basis.inner.count; j++) {
        long double field[4] = {0};
        double x[3];
        from_frame(box, basis.inner.points[j], x);
        add_exact_fields(x, 1, source, &tree->cubes[box].half_width, field);
        for (int k = 0; k < basis.size; k++)
            expansion(eval.locals, box)[k] += fmmd_row(basis.on_inner, k)[j] * (double)field[0];
    }
}

static long double potential_of_unit_charge(const double target[3], const double source[3])
{
    long double field[4] = {0};
    add_exact_fields(target, 1, source, &(double){1}, field);
    return field[0];
}

static long double potential_of_list(const double target[3], const fmmd_list *list, int32_t box)
{
    long double sum = 0;
    for (int32_t i = list->start[box]; i < list->start[box + 1]; i++)
        sum += exact_potential(target, tree->boxes[list->items[i]].sources);
    return sum;
}

static double result_at(int32_t place)
{
    return eval.context.targets.out[place] / eval.context.unit;
}

#define EACH_BOX(i) for (int32_t i = tree->level_start[2]; (i) < tree->n_boxes; (i)++)

static void p2m(void)
{
    fmmd_pass_p2m(&eval);
    EACH_BOX (i)
        if (!tree->boxes[i].children)
            check_multipole(i);
}

static void m2m(void)
{
    EACH_BOX (i)
        if (!tree->boxes[i].children)
            make_multipole(i);
    fmmd_pass_m2m(&eval);
    EACH_BOX (i)
        if (tree->boxes[i].children)
            check_multipole(i);
}

/* The largest distance along an axis, in the boxes' own widths. */
static double steps_between(int32_t i, int32_t j)
{
    double steps = 0;
    for (int a = 0; a < 3; a++)
        steps = fmax(steps, fabs(tree->cubes[i].centre[a] - tree->cubes[j].centre[a]));
    return steps / (2 * tree->cubes[i].half_width);
}

static void m2l(void)
{
    EACH_BOX (i)
        make_multipole(i);
    fmmd_pass_m2l(&eval);
    EACH_BOX (i) {
        const fmmd_box *box = &tree->boxes[i];
        long double exact = 0;
        for (int32_t j = tree->level_start[box->level]; j < tree->level_start[box->level + 1]; j++)
            if (steps_between(i, j) > 1 && steps_between(box->parent, tree->boxes[j].parent) <= 1)
                exact += exact_potential(point(box->targets.first), tree->boxes[j].sources);
        compare(field_of(i, true, point(box->targets.first)), exact);
    }
}

static void p2l(void)
{
    fmmd_pass_p2l(&eval);
    EACH_BOX (i) {
        const double *x = point(tree->boxes[i].targets.first);
        compare(field_of(i, true, x), potential_of_list(x, &plan->graph.lists.x, i));
    }
}

static void l2l(void)
{
    double sources[64][3];
    for (int32_t i = tree->level_start[2]; i < tree->level_start[3]; i++)
        make_local(i, sources[i - tree->level_start[2]]);
    fmmd_pass_l2l(&eval);
    for (int32_t i = tree->level_start[3]; i < tree->n_boxes; i++) {
        int32_t ancestor = i;
        while (tree->boxes[ancestor].level > 2)
            ancestor = tree->boxes[ancestor].parent;
        const double *x = point(tree->boxes[i].targets.first);
        compare(field_of(i, true, x),
                potential_of_unit_charge(x, sources[ancestor - tree->level_start[2]]));
    }
}

static void l2p(void)
{
    static double sources[POINTS][3];
    EACH_BOX (i)
        if (!tree->boxes[i].children)
            make_local(i, sources[tree->boxes[i].targets.first]);
    fmmd_pass_l2p(&eval);
    EACH_BOX (i) {
        const fmmd_span targets = tree->boxes[i].targets;
        for (int32_t t = targets.first; t < fmmd_span_end(targets) && !tree->boxes[i].children; t++)
            compare(result_at(t), potential_of_unit_charge(point(t), sources[targets.first]));
    }
}

static void m2p(void)
{
    EACH_BOX (i)
        make_multipole(i);
    fmmd_pass_m2p(&eval);
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        const fmmd_span targets = tree->boxes[i].targets;
        for (int32_t t = targets.first; t < fmmd_span_end(targets) && !tree->boxes[i].children; t++)
            compare(result_at(t), potential_of_list(point(t), &plan->graph.lists.w, i));
    }
}

static void p2p(void)
{
    plan->tuning.near = FMMD_DOUBLE; /* This order alone would not need every digit. */
    fmmd_pass_p2p(&eval);
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        const fmmd_cube *a = &tree->cubes[i];
        const int32_t t = tree->boxes[i].targets.first;
        long double exact = 0;
        for (int32_t j = 0; j < tree->n_boxes && !tree->boxes[i].children; j++)
            if (!tree->boxes[j].children &&
                2 * steps_between(i, j) <= 1 + tree->cubes[j].half_width / a->half_width)
                exact += exact_potential(point(t), tree->boxes[j].sources);
        if (!tree->boxes[i].children)
            compare(result_at(t), exact);
    }
}

START_TEST(an_operator_agrees_with_the_direct_sum)
{
    static void (*const operators[FMMD_OPERATOR_COUNT])(void) = {p2m, m2m, m2l, p2l,
                                                                 l2l, l2p, m2p, p2p};
    const int which = _i / FMMD_ISA_COUNT;
    open_case(_i % FMMD_ISA_COUNT, FMMD_M2L_SVD, ORDER);
    operators[which]();
    close_case(which == FMMD_P2P ? 1e-13 : allowed);
}
END_TEST

START_TEST(the_fft_m2l_agrees_with_the_direct_sum)
{
    open_case(_i, FMMD_M2L_FFT, ORDER);
    m2l();
    close_case(allowed);
}
END_TEST

/* Only a low rank has the products for siblings. The tree has parents of both kinds. */
START_TEST(m2l_by_siblings_agrees_with_the_direct_sum)
{
    int served[2] = {0};
    open_case(_i, FMMD_M2L_SVD, LOW_ORDER);
    EACH_BOX (i)
        served[fmmd_serves_siblings(plan->operators->levels,
                                    &tree->boxes[tree->boxes[i].parent])]++;
    ck_assert_int_ge(served[false], 10);
    ck_assert_int_ge(served[true], 10);
    m2l();
    close_case(3 * fmmd_order_error(LOW_ORDER));
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("operators");
    add_isa_tests(tests, an_operator_agrees_with_the_direct_sum, 0,
                  FMMD_ISA_COUNT * FMMD_OPERATOR_COUNT);
    add_isa_tests(tests, m2l_by_siblings_agrees_with_the_direct_sum, 0, FMMD_ISA_COUNT);
    tcase_add_unchecked_fixture(tests, open_engines, close_engines);
    TCase *fft = tcase_create("fft");
    tcase_set_tags(fft, "long");
    add_isa_tests(fft, the_fft_m2l_agrees_with_the_direct_sum, 0, FMMD_ISA_COUNT);
    tcase_add_unchecked_fixture(fft, open_engines, close_engines);
    int status = run_tests("operators", tests) | run_tests("fft", fft);
    fmmd_pool_close(&pool);
    return status;
}
