#include "tree/builder.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* A round with more than PARALLEL_BOXES boxes is shared among threads, and so is the sort of one
 * box with more than LARGE_BOX points. These affect only the time that a plan takes. */
enum { PARALLEL_BOXES = 64, LARGE_BOX = 50000 };

/* Boxes stay well above the smallest normal float64, 2^-1022, and so do the cells of their keys. */
static const double smallest_half_width = 0x1p-960;

bool fmmd_cube_divides(const fmmd_cube *cube)
{
    double quarter = cube->half_width / 2;
    bool exact = quarter > smallest_half_width;
    for (int a = 0; a < 3; a++) {
        double centre = cube->centre[a];
        exact &= (centre + quarter) - centre == quarter && centre - (centre - quarter) == quarter;
    }
    return exact;
}

static bool is_divisible(const fmmd_builder *b, int32_t index)
{
    return b->tree->boxes[index].level < b->params->depth &&
           fmmd_cube_divides(&b->tree->cubes[index]);
}

static bool is_local_leaf(const fmmd_tree *tree, int32_t index)
{
    return !tree->boxes[index].children && (!tree->totals || tree->totals[index].is_local);
}

static bool is_crowded(const fmmd_builder *b, int32_t index)
{
    static const double least_share = 0.125;
    const fmmd_cube *cube = &b->tree->cubes[index];
    double share = 1; /* of the box that is between the walls, about */
    for (int w = 0; w < b->params->n_walls; w++) {
        const double *normal = b->params->walls[w].normal, h = cube->half_width;
        const double middle =
            normal[0] * cube->centre[0] + normal[1] * cube->centre[1] + normal[2] * cube->centre[2];
        share *= fmax(fmin(b->params->walls[w].high - middle, h) -
                          fmax(b->params->walls[w].low - middle, -h),
                      0) /
                 (2 * h);
    }
    return fmmd_population(b->tree, index) > b->params->leaf_size * fmax(share, least_share);
}

static bool is_coincident(const fmmd_builder *b, const fmmd_box *box)
{
    const double *point = box->sources.count > 0
                              ? fmmd_curve_point(&b->sources, box->sources.first)
                              : fmmd_curve_point(&b->targets, box->targets.first);
    return fmmd_curve_all_at(&b->sources, box->sources, point) &&
           (b->tree->targets_are_sources || fmmd_curve_all_at(&b->targets, box->targets, point));
}

/* Whether a leaf has too many points, and splitting it would help. It cannot help if the points all
 * coincide, unless a colleague is crowded too: smaller boxes then take most of that crowd out of
 * their near field. */
static bool is_overfull(const fmmd_builder *b, int32_t index)
{
    if (!is_crowded(b, index))
        return false;
    fmmd_box *box = &b->tree->boxes[index];
    box->coincident = is_coincident(b, box);
    bool split = !box->coincident;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        int32_t colleague = b->tree->colleagues[index][column];
        split |= colleague && column != FMMD_SELF && is_crowded(b, colleague);
    }
    return split;
}

/* Whether a box of the next level that touches this leaf is itself split. */
static bool is_unbalanced(const fmmd_builder *b, int32_t index)
{
    const fmmd_box *boxes = b->tree->boxes;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        int32_t colleague = b->tree->colleagues[index][column];
        if (!colleague || !boxes[colleague].children)
            continue;
        unsigned facing = fmmd_facing_octants(column);
        const fmmd_box *child = &boxes[boxes[colleague].first_child];
        for (int left = fmmd_child_count(&boxes[colleague]); left > 0; left--, child++)
            if (child->children && (facing >> child->octant & 1))
                return true;
    }
    return false;
}

bool fmmd_builder_order(fmmd_builder *b, int32_t box, unsigned octants)
{
    if (!fmmd_reserve(&b->round, b->round_size + 1U, sizeof *b->round))
        return false;
    b->round[b->round_size].box = box;
    b->round[b->round_size++].octants = octants;
    return true;
}

