/* The points of a plan, as the caller gives them. */
#ifndef FMMD_BASE_GEOMETRY_H
#define FMMD_BASE_GEOMETRY_H

#include "base/memory.h"

typedef struct fmmd_geometry {
    size_t n_sources, n_targets;
    const double *sources;
    const double *targets; /* NULL if the targets are the sources */
    /* For stored points that were wrapped into a cell: the distance below which two count as equal.
     * It follows from the coordinates that they first had. Otherwise 0. */
    double coincidence;
} fmmd_geometry;

/* For a geometry that owns its arrays. */
static inline void fmmd_geometry_free(fmmd_geometry *geometry)
{
    fmmd_free((void *)geometry->sources);
    fmmd_free((void *)geometry->targets);
    *geometry = (fmmd_geometry){0};
}

#endif
