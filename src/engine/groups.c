/* Building the distant field, in three steps.
 *
 * First each rank lists its source groups, and the ranks join their lists. Then a walk down the
 * tree collects the V, W and X lists above the top, and gives each target group the source groups
 * in those boxes. Last, once the operators are known, the coordinates are filled in.
 */
#include "engine/groups.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* What all ranks know of a source group. Each rank fills in its own and leaves zeros for the rest,
 * so a sum over the ranks joins their lists. That is why all members are doubles. */
typedef struct shared_group {
    fmmd_cube cube;
    double first[FMMD_GROUP_KINDS]; /* the points of each kind in all earlier groups */
} shared_group;

typedef struct group_builder {
    fmmd_distant *distant;
    const fmmd_plan *plan;
    const fmmd_tree *tree;
    int top, surface;
    bool failed; /* for lack of memory */

    shared_group *groups; /* of all ranks in Morton order, with one more at the end */
    int32_t n_groups;
    fmmd_span *groups_in; /* for each box, the groups inside it */
    int32_t *far;         /* the boxes that act on the box at hand, or on one of its ancestors */
    int32_t n_far, n_spans[FMMD_GROUP_KINDS];
} group_builder;

static bool is_group(const group_builder *builder, const fmmd_box *box)
{
    return !box->children || box->level == builder->top;
}

/* Rounding may move a surface's points by the working tolerance over this, in half-widths. */
static const double surface_margin = 100;

bool fmmd_surface_keeps_shape(const fmmd_plan *plan, const fmmd_cube *cube)
{
    const double offset =
        fmax(fabs(cube->centre[0]), fmax(fabs(cube->centre[1]), fabs(cube->centre[2])));
    return surface_margin * DBL_EPSILON * offset <
           plan->tuning.working_tolerance * cube->half_width;
}

/* A surface stands in for a box of the top level that has more points than the surface does. */
static fmmd_group_kind kind_of(const group_builder *builder, int32_t box, int32_t count)
{
    return builder->tree->boxes[box].level == builder->top && count > builder->surface &&
                   fmmd_surface_keeps_shape(builder->plan, &builder->tree->cubes[box])
               ? FMMD_SURFACE_POINTS
               : FMMD_OWN_POINTS;
}

/* ---- Source groups ---- */

static void list_sources(group_builder *builder, int32_t index)
{
    fmmd_distant *distant = builder->distant;
    const fmmd_box *box = &builder->tree->boxes[index];
    if (box->sources.count == 0 || builder->failed)
        return;
    if (!is_group(builder, box)) {
        for (int c = 0; c < fmmd_child_count(box); c++)
            list_sources(builder, box->first_child + c);
        return;
    }
    builder->failed =
        !fmmd_reserve(&distant->sources, distant->n_sources + 1U, sizeof *distant->sources);
    const fmmd_group_kind kind = kind_of(builder, index, box->sources.count);
    if (!builder->failed)
        distant->sources[distant->n_sources++] = (fmmd_source_group){
            index, kind, {0, kind == FMMD_OWN_POINTS ? box->sources.count : builder->surface}};
}

static fmmd_status agree(const group_builder *builder, fmmd_error *error)
{
    return fmmd_agree(builder->plan->comm,
                      builder->failed ? FMMD_FAIL_MEMORY(error, "the distant field") : FMMD_OK,
                      error);
}

/* Gives every rank the list of all source groups. Ranks hold consecutive stretches of the Morton
 * curve, so their lists, end to end, are in Morton order too. */
static fmmd_status share_sources(group_builder *builder, fmmd_error *error)
{
    fmmd_distant *distant = builder->distant;
    const int32_t before = (int32_t)fmmd_sum_before(builder->plan->comm, distant->n_sources);
    double total = distant->n_sources;
    fmmd_combine(builder->plan->comm, &total, 1, FMMD_SUM);
    builder->n_groups = (int32_t)total;
    builder->groups = fmmd_alloc_zeroed(builder->n_groups + 1U, sizeof *builder->groups);
    builder->failed |= !builder->groups;
    FMMD_TRY(agree(builder, error));

    shared_group *own = builder->groups + before;
    for (int32_t i = 0; i < distant->n_sources; i++) {
        own[i].cube = builder->tree->cubes[distant->sources[i].box];
        own[i + 1].first[distant->sources[i].kind] = distant->sources[i].points.count;
    }
    fmmd_combine(builder->plan->comm, (double *)builder->groups,
                 (int)((builder->n_groups + 1U) * (sizeof *builder->groups / sizeof(double))),
                 FMMD_SUM);
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        for (int32_t g = 0; g < builder->n_groups; g++)
            builder->groups[g + 1].first[kind] += builder->groups[g].first[kind];
        const double count = builder->groups[builder->n_groups].first[kind];
        /* fmmd_combine counts the strengths of a batch, with their padding, in an int. */
        if (count > INT32_MAX / (FMMD_MAX_BATCH * FMMD_MAX_IN) - 64)
            return FMMD_FAIL(error, FMMD_TOO_LARGE, "sources",
                             "%.0f sources are too far apart for expansions; use fewer", count);
        distant->points[kind] =
            (fmmd_point_set){(int32_t)count, .stride = fmmd_point_stride((int32_t)count)};
    }
    for (int32_t i = 0; i < distant->n_sources; i++)
        distant->sources[i].points.first = (int32_t)own[i].first[distant->sources[i].kind];
    return FMMD_OK;
}

