/* For each rank and each near lattice vector, a walk down this rank's tree finds the largest boxes
 * whose images are well separated from that rank's targets. What is left is copied point by point.
 * The ranks then exchange those lists, and the coordinates of the originals. */
#include "engine/image_points.h"

#include "base/memory.h"
#include "engine/groups.h"
#include "lattice/far_images.h"

#include <string.h>

/* One image of a group. It is sent to another rank, so its members are all doubles. */
typedef struct image {
    double first, count; /* of the originals, among those for the same rank */
    double shift[3];
} image;

enum { IMAGE_NUMBERS = sizeof(image) / sizeof(double) };

typedef struct chooser {
    const fmmd_plan *plan;
    const fmmd_tree *tree;
    fmmd_originals *originals;
    double reach; /* beyond which a decay makes images negligible */
    double room;  /* for more image points */
    bool failed;  /* for lack of memory */

    fmmd_region *regions;                /* of each rank's targets */
    int rank;                            /* that is being served */
    int32_t (*places)[FMMD_GROUP_KINDS]; /* for each box, 1 + its first point for that rank, or 0 */

    image *images[2];         /* that are sent, and received */
    int32_t *image_counts[2]; /* for each rank */
    int32_t n_images[2];
} chooser;

static void add_image(chooser *c, int32_t box, fmmd_group_kind kind, int32_t count,
                      const double shift[3])
{
    fmmd_originals *originals = c->originals;
    c->room -= count;
    c->failed |=
        !fmmd_reserve(&originals->groups, originals->n_groups + 1U, sizeof *originals->groups) ||
        !fmmd_reserve(&c->images[FMMD_SENT], c->n_images[FMMD_SENT] + 1U, sizeof(image));
    if (c->failed || c->room < 0)
        return;
    if (!c->places[box][kind]) {
        c->places[box][kind] = 1 + originals->counts[FMMD_SENT][c->rank];
        originals->groups[originals->n_groups++] =
            (fmmd_source_group){box, kind, {originals->totals[FMMD_SENT], count}};
        originals->counts[FMMD_SENT][c->rank] += count;
        originals->totals[FMMD_SENT] += count;
    }
    c->images[FMMD_SENT][c->n_images[FMMD_SENT]++] =
        (image){c->places[box][kind] - 1, count, {shift[0], shift[1], shift[2]}};
    c->image_counts[FMMD_SENT][c->rank]++;
}

static void visit(chooser *c, int32_t index, const double shift[3])
{
    const fmmd_plan *plan = c->plan;
    const fmmd_box *box = &c->tree->boxes[index];
    const fmmd_region *targets = &c->regions[c->rank];
    fmmd_cube cube = c->tree->cubes[index];
    for (int x = 0; x < 3; x++)
        cube.centre[x] += shift[x];
    if (box->sources.count == 0 || c->failed || c->room < 0 ||
        fmmd_region_misses(targets, &plan->cell.lattice, cube.centre, cube.half_width + c->reach))
        return;

    const bool has_multipole = plan->operators && box->level >= plan->tuning.top;
    const int surface = has_multipole ? fmmd_operators_at(plan, box->level)->surface.count : 0;
    if (has_multipole && box->sources.count > surface && fmmd_surface_keeps_shape(plan, &cube) &&
        fmmd_surface_keeps_shape(plan, &c->tree->cubes[index]) &&
        fmmd_region_misses(targets, &plan->cell.lattice, cube.centre, 3 * cube.half_width))
        add_image(c, index, FMMD_SURFACE_POINTS, surface, shift);
    else if (!box->children || box->sources.count <= surface)
        add_image(c, index, FMMD_OWN_POINTS, box->sources.count, shift);
    else
        for (int child = 0; child < fmmd_child_count(box); child++)
            visit(c, box->first_child + child, shift);
}

/* The near vectors are those of the far block. But a decay may end the images sooner. */
static void serve_rank(chooser *c)
{
    const fmmd_lattice *lattice = &c->plan->cell.lattice;
    const fmmd_far_block *far = &c->plan->images.far;
    const double half_width = far->first.half_width;
    double furthest[3];
    for (int x = 0; x < 3; x++)
        furthest[x] = 2 * far->cubes[x] * half_width + fmin(2 * half_width, c->reach);
    fmmd_shifts shifts = fmmd_shifts_near(lattice, (const double[3]){0}, furthest, 0);
    c->room -= fmmd_shift_count(&shifts);
    memset(c->places, 0, c->tree->n_boxes * sizeof *c->places);
    while (c->room >= 0 && fmmd_next_shift(&shifts)) {
        const double *v = shifts.v;
        if ((shifts.n[0] || shifts.n[1] || shifts.n[2]) &&
            fmmd_is_near((const double[]){v[0] / half_width, v[1] / half_width, v[2] / half_width},
                         far->cubes))
            visit(c, 0, v);
    }
}

/* Returns whether there were too many. */
static bool choose(chooser *c)
{
    const fmmd_plan *plan = c->plan;
    const fmmd_point_set *targets = &c->tree->targets;
    const int ranks = fmmd_rank_count(plan->comm);
    c->regions[plan->comm ? plan->comm->rank : 0] =
        fmmd_region_of(&plan->cell.lattice, targets->xyz, targets->count, 1, targets->stride);
    fmmd_combine(plan->comm, (double *)c->regions, ranks * FMMD_REGION_NUMBERS, FMMD_SUM);
    for (c->rank = 0; c->rank < ranks; c->rank++)
        if (isfinite(c->regions[c->rank].reach[0][0]))
            serve_rank(c);
    double excess = -c->room;
    fmmd_combine(plan->comm, &excess, 1, FMMD_LARGEST);
    return excess > 0;
}

