/* Interactions of particles with particles and with surfaces, for any kernel.
 *
 * Particles are stored in float64 and in the caller's coordinates. These functions move them into
 * the frame of a box, round them to the working precision, run a pair loop, and add the results
 * back in float64.
 */
#ifndef FMMD_KERNELS_INTERACT_H
#define FMMD_KERNELS_INTERACT_H

#include "base/control.h"
#include "base/span.h"
#include "kernels/context.h"

/* P2P for the targets of one box. */
typedef struct fmmd_neighbourhood {
    fmmd_frame frame;
    double guard; /* nearer pairs, in the frame's units, are summed one by one in float64 */
    fmmd_span targets;
    fmmd_span inside;         /* the sources in the box */
    const fmmd_span *outside; /* those around it */
    int n_outside;
    bool mutual; /* the targets are the sources, and the box acts on `outside` in return */
    const fmmd_control *control;
} fmmd_neighbourhood;

/* The points of a box's inner surface, in its frame and in the working precision. A set of values
 * on the surface has one row of `stride` numbers for each component of the translation kernel. */
typedef struct fmmd_packed_surface {
    const void *xyz; /* rows of x, y, z and |x|^2; the padding repeats a point */
    int count, stride;
    int values;               /* the numbers in one set of values, with padding */
    fmmd_parameter parameter; /* the one that this level's operators were made for */
} fmmd_packed_surface;

typedef struct fmmd_interactions {
    size_t scratch_bytes; /* `collect` needs room for [rhs] sets of values beyond these */
    void (*p2p)(const fmmd_eval_context *context, const fmmd_near_loops *loops,
                const fmmd_neighbourhood *around, void *scratch);

    /* For P2L. Adds the sources' field at the surface's points to [rhs] sets of values. */
    void (*collect)(const fmmd_eval_context *context, const fmmd_surface_loop *loop,
                    fmmd_frame frame, fmmd_span sources, const fmmd_packed_surface *surface,
                    double *values, void *scratch);

    /* For M2P. Adds the outputs of [rhs] densities on the surface to the targets. */
    void (*emit)(const fmmd_eval_context *context, const fmmd_surface_loop *loop, fmmd_frame frame,
                 fmmd_span targets, const fmmd_packed_surface *surface, const void *values,
                 void *scratch);

    /* Copies `count` numbers, which fill whole vectors, to the working precision. Zeroes `from`. */
    void (*drain)(double *from, void *to, int count);
} fmmd_interactions;

FMMD_DECLARE_VARIANTS(fmmd_interactions, fmmd_interactions);

static inline const fmmd_interactions *fmmd_interactions_for(fmmd_isa isa,
                                                             fmmd_arithmetic precision)
{
    static const fmmd_interactions *const variants[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT] =
        FMMD_VARIANTS(fmmd_interactions);
    return variants[isa][precision];
}

#endif
