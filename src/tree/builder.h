/* Building a tree: in one call, or in steps, between which MPI ranks can agree on what to split.
 *
 * Boxes are split in rounds. A round's boxes are independent, so it runs in parallel, and appends
 * their children to the tree. Nothing depends on the number of threads. Each step returns whether
 * there was memory for it.
 */
#ifndef FMMD_TREE_BUILDER_H
#define FMMD_TREE_BUILDER_H

#include "tree/morton.h"

/* `targets` is NULL if they are the sources. On failure the tree must still be freed. */
fmmd_status fmmd_tree_build(fmmd_tree *tree, const fmmd_points *sources, const fmmd_points *targets,
                            const fmmd_tree_params *params, const fmmd_control *control,
                            fmmd_error *error);

/* A box that is being split, and the points that fall in each of its octants. */
typedef struct fmmd_division {
    int32_t box;
    unsigned octants; /* bits of those that get a child even if this rank has no point in them */
    fmmd_span sources[8], targets[8];
} fmmd_division;

typedef struct fmmd_builder {
    fmmd_tree *tree;
    const fmmd_tree_params *params;
    const fmmd_control *control;
    fmmd_curve sources, targets;
    fmmd_division *round;
    int32_t round_size;
    bool *chosen;
} fmmd_builder;

/* Starts a tree that is only a root. `root` has its counts over all ranks, or is NULL if all the
 * points are here. Close the builder and free the tree whatever the outcome. */
bool fmmd_builder_open(fmmd_builder *b, fmmd_tree *tree, const fmmd_points *sources,
                       const fmmd_points *targets, const fmmd_tree_params *params,
                       const fmmd_box_totals *root, const fmmd_control *control);

/* Splits local leaves until none is crowded or out of balance. */
bool fmmd_builder_grow(fmmd_builder *b);

/* Adds a leaf to the next round, which fmmd_builder_split carries out. */
bool fmmd_builder_order(fmmd_builder *b, int32_t box, unsigned octants);
bool fmmd_builder_split(fmmd_builder *b);

/* Sorts the boxes by level and along the Morton curve, and copies the points into the tree. */
bool fmmd_builder_finish(fmmd_builder *b);
void fmmd_builder_close(fmmd_builder *b);

/* Whether the centres of a cube's children would be exact, and their sizes far from underflow. */
bool fmmd_cube_divides(const fmmd_cube *cube);

#endif
