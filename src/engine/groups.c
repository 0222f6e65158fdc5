#include "engine/groups.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* What all ranks know of a source group. It is all doubles, so that they can sum their lists. */
typedef struct published {
    fmmd_cube cube;
    double first[FMMD_GROUP_KINDS]; /* the points of each kind in all earlier groups */
} published;

typedef struct linker {
    fmmd_distant *distant;
    const fmmd_plan *plan;
    const fmmd_tree *tree;
    int top, surface;
    bool failed; /* for lack of memory */

    published *groups; /* along the curve, with one more at the end */
    int32_t n_groups;
    fmmd_span *groups_in; /* each box */
    int32_t *far;         /* the boxes that act on the box at hand, or on one of its ancestors */
    int32_t n_far, n_spans[FMMD_GROUP_KINDS];
} linker;

static bool is_group(const linker *l, const fmmd_box *box)
{
    return !box->children || box->level == l->top;
}

/* A surface's points are rounded to the caller's coordinates. Far from the origin that may move
 * them too much, and the group then keeps its own points. */
static fmmd_group_kind kind_of(const linker *l, int32_t box, int32_t count)
{
    const fmmd_cube *cube = &l->tree->cubes[box];
    const double offset =
        fmax(fabs(cube->centre[0]), fmax(fabs(cube->centre[1]), fabs(cube->centre[2])));
    const bool keeps_shape =
        100 * DBL_EPSILON * offset < l->plan->tuning.working_tolerance * cube->half_width;
    return l->tree->boxes[box].level == l->top && count > l->surface && keeps_shape
               ? FMMD_SURFACE_POINTS
               : FMMD_OWN_POINTS;
}

/* ---- Source groups ---- */

static void list_sources(linker *l, int32_t index)
{
    fmmd_distant *d = l->distant;
    const fmmd_box *box = &l->tree->boxes[index];
    if (box->sources.count == 0 || l->failed)
        return;
    if (!is_group(l, box)) {
        for (int c = 0; c < fmmd_child_count(box); c++)
            list_sources(l, box->first_child + c);
        return;
    }
    l->failed = !fmmd_reserve(&d->sources, d->n_sources + 1U, sizeof *d->sources);
    const fmmd_group_kind kind = kind_of(l, index, box->sources.count);
    if (!l->failed)
        d->sources[d->n_sources++] = (fmmd_source_group){
            index, kind, {0, kind == FMMD_OWN_POINTS ? box->sources.count : l->surface}};
}

static fmmd_status agree(const linker *l, fmmd_error *error)
{
    return fmmd_agree(l->plan->comm,
                      l->failed ? FMMD_FAIL_MEMORY(error, "the distant field") : FMMD_OK, error);
}

/* Ranks hold consecutive stretches of the curve, so their groups end to end follow the curve too.
 */
static fmmd_status publish_sources(linker *l, fmmd_error *error)
{
    fmmd_distant *d = l->distant;
    const int32_t before = (int32_t)fmmd_sum_before(l->plan->comm, d->n_sources);
    double total = d->n_sources;
    fmmd_combine(l->plan->comm, &total, 1, FMMD_SUM);
    l->n_groups = (int32_t)total;
    l->groups = fmmd_alloc_zeroed(l->n_groups + 1U, sizeof *l->groups);
    l->failed |= !l->groups;
    FMMD_TRY(agree(l, error));

    published *own = l->groups + before;
    for (int32_t i = 0; i < d->n_sources; i++) {
        own[i].cube = l->tree->cubes[d->sources[i].box];
        own[i + 1].first[d->sources[i].kind] = d->sources[i].points.count;
    }
    fmmd_combine(l->plan->comm, (double *)l->groups,
                 (int)((l->n_groups + 1U) * (sizeof *l->groups / sizeof(double))), FMMD_SUM);
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        for (int32_t g = 0; g < l->n_groups; g++)
            l->groups[g + 1].first[kind] += l->groups[g].first[kind];
        const double count = l->groups[l->n_groups].first[kind];
        if (count > INT32_MAX / (FMMD_MAX_BATCH * FMMD_MAX_IN) - 64)
            return FMMD_FAIL(error, FMMD_TOO_LARGE, "sources",
                             "%.0f sources are too far apart for expansions; use fewer", count);
        d->points[kind] =
            (fmmd_point_set){(int32_t)count, .stride = fmmd_point_stride((int32_t)count)};
    }
    for (int32_t i = 0; i < d->n_sources; i++)
        d->sources[i].points.first = (int32_t)own[i].first[d->sources[i].kind];
    return FMMD_OK;
}

/* Enters a group in each box of this rank's tree that holds it. */
static void locate(linker *l, int32_t group)
{
    const fmmd_cube *cube = &l->groups[group].cube;
    for (int32_t index = 0;;) {
        const fmmd_box *box = &l->tree->boxes[index];
        if (l->groups_in[index].count++ == 0)
            l->groups_in[index].first = group;
        int octant = 0;
        for (int a = 0; a < 3; a++)
            octant |= (cube->centre[a] > l->tree->cubes[index].centre[a]) << a;
        if (l->tree->cubes[index].half_width <= cube->half_width || !(box->children >> octant & 1))
            return;
        index = box->first_child + __builtin_popcount(box->children & ((1U << octant) - 1));
    }
}

/* ---- Target groups ---- */

static void add_far(linker *l, const int32_t *boxes, int count)
{
    l->failed |= !fmmd_reserve(&l->far, (size_t)l->n_far + count + 1, sizeof *l->far);
    for (int i = 0; i < count && !l->failed; i++)
        l->far[l->n_far++] = boxes[i];
}

