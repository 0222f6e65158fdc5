/* The distant field: the pairs of points that are well separated above the plan's top level.
 *
 * A box that is many wavelengths or screening lengths wide has no affordable expansion, so
 * expansions begin only at a lower level, the top. The interactions of the V, W and X lists above
 * that level are summed directly, in float64, between groups of points. A group is a box of the top
 * level, or a leaf above it. If a group has more points than a box's inner surface, that surface
 * stands in for them: as equivalent sources from its multipole, or as check points for its local.
 * So one loop does the work of P2P, M2P, P2L and a one-off M2L.
 *
 * The cost grows with the number of occupied boxes, and not with the space between them. Over MPI,
 * every rank has the source groups of all ranks.
 */
#ifndef FMMD_ENGINE_DISTANT_H
#define FMMD_ENGINE_DISTANT_H

#include "tree/tree.h"

typedef enum fmmd_group_kind {
    FMMD_OWN_POINTS,     /* the group's own sources or targets */
    FMMD_SURFACE_POINTS, /* the inner surface of its box, in their place */
    FMMD_GROUP_KINDS
} fmmd_group_kind;

typedef struct fmmd_source_group {
    int32_t box;
    fmmd_group_kind kind;
    fmmd_span points; /* among those of its kind */
} fmmd_source_group;

typedef struct fmmd_target_group {
    int32_t box;
    fmmd_group_kind kind;
    fmmd_span spans[FMMD_GROUP_KINDS]; /* its entries in each of fmmd_distant.spans */
} fmmd_target_group;

/* Starts as {0}, which is a plan without a distant field. */
typedef struct fmmd_distant {
    int32_t n_sources, n_targets; /* groups on this rank */
    fmmd_source_group *sources;
    fmmd_target_group *targets;

    /* For each kind, the points of the source groups of all ranks. They have no `order`. */
    fmmd_point_set points[FMMD_GROUP_KINDS];
    /* For each kind, the spans of those points that act on each target group in turn. */
    fmmd_span *spans[FMMD_GROUP_KINDS];

    double pairs, all_pairs; /* of points to be summed: on this rank, and on all */
    double fewer_groups; /* the smaller of the numbers of source and target groups, on all ranks */
} fmmd_distant;

void fmmd_distant_free(fmmd_distant *distant);
size_t fmmd_distant_bytes(const fmmd_distant *distant);

#endif
