/* What all the interactions of an evaluation share: the kernel, the points, and the layout of their
 * strengths and results. */
#ifndef FMMD_KERNELS_CONTEXT_H
#define FMMD_KERNELS_CONTEXT_H

#include "kernels/kernel.h"

#include <stdint.h>

/* The strengths or the results of a point, as real components. */
typedef struct fmmd_components {
    unsigned fields;
    int count;
    struct {
        int field;       /* its row in fmmd_inputs or fmmd_outputs */
        int derivatives; /* of that field */
        int index;       /* within the field, as the caller lays it out */
    } component[FMMD_MAX_COMPONENTS];
    int parts;              /* 2 if they are complex, and otherwise 1 */
    const fmmd_term *terms; /* of all the kernel's inputs, or of all its outputs */
} fmmd_components;

/* Points, with strengths in `in` and results in `out`, as rows that are `stride` apart. */
typedef struct fmmd_particles {
    const double *xyz; /* [3] */
    const double *in;  /* [right-hand side][component] */
    double *out;       /* [right-hand side][component] */
    size_t stride;
} fmmd_particles;

/* Strengths and results are scaled as if lengths were measured in multiples of `unit`. */
typedef struct fmmd_eval_context {
    const fmmd_kernel *kernel;
    fmmd_parameter parameter; /* in the caller's coordinates */
    double unit;
    double coincidence; /* pairs that are nearer than this along every axis count as equal */
    fmmd_components in, out;
    int rhs;
    fmmd_particles sources, targets;
} fmmd_eval_context;

/* Lists the real components of `fields`, which are bits of inputs if `is_input`, and otherwise of
 * outputs. */
fmmd_components fmmd_components_of(const fmmd_kernel *kernel, unsigned fields, bool is_input);

/* The real component that a term belongs to, or -1 if its field is not among `components`. The
 * imaginary part of a complex one is the next. */
int fmmd_component_of(const fmmd_components *components, const fmmd_term *term);

/* Adds the field of one source to one target, at any distance but that of coincidence, in float64.
 */
void fmmd_close_pair(const fmmd_eval_context *context, int32_t target, int32_t source);

/* The coordinates in which a box is [-1, 1]^3. */
typedef struct fmmd_frame {
    const double *centre;
    double half_width;
} fmmd_frame;

/* The radius of softening in the frame's units, with a margin for rounding; or 0. */
static inline double fmmd_softening_in(const fmmd_eval_context *context, fmmd_frame frame)
{
    return context->parameter.softness > 0 ? 1.01 / (context->parameter.softness * frame.half_width)
                                           : 0;
}

/* A guard, in the frame's units, raised so that fmmd_close_pair sees every pair that counts as
 * equal. */
static inline double fmmd_guard_in(const fmmd_eval_context *context, double guard, fmmd_frame frame)
{
    const double least = 2 * context->coincidence / frame.half_width;
    return guard > least ? guard : least;
}

#endif
