/* The invariants of the tree, its lists and its schedule, on seeded clouds of every shape. */
#include "problem.h"

#include "engine/plan.h"
#include "tree/builder.h"
#include "tree/check.h"
#include "tree/root.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SOURCES = 1200, TARGETS = 700, CASES = 2 * ALL_SHAPES };

static problem set;
static fmmd_graph graph;
static const fmmd_tree *const tree = &graph.tree;

static void build(fmmd_graph *into, int leaf_size, int direct_below, int threads)
{
    const fmmd_points sources = {set.sources, (int32_t)set.n, 1};
    const fmmd_points separate = {set.targets, (int32_t)set.m, 1};
    const fmmd_points *targets = set.targets ? &separate : NULL;
    fmmd_error error;
    fmmd_bounds bounds;
    SUCCEEDS(fmmd_bounds_of(&sources, targets, threads, &bounds, &error));
    const fmmd_tree_params params = {fmmd_root_around(&bounds, leaf_size % FMMD_LADDER_STEPS),
                                     leaf_size, 60, .balance = true};
    SUCCEEDS(fmmd_tree_build(&into->tree, &sources, targets, &params,
                             &(fmmd_control){.threads = threads}, &error));
    ck_assert(fmmd_graph_link(into, direct_below, threads));
}

static int open_case(int number)
{
    int leaf_size = 1 + number % 7 * 3;
    set = problem_make(shape_name(number / 2), SOURCES, number % 2 ? TARGETS : 0, 0, number);
    build(&graph, leaf_size, number % 3 * leaf_size, 2);
    return leaf_size;
}

static void close_case(void)
{
    fmmd_graph_free(&graph);
    problem_free(&set);
}

static void check_points(const fmmd_point_set *sorted, const double *given, fmmd_span span,
                         const fmmd_cube *cube)
{
    bool inside = true;
    for (int32_t i = span.first; i < fmmd_span_end(span); i++)
        for (size_t a = 0; a < 3; a++) {
            double x = sorted->xyz[a * sorted->stride + i];
            inside &= x == given[(size_t)3 * sorted->order[i] + a] &&
                      fabs(x - cube->centre[a]) <= cube->half_width;
        }
    ck_assert(inside);
}

START_TEST(boxes_hold_their_points)
{
    int leaf_size = open_case(_i);
    ck_assert_int_eq(fmmd_point_set_check(&tree->sources, NULL), FMMD_OK);
    ck_assert_int_eq(fmmd_point_set_check(&tree->targets, NULL), FMMD_OK);
    int32_t in_leaves = 0;
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        const fmmd_box *box = &tree->boxes[i];
        check_points(&tree->sources, set.sources, box->sources, &tree->cubes[i]);
        check_points(&tree->targets, set.targets ? set.targets : set.sources, box->targets,
                     &tree->cubes[i]);
        ck_assert(fmmd_box_points(box) > 0);
        ck_assert(box->children || box->coincident || fmmd_box_points(box) <= leaf_size);
        in_leaves += box->children ? 0 : box->sources.count;
    }
    ck_assert_int_eq(in_leaves, SOURCES);
}
END_TEST

static bool touch(int32_t i, int32_t j)
{
    const fmmd_cube *a = &tree->cubes[i], *b = &tree->cubes[j];
    for (int axis = 0; axis < 3; axis++)
        if (fabs(a->centre[axis] - b->centre[axis]) > a->half_width + b->half_width)
            return false;
    return true;
}

START_TEST(adjacent_leaves_differ_by_one_level_at_most)
{
    open_case(_i);
    int largest_step = 0;
    for (int32_t i = 0; i < tree->n_boxes; i++)
        for (int32_t j = 0; j < i && !tree->boxes[i].children; j++)
            if (!tree->boxes[j].children && touch(i, j) &&
                tree->boxes[i].level - tree->boxes[j].level > largest_step)
                largest_step = tree->boxes[i].level - tree->boxes[j].level;
    ck_assert_int_le(largest_step, 1);
}
END_TEST

static unsigned char covered[SOURCES][SOURCES];

static void cover(fmmd_span targets, fmmd_span sources)
{
    for (int32_t i = targets.first; i < fmmd_span_end(targets); i++)
        for (int32_t j = sources.first; j < fmmd_span_end(sources); j++)
            covered[i][j]++;
}

/* Marks the pairs of a V list. It finds the boxes as M2L does, through the bundles of transfer
 * vectors that are mirror images of each other. */
