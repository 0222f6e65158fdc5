/* An operator set: all that is precomputed for a kernel and an accuracy. It is immutable. */
#ifndef FMMD_OPERATORS_OPERATORS_H
#define FMMD_OPERATORS_OPERATORS_H

#include "base/control.h"
#include "lattice/far_images.h"
#include "operators/level.h"
#include "operators/spec.h"

typedef struct fmmd_operators {
    fmmd_operator_spec spec;
    fmmd_level_operators *levels; /* the largest boxes first */
    double *far_table;            /* if the spec has a lattice; see lattice/far_images.h */
} fmmd_operators;

/* What the table of a spec with a lattice holds. */
fmmd_far_request fmmd_far_request_of(const fmmd_operator_spec *spec);

/* The basis that a spec leads to on one of its levels. Meaningless if the pool has failed. */
fmmd_basis fmmd_basis_for(fmmd_pool *pool, const fmmd_operator_spec *spec, int level,
                          const fmmd_control *control);

/* Levels with a twin in `donor`, which may be NULL, are copied from it. On failure the set must
 * still be freed. */
fmmd_status fmmd_operators_build(fmmd_operators *operators, const fmmd_operator_spec *spec,
                                 const fmmd_operators *donor, const fmmd_control *control,
                                 fmmd_error *error);
void fmmd_operators_free(fmmd_operators *operators);
size_t fmmd_operators_bytes(const fmmd_operators *operators);

typedef struct fmmd_level_sizes {
    int32_t order, rank, degree, size;
} fmmd_level_sizes;

/* Starts a level's operators from their sizes and the class of each quad of modes. The levels of
 * smaller boxes must have been started. */
bool fmmd_operators_init_level(fmmd_operators *operators, int level, fmmd_level_sizes sizes,
                               const int32_t *parity);

#endif
