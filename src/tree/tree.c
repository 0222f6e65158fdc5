/* Finishing a tree that has grown: putting its boxes and its points in order. */
#include "tree/builder.h"

#include "base/error.h"
#include "base/memory.h"

enum { PARALLEL_BOXES = 64 };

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

void fmmd_tree_free(fmmd_tree *tree)
{
    fmmd_free(tree->boxes);
    fmmd_free(tree->cubes);
    fmmd_free(tree->colleagues);
    fmmd_free(tree->totals);
    fmmd_free(tree->sources.xyz);
    fmmd_free(tree->sources.order);
    if (!tree->targets_are_sources) {
        fmmd_free(tree->targets.xyz);
        fmmd_free(tree->targets.order);
    }
    *tree = (fmmd_tree){0};
}

size_t fmmd_tree_bytes(const fmmd_tree *tree)
{
    size_t bytes = fmmd_block_size(tree->boxes) + fmmd_block_size(tree->cubes) +
                   fmmd_block_size(tree->colleagues) + fmmd_block_size(tree->totals) +
                   fmmd_block_size(tree->sources.xyz) + fmmd_block_size(tree->sources.order);
    if (!tree->targets_are_sources)
        bytes += fmmd_block_size(tree->targets.xyz) + fmmd_block_size(tree->targets.order);
    return bytes;
}