/* Adds a source group to `groups_in` for each box of this rank's tree that contains it. */
static void locate(group_builder *builder, int32_t group)
{
    const fmmd_cube *cube = &builder->groups[group].cube;
    for (int32_t index = 0;;) {
        const fmmd_box *box = &builder->tree->boxes[index];
        if (builder->groups_in[index].count++ == 0)
            builder->groups_in[index].first = group;
        int octant = 0;
        for (int a = 0; a < 3; a++)
            octant |= (cube->centre[a] > builder->tree->cubes[index].centre[a]) << a;
        if (builder->tree->cubes[index].half_width <= cube->half_width ||
            !(box->children >> octant & 1))
            return;
        index = box->first_child + __builtin_popcount(box->children & ((1U << octant) - 1));
    }
}

/* ---- Target groups ---- */

static void add_far(group_builder *builder, const int32_t *boxes, int count)
{
    builder->failed |=
        !fmmd_reserve(&builder->far, (size_t)builder->n_far + count + 1, sizeof *builder->far);
    for (int i = 0; i < count && !builder->failed; i++)
        builder->far[builder->n_far++] = boxes[i];
}

static void add_list(group_builder *builder, const fmmd_list *list, int32_t box)
{
    add_far(builder, list->items + list->start[box], fmmd_list_length(list, box));
}

/* Adds to `far` the boxes that would act on this one through an expansion above the top. */
static void add_lists(group_builder *builder, int32_t index)
{
    const fmmd_box *box = &builder->tree->boxes[index];
    if (box->level >= 2 && box->level < builder->top) {
        int32_t boxes[FMMD_CELLS];
        add_far(builder, boxes, fmmd_v_list(builder->tree, index, boxes));
        add_list(builder, &builder->plan->graph.lists.x, index);
        if (builder->plan->foreign)
            add_list(builder, &builder->plan->foreign->graph.lists.x, index);
    }
    if (box->level + 1 < builder->top)
        add_list(builder, &builder->plan->graph.lists.w, index);
}

static double gap_between(const fmmd_cube *a, const fmmd_cube *b)
{
    double gap = 0;
    for (int i = 0; i < 3; i++)
        gap =
            hypot(gap, fmax(fabs(a->centre[i] - b->centre[i]) - a->half_width - b->half_width, 0));
    return gap;
}

/* Makes the source groups from `first` up to `end` act on a target group. Adjacent spans of points
 * are merged. */
static void add_groups(group_builder *builder, fmmd_target_group *target, int32_t first,
                       int32_t end)
{
    fmmd_distant *distant = builder->distant;
    const double targets = target->kind == FMMD_OWN_POINTS
                               ? builder->tree->boxes[target->box].targets.count
                               : builder->surface;
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        const int32_t begin = (int32_t)builder->groups[first].first[kind];
        const fmmd_span span = {begin, (int32_t)builder->groups[end].first[kind] - begin};
        builder->failed |=
            builder->n_spans[kind] == INT32_MAX ||
            !fmmd_reserve(&distant->spans[kind], builder->n_spans[kind] + 1U, sizeof span);
        if (span.count == 0 || builder->failed)
            continue;
        distant->pairs += targets * span.count;
        fmmd_span *next = distant->spans[kind] + builder->n_spans[kind];
        if (target->spans[kind].count > 0 && fmmd_span_end(next[-1]) == span.first) {
            next[-1].count += span.count;
        } else {
            *next = span;
            target->spans[kind].count++;
            builder->n_spans[kind]++;
        }
    }
}

/* Makes a box a target group, on which the source groups in the `far` boxes act. If the plan has a
 * range, the groups beyond it are left out. */
