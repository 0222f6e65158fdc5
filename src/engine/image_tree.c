/* The image tree grows a level at a time. An image box is split if it touches a box of the plan
 * that has targets and is split, however many points it has. Every image point is then either in a
 * V list of one of a leaf's ancestors, or in one of the 27 boxes at and around the leaf. So there
 * are no W or X lists. */
#include "engine/image_tree.h"

#include "base/memory.h"
#include "tree/builder.h"

#include <string.h>

static bool is_parent_with_targets(const fmmd_box *box)
{
    return box->children && box->targets.count > 0;
}

/* Splits the image boxes of one level, which start at `first`. */
static bool split_level(fmmd_builder *builder, const fmmd_plan *plan, int level, int32_t first)
{
    const fmmd_tree *own = &plan->graph.tree;
    const int32_t count = builder->tree->n_boxes - first;
    bool *is_wanted = fmmd_alloc_zeroed(count, sizeof *is_wanted), ok = is_wanted;
    for (int32_t box = own->level_start[level]; ok && box < own->level_start[level + 1]; box++)
        for (int column = 0; column < FMMD_COLLEAGUES && is_parent_with_targets(&own->boxes[box]);
             column++)
            if (plan->images.colleagues[box][column] >= 0)
                is_wanted[plan->images.colleagues[box][column] - first] = true;
    for (int32_t i = 0; ok && i < count; i++)
        ok = !is_wanted[i] || fmmd_builder_order(builder, first + i, 0);
    fmmd_free(is_wanted);
    return ok && fmmd_builder_split(builder);
}

static void link_children(fmmd_plan *plan, int32_t parent)
{
    const fmmd_box *box = &plan->graph.tree.boxes[parent];
    int32_t cells[FMMD_CELLS], child = box->first_child;
    fmmd_image_cells(&plan->images, parent, cells);
    for (unsigned left = box->children; left; left &= left - 1, child++)
        for (int column = 0; column < FMMD_COLLEAGUES; column++)
            plan->images.colleagues[child][column] =
                cells[fmmd_cell_of_child(__builtin_ctz(left)) +
                      fmmd_cell_step(column % 3 - 1, column / 3 % 3 - 1, column / 9 - 1)];
}

static void find_twins(fmmd_plan *plan)
{
    const fmmd_tree *tree = &plan->images.graph.tree;
    int32_t *twins = plan->images.twins;
    for (int32_t i = 1; i < tree->n_boxes; i++) {
        const fmmd_box *box = &tree->boxes[i],
                       *parent = &plan->graph.tree.boxes[twins[box->parent]];
        if ((box->parent == 0 || twins[box->parent]) && parent->children >> box->octant & 1)
            twins[i] = parent->first_child +
                       __builtin_popcount(parent->children & ((1U << box->octant) - 1));
    }
}

static bool grow(fmmd_builder *builder, fmmd_plan *plan)
{
    const fmmd_tree *own = &plan->graph.tree;
    memset(plan->images.colleagues, -1, own->n_boxes * sizeof *plan->images.colleagues);
    plan->images.colleagues[0][FMMD_SELF] = 0;
    for (int32_t level = 0, first = 0; level < own->depth; level++) {
        const int32_t end = builder->tree->n_boxes;
        if (!split_level(builder, plan, level, first))
            return false;
        first = end;
        for (int32_t box = own->level_start[level]; box < own->level_start[level + 1]; box++)
            if (is_parent_with_targets(&own->boxes[box]))
                link_children(plan, box);
    }
    return true;
}

/* The boxes are made level by level and in order, so finishing the tree keeps their numbers. */
bool fmmd_build_image_tree(fmmd_plan *plan, const fmmd_image_points *points,
                           const fmmd_control *control)
{
    fmmd_images *images = &plan->images;
    fmmd_tree *tree = &images->graph.tree;
    const fmmd_tree_params params = {.root = plan->graph.tree.cubes[0], .depth = FMMD_MAX_DEPTH};
    images->colleagues = fmmd_alloc(plan->graph.tree.n_boxes, sizeof *images->colleagues);
    fmmd_builder builder;
    const bool ok = fmmd_builder_open(&builder, tree, &(fmmd_points){points->xyz, points->count, 1},
                                      NULL, &params, NULL, control) &&
                    images->colleagues && grow(&builder, plan) && fmmd_builder_finish(&builder);
    fmmd_builder_close(&builder);
    images->twins = ok ? fmmd_alloc_zeroed(tree->n_boxes, sizeof *images->twins) : NULL;
    if (!images->twins)
        return false;
    find_twins(plan);
    for (int32_t i = 0; i < points->count; i++)
        tree->sources.order[i] = points->originals[tree->sources.order[i]];
    return true;
}

double fmmd_image_pairs(const fmmd_plan *plan)
{
    const fmmd_schedule *schedule = &plan->graph.schedule;
    double pairs = 0;
    for (const int32_t *leaf = schedule->leaves; leaf < schedule->leaves + schedule->n_leaves;
         leaf++)
        for (int column = 0; column < FMMD_COLLEAGUES; column++) {
            const int32_t other = plan->images.colleagues[*leaf][column];
            if (other >= 0)
                pairs += (double)plan->images.graph.tree.boxes[other].sources.count *
                         plan->graph.tree.boxes[*leaf].targets.count;
        }
    return pairs;
}