/* Fills the next round with the leaves, from box `first` on, for which `wants` is true. */
static bool choose_round(fmmd_builder *b, int32_t first,
                         bool (*wants)(const fmmd_builder *, int32_t))
{
    const int32_t end = b->tree->n_boxes;
    if (!fmmd_reserve(&b->chosen, end, sizeof(bool)))
        return false;
    int32_t count = 0;
#pragma omp parallel for num_threads(b->control->threads) if (end - first > 16 * PARALLEL_BOXES)            \
    schedule(dynamic, 256) reduction(+ : count)
    for (int32_t i = first; i < end; i++) {
        b->chosen[i] = is_local_leaf(b->tree, i) && wants(b, i) && is_divisible(b, i);
        count += b->chosen[i];
    }
    if (!fmmd_reserve(&b->round, count, sizeof *b->round))
        return false;
    for (int32_t i = first; i < end; i++)
        if (b->chosen[i])
            fmmd_builder_order(b, i, 0);
    return true;
}

/* Sorts a box's points into its octants, and notes which children it will have. */
static void divide(fmmd_builder *b, fmmd_division *d, int threads)
{
    fmmd_box *box = &b->tree->boxes[d->box];
    if (box->level % FMMD_KEY_LEVELS == 0) {
        fmmd_curve_sort(&b->sources, box->sources, &b->tree->cubes[d->box], threads);
        if (!b->tree->targets_are_sources)
            fmmd_curve_sort(&b->targets, box->targets, &b->tree->cubes[d->box], threads);
    }
    fmmd_curve_divide(&b->sources, box->sources, box->level, d->sources);
    if (b->tree->targets_are_sources)
        memcpy(d->targets, d->sources, sizeof d->targets);
    else
        fmmd_curve_divide(&b->targets, box->targets, box->level, d->targets);
    box->children = (int32_t)d->octants;
    for (int octant = 0; octant < 8; octant++)
        box->children |= (d->sources[octant].count > 0 || d->targets[octant].count > 0) << octant;
}

/* Creates the children of a box and finds their colleagues, which are children of the box's own
 * colleagues. A colleague from an earlier round, numbered below `first_new`, gets the link back as
 * well. Those of this round find it themselves. */
static void create_children(fmmd_tree *tree, const fmmd_division *d, int32_t first_new)
{
    int32_t grid[4][4][4] = {{{0}}}; /* the children, and one layer of boxes around them */
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        int32_t colleague = column == FMMD_SELF ? d->box : tree->colleagues[d->box][column];
        if (!colleague && column != FMMD_SELF)
            continue;
        int32_t child = tree->boxes[colleague].first_child;
        unsigned facing = fmmd_facing_octants(column);
        for (unsigned left = tree->boxes[colleague].children; left; left &= left - 1, child++) {
            int o = __builtin_ctz(left);
            if (facing >> o & 1)
                grid[column / 9 * 2 - 1 + (o >> 2)][column / 3 % 3 * 2 - 1 + (o >> 1 & 1)]
                    [column % 3 * 2 - 1 + (o & 1)] = child;
        }
    }

    const fmmd_box *parent = &tree->boxes[d->box];
    const fmmd_cube *cube = &tree->cubes[d->box];
    int32_t child = parent->first_child;
    for (unsigned left = parent->children; left; left &= left - 1, child++) {
        int o = __builtin_ctz(left);
        tree->boxes[child] = (fmmd_box){.parent = d->box,
                                        .octant = o,
                                        .level = parent->level + 1,
                                        .coincident = parent->coincident,
                                        .sources = d->sources[o],
                                        .targets = d->targets[o]};
        if (tree->totals)
            tree->totals[child] = (fmmd_box_totals){d->sources[o].count,
                                                    fmmd_box_points(&tree->boxes[child]),
                                                    tree->totals[d->box].is_local,
                                                    tree->totals[d->box].home,
                                                    child,
                                                    d->sources[o].first};
        double quarter = tree->cubes[child].half_width = cube->half_width / 2;
        for (int a = 0; a < 3; a++)
            tree->cubes[child].centre[a] = cube->centre[a] + (o >> a & 1 ? quarter : -quarter);
        for (int column = 0; column < FMMD_COLLEAGUES; column++) {
            int32_t other =
                grid[(o >> 2) + column / 9][(o >> 1 & 1) + column / 3 % 3][(o & 1) + column % 3];
            tree->colleagues[child][column] = other;
            if (other && other < first_new)
                tree->colleagues[other][FMMD_COLLEAGUES - 1 - column] = child;
        }
    }
}

