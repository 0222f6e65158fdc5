/* What a periodic plan has beyond the tree of its own points.
 *
 * The points are wrapped into one cell, and the plan sums their field as in free space. The images
 * of that cell then act in two ways.
 *
 * The near images are further sources, in a tree of their own with the same root. That tree is
 * split just where the plan's is, so its boxes join the plan's V lists and near field. An image of
 * a box that is far enough from all targets is not copied point by point: its inner surface stands
 * in for it, with the equivalent density of its multipole.
 *
 * All the other images act through one smooth kernel, that of lattice/far_images.h, from a block of
 * cubes around all the points to the same block.
 */
#ifndef FMMD_ENGINE_IMAGES_H
#define FMMD_ENGINE_IMAGES_H

#include "engine/distant.h"
#include "engine/graph.h"
#include "lattice/region.h"
#include "operators/operators.h"

/* Starts as {0}, which is free space. */
typedef struct fmmd_cell {
    fmmd_lattice lattice;
    double middles[3];  /* of the brick that the points were wrapped into, along its directions */
    double coincidence; /* points nearer than this are a lattice vector apart, to within rounding */
    fmmd_region region; /* of the wrapped points of all ranks */
    double image_points, image_pairs; /* on this rank, as last equipped; for the cost model */
} fmmd_cell;

enum { FMMD_SENT, FMMD_RECEIVED };

/* A rank sends to each rank, itself included, the "originals" of the image points that are near
 * that rank's targets. The receiver shifts each original by one or more lattice vectors. */
typedef struct fmmd_originals {
    int32_t n_groups;
    fmmd_source_group *groups; /* that are sent; their points are numbered rank after rank */
    int32_t totals[2];         /* of the points that are sent, and received */
    int32_t *counts[2];        /* the same for each rank */
} fmmd_originals;

typedef struct fmmd_far_block {
    fmmd_cube first;             /* the cube in the lowest corner */
    int cubes[3];                /* their number along x, y and z */
    int level;                   /* whose operators serve them */
    const fmmd_operators *table; /* NULL if the far images are screened away */
    int32_t *places;             /* of each point of the inner surface, as a step in the table */
    /* The function (sinh(decay r) / (decay r) - 1) / decay^2, which is r^2 / 6 without a decay: at
     * those points, and as a polynomial. */
    double *bowl_values, *bowl_terms;
} fmmd_far_block;

/* Starts as {0}. */
typedef struct fmmd_images {
    fmmd_originals originals;
    fmmd_graph graph; /* without lists. The `order` of its sources gives each one's original */
    /* For each of the plan's boxes with targets, the image boxes at and around it, as in fmmd_tree;
     * -1 where there is none. */
    int32_t (*colleagues)[FMMD_COLLEAGUES];
    int32_t *twins; /* for each image box, the plan's box in the same place, or 0 */
    fmmd_far_block far;
} fmmd_images;

/* Frees all but the far block's table. */
void fmmd_images_free(fmmd_images *images);
size_t fmmd_images_bytes(const fmmd_images *images);

/* The image boxes in the cells of tree/lists.h around one of the plan's boxes, or -1. */
void fmmd_image_cells(const fmmd_images *images, int32_t parent, int32_t cells[FMMD_CELLS]);

static inline int fmmd_far_cube_count(const fmmd_far_block *far)
{
    return far->cubes[0] * far->cubes[1] * far->cubes[2];
}

static inline int32_t fmmd_image_boxes_at(const fmmd_images *images, int level)
{
    const fmmd_tree *tree = &images->graph.tree;
    return level <= tree->depth ? tree->level_start[level + 1] - tree->level_start[level] : 0;
}

#endif
