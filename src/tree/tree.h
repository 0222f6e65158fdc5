/* A linear octree over sources and targets.
 *
 * Boxes are stored level by level, in Morton order within a level, and only if they hold a point.
 * The points of a box are consecutive. Box 0 is the root; as it is nobody's child or colleague, 0
 * also means "none". Every centre is an exact float64, so the geometry between boxes is exactly
 * what the operators assume, however far from the origin or deep in the tree they are.
 */
#ifndef FMMD_TREE_TREE_H
#define FMMD_TREE_TREE_H

#include "base/control.h"
#include "base/span.h"

#include <fmmd/types.h>

enum { FMMD_MAX_DEPTH = 100, FMMD_COLLEAGUES = 27, FMMD_SELF = 13 };

/* Points as the caller has them: every `step`th row of [][3]. */
typedef struct fmmd_points {
    const double *xyz;
    int32_t count;
    int step;
} fmmd_points;

/* Points in the tree's order. */
typedef struct fmmd_point_set {
    int32_t count;
    size_t stride;
    double *xyz;    /* [3][stride], zero past `count` */
    int32_t *order; /* the caller's index of each point */
} fmmd_point_set;

typedef struct fmmd_cube {
    double centre[3];
    double half_width;
} fmmd_cube;

typedef struct fmmd_box {
    int32_t parent, first_child;
    int32_t children; /* bit o: there is a child in octant o */
    int32_t octant;   /* bit a: the upper half of the parent along axis a */
    int32_t level;
    int32_t coincident; /* a crowded leaf whose points are all one and the same */
    fmmd_span sources, targets;
} fmmd_box;

/* Over MPI a tree holds only one rank's share of the points, and the spans of a box cover that
 * share. These are the box's counts over all ranks. */
typedef struct fmmd_box_totals {
    int32_t sources, points; /* capped at INT32_MAX; `points` is as for fmmd_box_points */
    bool is_local;           /* all its points are on this rank, which alone may split it */
    /* Where the box's data is kept: the rank, the box's number on that rank, and the place of its
     * first source there. The children of a local box inherit the rank, and are numbered as they
     * are made. */
    int32_t home, address, first;
} fmmd_box_totals;

typedef struct fmmd_tree {
    int32_t n_boxes, depth;
    int32_t level_start[FMMD_MAX_DEPTH + 2];
    fmmd_box *boxes;
    fmmd_cube *cubes;
    /* Each box's colleagues: the boxes of its level that touch it. The one at offset (x, y, z) is
     * in column (x + 1) + 3 (y + 1) + 9 (z + 1), so column FMMD_SELF is the box itself. */
    int32_t (*colleagues)[FMMD_COLLEAGUES];
    fmmd_box_totals *totals;  /* NULL if the tree has all the points */
    bool targets_are_sources; /* the targets are the sources, and share their arrays */
    fmmd_point_set sources, targets;
} fmmd_tree;

typedef struct fmmd_tree_params {
    fmmd_cube root; /* from fmmd_root_around */
    int leaf_size, depth;
    bool balance; /* split until adjacent leaves differ by one level at most */
    /* The faces of a periodic cell, in pairs. A box that one cuts has images in the rest of its
     * volume, and those crowd it as its own points do. */
    int n_walls;
    struct {
        double normal[3], low, high;
    } walls[3];
} fmmd_tree_params;

/* Makes room for `count` boxes, and keeps those that there are. False if memory is short. */
bool fmmd_tree_reserve(fmmd_tree *tree, int64_t count, bool with_totals);

void fmmd_tree_free(fmmd_tree *tree);
size_t fmmd_tree_bytes(const fmmd_tree *tree);

/* The distance between the rows of a point set, and between those of its strengths and results. */
size_t fmmd_point_stride(int32_t count);

static inline const double *fmmd_point(const fmmd_points *points, int32_t index)
{
    return points->xyz + (size_t)3 * points->step * index;
}

static inline int fmmd_child_count(const fmmd_box *box)
{
    return __builtin_popcount((unsigned)box->children);
}

/* The number of a box's sources or of its targets, whichever is larger. */
static inline int32_t fmmd_box_points(const fmmd_box *box)
{
    return box->sources.count > box->targets.count ? box->sources.count : box->targets.count;
}

/* The same, over all ranks. */
static inline int32_t fmmd_population(const fmmd_tree *tree, int32_t box)
{
    return tree->totals ? tree->totals[box].points : fmmd_box_points(&tree->boxes[box]);
}

static inline bool fmmd_has_sources(const fmmd_tree *tree, int32_t box)
{
    return (tree->totals ? tree->totals[box].sources : tree->boxes[box].sources.count) > 0;
}

/* The octants of the colleague in `column` that touch the box itself, as bits. */
static inline unsigned fmmd_facing_octants(int column)
{
    static const unsigned upper[3] = {0xAA, 0xCC, 0xF0};
    unsigned octants = 0xFF;
    for (int a = 0; a < 3; a++, column /= 3)
        octants &= column % 3 == 0 ? upper[a] : column % 3 == 2 ? ~upper[a] : 0xFF;
    return octants;
}

#endif
