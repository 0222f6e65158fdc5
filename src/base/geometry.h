/* The points of a plan, as the caller gives them. */
#ifndef FMMD_BASE_GEOMETRY_H
#define FMMD_BASE_GEOMETRY_H

#include <stddef.h>

typedef struct fmmd_geometry {
    size_t n_sources, n_targets;
    const double *sources;
    const double *targets; /* NULL if the targets are the sources */
} fmmd_geometry;

#endif