static void add_target(group_builder *builder, int32_t index)
{
    fmmd_distant *distant = builder->distant;
    const fmmd_cube *cube = &builder->tree->cubes[index];
    const double range = builder->plan->tuning.range / builder->plan->parameter.decay;
    builder->failed |=
        !fmmd_reserve(&distant->targets, distant->n_targets + 1U, sizeof *distant->targets);
    if (builder->failed)
        return;
    fmmd_target_group *target = &distant->targets[distant->n_targets++];
    *target =
        (fmmd_target_group){index,
                            kind_of(builder, index, builder->tree->boxes[index].targets.count),
                            {{builder->n_spans[0], 0}, {builder->n_spans[1], 0}}};
    for (int32_t i = 0; i < builder->n_far; i++) {
        const fmmd_span groups = builder->groups_in[builder->far[i]];
        if (builder->plan->tuning.range == 0)
            add_groups(builder, target, groups.first, fmmd_span_end(groups));
        else if (gap_between(cube, &builder->tree->cubes[builder->far[i]]) < range)
            for (int32_t g = groups.first; g < fmmd_span_end(groups); g++)
                if (gap_between(cube, &builder->groups[g].cube) < range)
                    add_groups(builder, target, g, g + 1);
    }
}

static void list_targets(group_builder *builder, int32_t index)
{
    const fmmd_box *box = &builder->tree->boxes[index];
    const int32_t inherited = builder->n_far;
    if (box->targets.count == 0 || builder->failed)
        return;
    add_lists(builder, index);
    if (is_group(builder, box))
        add_target(builder, index);
    else
        for (int c = 0; c < fmmd_child_count(box); c++)
            list_targets(builder, box->first_child + c);
    builder->n_far = inherited;
}

static fmmd_status link_groups(group_builder *builder, fmmd_error *error)
{
    fmmd_distant *distant = builder->distant;
    list_sources(builder, 0);
    builder->groups_in = fmmd_alloc_zeroed(builder->tree->n_boxes, sizeof *builder->groups_in);
    builder->failed |= !builder->groups_in;
    FMMD_TRY(share_sources(builder, error));
    for (int32_t g = 0; g < builder->n_groups; g++)
        locate(builder, g);
    list_targets(builder, 0);

    double totals[2] = {distant->pairs, distant->n_targets};
    fmmd_combine(builder->plan->comm, totals, 2, FMMD_SUM);
    distant->all_pairs = totals[0];
    distant->fewer_groups = fmin(totals[1], builder->n_groups);
    return agree(builder, error);
}

fmmd_status fmmd_distant_link(fmmd_distant *distant, const fmmd_plan *plan, int top, int surface,
                              fmmd_error *error)
{
    *distant = (fmmd_distant){0};
    group_builder builder = {distant, plan, &plan->graph.tree, top, .surface = surface};
    const fmmd_status status = link_groups(&builder, error);
    fmmd_free(builder.groups);
    fmmd_free(builder.groups_in);
    fmmd_free(builder.far);
    return status;
}

/* ---- Coordinates ---- */

void fmmd_surface_around(const fmmd_plan *plan, int32_t box, double *xyz, size_t step,
                         size_t stride)
{
    const fmmd_level_operators *ops = fmmd_operators_at(plan, plan->graph.tree.boxes[box].level);
    const fmmd_packed_surface *packed = &ops->surface;
    const fmmd_cube *cube = &plan->graph.tree.cubes[box];
    for (size_t a = 0; a < 3; a++)
        for (int i = 0; i < packed->count; i++)
            xyz[a * stride + i * step] =
                cube->centre[a] + cube->half_width * fmmd_real_get(packed->xyz,
                                                                   a * packed->stride + i,
                                                                   ops->precision);
}

fmmd_status fmmd_distant_place(fmmd_distant *distant, const fmmd_plan *plan, fmmd_error *error)
{
    const fmmd_tree *tree = &plan->graph.tree;
    bool ok = true;
    for (fmmd_point_set *set = distant->points; set < distant->points + FMMD_GROUP_KINDS; set++)
        ok &= (set->xyz = fmmd_alloc_zeroed(3 * set->stride, sizeof(double))) != NULL;
    FMMD_TRY(fmmd_agree_on_memory(plan->comm, ok, "the distant field", error));

    for (int32_t i = 0; i < distant->n_sources; i++) {
        const fmmd_source_group *group = &distant->sources[i];
        const size_t stride = distant->points[group->kind].stride;
        double *xyz = distant->points[group->kind].xyz + group->points.first;
        if (group->kind == FMMD_SURFACE_POINTS)
            fmmd_surface_around(plan, group->box, xyz, 1, stride);
        for (size_t a = 0; a < 3 && group->kind == FMMD_OWN_POINTS; a++)
            memcpy(xyz + a * stride,
                   tree->sources.xyz + a * tree->sources.stride +
                       tree->boxes[group->box].sources.first,
                   group->points.count * sizeof *xyz);
    }
    for (fmmd_point_set *set = distant->points; set < distant->points + FMMD_GROUP_KINDS; set++)
        fmmd_combine(plan->comm, set->xyz, (int)(3 * set->stride), FMMD_SUM);
    return FMMD_OK;
}