/* Fills counts[FMMD_RECEIVED] from counts[FMMD_SENT], and returns their sum. */
static int32_t share_counts(chooser *c, int32_t *counts[2])
{
    fmmd_comm *comm = c->plan->comm;
    counts[FMMD_RECEIVED][0] = counts[FMMD_SENT][0];
    if (comm)
        comm->exchange_counts(comm, counts[FMMD_SENT], counts[FMMD_RECEIVED]);
    int64_t total = 0;
    for (int rank = 0; rank < fmmd_rank_count(comm); rank++)
        total += counts[FMMD_RECEIVED][rank];
    c->failed |= total > INT32_MAX / 2;
    return c->failed ? 0 : (int32_t)total;
}

static void place_originals(const chooser *c, double *xyz)
{
    const fmmd_point_set *sources = &c->tree->sources;
    for (int32_t g = 0; g < c->originals->n_groups; g++) {
        const fmmd_source_group *group = &c->originals->groups[g];
        double *to = xyz + (size_t)3 * group->points.first;
        if (group->kind == FMMD_SURFACE_POINTS)
            fmmd_surface_around(c->plan, group->box, to, 3, 1);
        for (size_t i = 0; group->kind == FMMD_OWN_POINTS && i < (size_t)group->points.count; i++)
            for (size_t x = 0; x < 3; x++)
                to[3 * i + x] =
                    sources
                        ->xyz[x * sources->stride + c->tree->boxes[group->box].sources.first + i];
    }
}

/* `xyz` has the originals that were received. */
static bool make_points(const chooser *c, const image *images, const double *xyz,
                        fmmd_image_points *points)
{
    double count = 0;
    for (int32_t i = 0; i < c->n_images[FMMD_RECEIVED]; i++)
        count += images[i].count;
    if (count > INT32_MAX / 2)
        return false;
    points->xyz = fmmd_alloc((size_t)count, sizeof(double[3]));
    points->originals = fmmd_alloc((size_t)count, sizeof *points->originals);
    if (!points->xyz || !points->originals)
        return false;
    double *to = points->xyz;
    for (int32_t rank = 0, before = 0; rank < fmmd_rank_count(c->plan->comm);
         before += c->originals->counts[FMMD_RECEIVED][rank++])
        for (int32_t left = c->image_counts[FMMD_RECEIVED][rank]; left > 0; left--, images++)
            for (int32_t i = before + (int32_t)images->first, end = i + (int32_t)images->count;
                 i < end; i++) {
                points->originals[points->count++] = i;
                for (size_t x = 0; x < 3; x++)
                    *to++ = xyz[(size_t)3 * i + x] + images->shift[x];
            }
    return true;
}

static fmmd_status agree(const chooser *c, bool has_memory, fmmd_error *error)
{
    return fmmd_agree_on_memory(c->plan->comm, has_memory && !c->failed, "the cell's images",
                                error);
}

static fmmd_status exchange(chooser *c, fmmd_image_points *points, fmmd_error *error)
{
    fmmd_comm *comm = c->plan->comm;
    fmmd_originals *originals = c->originals;
    originals->totals[FMMD_RECEIVED] = share_counts(c, originals->counts);
    c->n_images[FMMD_RECEIVED] = share_counts(c, c->image_counts);
    double *sent = fmmd_alloc(originals->totals[FMMD_SENT], sizeof(double[3]));
    double *received = fmmd_alloc(comm ? originals->totals[FMMD_RECEIVED] : 0, sizeof(double[3]));
    c->images[FMMD_RECEIVED] = fmmd_alloc(comm ? c->n_images[FMMD_RECEIVED] : 0, sizeof(image));
    fmmd_status status = agree(c, sent && received && c->images[FMMD_RECEIVED], error);
    if (status == FMMD_OK) {
        place_originals(c, sent);
        const double *xyz = fmmd_exchange(comm, sent, received, originals->counts, 3);
        const double *images =
            fmmd_exchange(comm, (double *)c->images[FMMD_SENT], (double *)c->images[FMMD_RECEIVED],
                          c->image_counts, IMAGE_NUMBERS);
        status = agree(c, make_points(c, (const image *)images, xyz, points), error);
    }
    fmmd_free(sent);
    fmmd_free(received);
    return status;
}

fmmd_status fmmd_choose_image_points(fmmd_plan *plan, double most, fmmd_image_points *points,
                                     fmmd_error *error)
{
    const fmmd_tree *tree = &plan->graph.tree;
    const int ranks = fmmd_rank_count(plan->comm), top = plan->tuning.top;
    chooser c = {plan, tree, &plan->images.originals,
                 /* Levels above the top are skipped, and with them all pairs this far apart. */
                 .reach = ldexp(tree->cubes[0].half_width, top > 2 ? 2 - top : 2),
                 .room = fmin(most, INT32_MAX / 4.0),
                 .regions = fmmd_alloc_zeroed(ranks, sizeof(fmmd_region)),
                 .places = fmmd_alloc(tree->n_boxes, sizeof *c.places)};
    bool has_memory = c.regions && c.places;
    for (int side = 0; side < 2; side++) {
        c.originals->counts[side] = fmmd_alloc_zeroed(ranks, sizeof(int32_t));
        c.image_counts[side] = fmmd_alloc_zeroed(ranks, sizeof(int32_t));
        has_memory &= c.originals->counts[side] && c.image_counts[side];
    }
    fmmd_status status = agree(&c, has_memory, error);
    if (status == FMMD_OK && !(points->are_too_many = choose(&c)))
        status = exchange(&c, points, error);
    fmmd_free(c.regions);
    fmmd_free(c.places);
    for (int side = 0; side < 2; side++) {
        fmmd_free(c.images[side]);
        fmmd_free(c.image_counts[side]);
    }
    return status;
}