static void cover_v_list(int32_t index)
{
    const fmmd_box *box = &tree->boxes[index];
    const fmmd_cube *cube = &tree->cubes[index];
    int32_t cells[FMMD_CELLS];
    fmmd_bundle bundles[FMMD_GROUPS];
    fmmd_cells_around(tree, box->parent, cells);
    for (int i = fmmd_list_bundles(256 << index % 3, bundles); i-- > 0;)
        for (int m = 0; m < bundles[i].n_images; m++) {
            const int *offset = bundles[i].offsets[m];
            const int32_t source =
                cells[fmmd_cell_of_child(box->octant) + bundles[i].steps[box->octant][m]];
            for (int a = 0; a < 3 && source; a++)
                if (tree->cubes[source].centre[a] - cube->centre[a] !=
                    (box->octant >> a & 1 ? -2 : 2) * offset[a] * cube->half_width)
                    ck_abort_msg("box %d is not where box %d looks for it", source, index);
            if (source)
                cover(box->targets, tree->boxes[source].sources);
        }
}

static void cover_expanded(const fmmd_list *list, int32_t index)
{
    for (int32_t i = list->start[index]; i < list->start[index + 1]; i++) {
        ck_assert(!touch(index, list->items[i]));
        cover(tree->boxes[index].targets, tree->boxes[list->items[i]].sources);
    }
}

START_TEST(every_pair_is_covered_exactly_once)
{
    open_case(_i);
    memset(covered, 0, sizeof covered);
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        const fmmd_box *box = &tree->boxes[i];
        int count;
        const fmmd_span *u = fmmd_u_list(&graph.lists, i, &count);
        if (!box->children)
            cover(box->targets, box->sources);
        for (int s = 0; s < count; s++) {
            cover(box->targets, u[s]);
            if (tree->targets_are_sources)
                cover(u[s], box->sources);
        }
        if (box->level >= 2)
            cover_v_list(i);
        cover_expanded(&graph.lists.w, i);
        cover_expanded(&graph.lists.x, i);
    }
    int wrong = 0;
    for (size_t i = 0; i < set.m; i++)
        for (size_t j = 0; j < set.n; j++)
            wrong += covered[i][j] != 1;
    ck_assert_int_eq(wrong, 0);
}
END_TEST

START_TEST(near_work_waits_for_all_that_writes_its_points)
{
    set = problem_make(shape_name(_i), 60000, 0, 0, _i);
    build(&graph, 60, 200, 2);
    const fmmd_schedule *schedule = &graph.schedule;
    int32_t *writer = calloc(set.n, sizeof *writer), clashes = 0, scheduled = 0, free_to_go = 0;
    for (int32_t t = 0; t < schedule->n_tasks; t++) {
        const fmmd_near_task *task = &schedule->tasks[t];
        ck_assert_int_le(task->after, t);
        free_to_go += task->after < t;
        for (int32_t i = task->leaves.first; i < fmmd_span_end(task->leaves); i++) {
            int count;
            const fmmd_span *u = fmmd_u_list(&graph.lists, schedule->leaves[i], &count);
            const fmmd_span own = tree->boxes[schedule->leaves[i]].targets;
            scheduled += own.count;
            for (int s = -1; s < count; s++)
                for (int32_t j = (s < 0 ? own : u[s]).first; j < fmmd_span_end(s < 0 ? own : u[s]);
                     j++) {
                    clashes += writer[j] > task->after && writer[j] != t + 1;
                    writer[j] = t + 1;
                }
        }
    }
    ck_assert_int_gt(free_to_go, schedule->n_tasks / 2);
    free(writer);
    ck_assert_int_eq(clashes, 0);
    ck_assert_int_eq(scheduled, set.n);
}
END_TEST

START_TEST(the_tree_does_not_depend_on_the_team)
{
    set = problem_make("plummer", 120000, 0, 0, 1);
    fmmd_graph other = {0};
    build(&graph, 20, 40, 1);
    build(&other, 20, 40, 5);
    ck_assert_int_eq(other.tree.n_boxes, tree->n_boxes);
    ck_assert(memcmp(other.tree.boxes, tree->boxes, tree->n_boxes * sizeof(fmmd_box)) == 0);
    ck_assert(memcmp(other.tree.sources.order, tree->sources.order, set.n * sizeof(int32_t)) == 0);
    fmmd_graph_free(&other);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("tree");
    tcase_add_checked_fixture(tests, NULL, close_case);
    tcase_add_loop_test(tests, boxes_hold_their_points, 0, CASES);
    tcase_add_loop_test(tests, adjacent_leaves_differ_by_one_level_at_most, 0, CASES);
    tcase_add_loop_test(tests, every_pair_is_covered_exactly_once, 0, CASES);
    tcase_add_loop_test(tests, near_work_waits_for_all_that_writes_its_points, 0, ORDINARY_SHAPES);
    tcase_add_test(tests, the_tree_does_not_depend_on_the_team);
    return run_tests("tree", tests);
}