static void add_list(linker *l, const fmmd_list *list, int32_t box)
{
    add_far(l, list->items + list->start[box], fmmd_list_length(list, box));
}

/* Adds the lists of a box whose expansions would lie above the top. */
static void add_lists(linker *l, int32_t index)
{
    const fmmd_box *box = &l->tree->boxes[index];
    if (box->level >= 2 && box->level < l->top) {
        int32_t boxes[FMMD_CELLS];
        add_far(l, boxes, fmmd_v_list(l->tree, index, boxes));
        add_list(l, &l->plan->graph.lists.x, index);
        if (l->plan->foreign)
            add_list(l, &l->plan->foreign->graph.lists.x, index);
    }
    if (box->level + 1 < l->top)
        add_list(l, &l->plan->graph.lists.w, index);
}

static double gap_between(const fmmd_cube *a, const fmmd_cube *b)
{
    double gap = 0;
    for (int i = 0; i < 3; i++)
        gap =
            hypot(gap, fmax(fabs(a->centre[i] - b->centre[i]) - a->half_width - b->half_width, 0));
    return gap;
}

/* Has the source groups from `first` up to `end` act on a target group. */
static void add_groups(linker *l, fmmd_target_group *target, int32_t first, int32_t end)
{
    fmmd_distant *d = l->distant;
    const double targets =
        target->kind == FMMD_OWN_POINTS ? l->tree->boxes[target->box].targets.count : l->surface;
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        const int32_t begin = (int32_t)l->groups[first].first[kind];
        const fmmd_span span = {begin, (int32_t)l->groups[end].first[kind] - begin};
        l->failed |= l->n_spans[kind] == INT32_MAX ||
                     !fmmd_reserve(&d->spans[kind], l->n_spans[kind] + 1U, sizeof span);
        if (span.count == 0 || l->failed)
            continue;
        d->pairs += targets * span.count;
        fmmd_span *next = d->spans[kind] + l->n_spans[kind];
        if (target->spans[kind].count > 0 && fmmd_span_end(next[-1]) == span.first) {
            next[-1].count += span.count;
        } else {
            *next = span;
            target->spans[kind].count++;
            l->n_spans[kind]++;
        }
    }
}

/* Behind a decay, the groups beyond the plan's range are left out. */
static void add_target(linker *l, int32_t index)
{
    fmmd_distant *d = l->distant;
    const fmmd_cube *cube = &l->tree->cubes[index];
    const double range = l->plan->tuning.range / l->plan->parameter.decay;
    l->failed |= !fmmd_reserve(&d->targets, d->n_targets + 1U, sizeof *d->targets);
    if (l->failed)
        return;
    fmmd_target_group *target = &d->targets[d->n_targets++];
    *target = (fmmd_target_group){index,
                                  kind_of(l, index, l->tree->boxes[index].targets.count),
                                  {{l->n_spans[0], 0}, {l->n_spans[1], 0}}};
    for (int32_t i = 0; i < l->n_far; i++) {
        const fmmd_span groups = l->groups_in[l->far[i]];
        if (l->plan->tuning.range == 0)
            add_groups(l, target, groups.first, fmmd_span_end(groups));
        else if (gap_between(cube, &l->tree->cubes[l->far[i]]) < range)
            for (int32_t g = groups.first; g < fmmd_span_end(groups); g++)
                if (gap_between(cube, &l->groups[g].cube) < range)
                    add_groups(l, target, g, g + 1);
    }
}

static void list_targets(linker *l, int32_t index)
{
    const fmmd_box *box = &l->tree->boxes[index];
    const int32_t inherited = l->n_far;
    if (box->targets.count == 0 || l->failed)
        return;
    add_lists(l, index);
    if (is_group(l, box))
        add_target(l, index);
    else
        for (int c = 0; c < fmmd_child_count(box); c++)
            list_targets(l, box->first_child + c);
    l->n_far = inherited;
}

static fmmd_status link_groups(linker *l, fmmd_error *error)
{
    fmmd_distant *d = l->distant;
    list_sources(l, 0);
    l->groups_in = fmmd_alloc_zeroed(l->tree->n_boxes, sizeof *l->groups_in);
    l->failed |= !l->groups_in;
    FMMD_TRY(publish_sources(l, error));
    for (int32_t g = 0; g < l->n_groups; g++)
        locate(l, g);
    list_targets(l, 0);

    double totals[2] = {d->pairs, d->n_targets};
    fmmd_combine(l->plan->comm, totals, 2, FMMD_SUM);
    d->all_pairs = totals[0];
    d->fewer_groups = fmin(totals[1], l->n_groups);
    return agree(l, error);
}

fmmd_status fmmd_distant_link(fmmd_distant *distant, const fmmd_plan *plan, int top, int surface,
                              fmmd_error *error)
{
    *distant = (fmmd_distant){0};
    linker l = {distant, plan, &plan->graph.tree, top, .surface = surface};
    const fmmd_status status = link_groups(&l, error);
    fmmd_free(l.groups);
    fmmd_free(l.groups_in);
    fmmd_free(l.far);
    return status;
}

/* ---- Coordinates ---- */

void fmmd_surface_around(const fmmd_plan *plan, int32_t box, double *xyz, size_t stride)
{
    const fmmd_level_operators *ops = fmmd_operators_at(plan, plan->tuning.top);
    const fmmd_packed_surface *packed = &ops->surfaces[FMMD_INNER];
    const fmmd_cube *cube = &plan->graph.tree.cubes[box];
    for (size_t a = 0; a < 3; a++)
        for (int i = 0; i < packed->count; i++)
            xyz[a * stride + i] =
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
            fmmd_surface_around(plan, group->box, xyz, stride);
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