bool fmmd_builder_split(fmmd_builder *b)
{
    fmmd_tree *tree = b->tree;
    for (int32_t i = 0; i < b->round_size; i++) /* All threads sort a large box together. */
        if (fmmd_box_points(&tree->boxes[b->round[i].box]) > LARGE_BOX)
            divide(b, &b->round[i], b->control->threads);
#pragma omp parallel for num_threads(b->control->threads) if (b->round_size > PARALLEL_BOXES)      \
    schedule(dynamic, 8)
    for (int32_t i = 0; i < b->round_size; i++)
        if (!tree->boxes[b->round[i].box].children)
            divide(b, &b->round[i], 1);

    int32_t first_new = tree->n_boxes;
    if (!fmmd_tree_reserve(tree, first_new + (int64_t)8 * b->round_size, tree->totals))
        return false;
    for (int32_t i = 0; i < b->round_size; i++) {
        fmmd_box *box = &tree->boxes[b->round[i].box];
        box->first_child = box->children ? tree->n_boxes : 0; /* An empty root has none. */
        tree->n_boxes += fmmd_child_count(box);
    }
#pragma omp parallel for num_threads(b->control->threads) if (b->round_size > PARALLEL_BOXES)
    for (int32_t i = 0; i < b->round_size; i++)
        create_children(tree, &b->round[i], first_new);
    b->round_size = 0;
    return true;
}

bool fmmd_builder_grow(fmmd_builder *b)
{
    int32_t examined = 0;
    do {
        int32_t first = examined;
        examined = b->tree->n_boxes;
        if (!choose_round(b, first, is_overfull))
            return false;
        if (b->round_size == 0 && b->params->balance && !choose_round(b, 0, is_unbalanced))
            return false;
        if (!fmmd_builder_split(b))
            return false;
    } while (b->tree->n_boxes > examined && !fmmd_cancelled(b->control));
    return true;
}

bool fmmd_builder_open(fmmd_builder *b, fmmd_tree *tree, const fmmd_points *sources,
                       const fmmd_points *targets, const fmmd_tree_params *params,
                       const fmmd_box_totals *root, const fmmd_control *control)
{
    *tree = (fmmd_tree){.n_boxes = 1, .targets_are_sources = !targets};
    *b = (fmmd_builder){.tree = tree, .params = params, .control = control};
    if (!fmmd_tree_reserve(tree, 1, root) ||
        !fmmd_curve_init(&b->sources, sources, control->threads) ||
        (targets && !fmmd_curve_init(&b->targets, targets, control->threads)))
        return false;
    tree->boxes[0] = (fmmd_box){.sources = {0, sources->count},
                                .targets = {0, targets ? targets->count : sources->count}};
    tree->cubes[0] = params->root;
    memset(tree->colleagues[0], 0, sizeof tree->colleagues[0]);
    if (root)
        tree->totals[0] = *root;
    return true;
}

void fmmd_builder_close(fmmd_builder *b)
{
    fmmd_curve_free(&b->sources);
    fmmd_curve_free(&b->targets);
    fmmd_free(b->round);
    fmmd_free(b->chosen);
}

/* ---- Finishing a tree that has grown ---- */

/* Renumbers the boxes breadth first, which is by level and then along the curve. */
static bool put_in_order(fmmd_tree *tree, int threads)
{
    const int32_t count = tree->n_boxes;
    fmmd_tree sorted = {0};
    int32_t *old_of = fmmd_alloc(count, 2 * sizeof(int32_t));
    if (!old_of || !fmmd_tree_reserve(&sorted, count, tree->totals)) {
        fmmd_free(old_of);
        fmmd_tree_free(&sorted);
        return false;
    }
    int32_t *new_of = old_of + count;
    old_of[0] = 0;
    for (int32_t i = 0, end = 1; i < end; i++) {
        const fmmd_box *box = &tree->boxes[old_of[i]];
        new_of[old_of[i]] = i;
        tree->depth = box->level;
        tree->level_start[box->level + 1] = i + 1;
        for (int c = 0, children = fmmd_child_count(box); c < children; c++)
            old_of[end++] = box->first_child + c;
    }
#pragma omp parallel for num_threads(threads) if (count > 16 * PARALLEL_BOXES)
    for (int32_t i = 0; i < count; i++) {
        fmmd_box *box = &sorted.boxes[i];
        *box = tree->boxes[old_of[i]];
        box->parent = new_of[box->parent];
        box->first_child = new_of[box->first_child];
        sorted.cubes[i] = tree->cubes[old_of[i]];
        if (tree->totals)
            sorted.totals[i] = tree->totals[old_of[i]];
        for (int column = 0; column < FMMD_COLLEAGUES; column++)
            sorted.colleagues[i][column] = new_of[tree->colleagues[old_of[i]][column]];
    }
    fmmd_free(old_of);
    fmmd_tree_free(&(fmmd_tree){.boxes = tree->boxes,
                                .cubes = tree->cubes,
                                .colleagues = tree->colleagues,
                                .totals = tree->totals});
    tree->boxes = sorted.boxes;
    tree->cubes = sorted.cubes;
    tree->colleagues = sorted.colleagues;
    tree->totals = sorted.totals;
    return true;
}

static bool fill_point_set(const fmmd_builder *b, fmmd_curve *curve, fmmd_point_set *set)
{
    const fmmd_tree *tree = b->tree;
    const size_t stride = fmmd_point_stride(curve->points.count);
    *set =
        (fmmd_point_set){curve->points.count, stride, fmmd_alloc_zeroed(3 * stride, sizeof(double)),
                         fmmd_alloc(curve->points.count, sizeof(int32_t))};
    if (!set->xyz || !set->order)
        return false;
#pragma omp parallel for num_threads(b->control->threads) if (tree->n_boxes > PARALLEL_BOXES)      \
    schedule(dynamic, 256)
    for (int32_t i = 0; i < tree->n_boxes; i++)
        if (!tree->boxes[i].children)
            fmmd_curve_copy(curve,
                            curve == &b->sources ? tree->boxes[i].sources : tree->boxes[i].targets,
                            &tree->cubes[i], set);
    return true;
}

bool fmmd_builder_finish(fmmd_builder *b)
{
    fmmd_tree *tree = b->tree;
    const bool ok = put_in_order(tree, b->control->threads) &&
                    fill_point_set(b, &b->sources, &tree->sources) &&
                    (tree->targets_are_sources || fill_point_set(b, &b->targets, &tree->targets));
    if (tree->targets_are_sources)
        tree->targets = tree->sources;
    return ok;
}

fmmd_status fmmd_tree_build(fmmd_tree *tree, const fmmd_points *sources, const fmmd_points *targets,
                            const fmmd_tree_params *params, const fmmd_control *control,
                            fmmd_error *error)
{
    fmmd_builder b;
    const bool ok = fmmd_builder_open(&b, tree, sources, targets, params, NULL, control) &&
                    fmmd_builder_grow(&b) && fmmd_builder_finish(&b);
    fmmd_builder_close(&b);
    return ok ? fmmd_check_cancelled(control, error) : FMMD_FAIL_MEMORY(error, "the tree");
}
