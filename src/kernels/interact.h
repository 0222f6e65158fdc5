/* Interactions of particles with particles and with surfaces, for any kernel.
 *
 * Particles stay in float64 and in the caller's coordinates. These functions move them into the
 * frame of a box, round them to the working precision, sweep, and add the results back in float64.
 */
#ifndef FMMD_KERNELS_INTERACT_H
#define FMMD_KERNELS_INTERACT_H

#include "base/control.h"
#include "base/span.h"
#include "kernels/kernel.h"

/* The strengths or the results of a point, as real components. */
typedef struct fmmd_components {
    unsigned fields;
    int count;
    struct {
        int field;       /* its row in fmmd_inputs or fmmd_outputs */
        int derivatives; /* of that field */
        int index;       /* within the field, as the caller lays it out */
        int of, axis;    /* the kernel's component, and the axis of a first derivative */
    } component[FMMD_MAX_OUT];
} fmmd_components;

/* Points, with strengths in `in` and results in `out`, as rows that are `stride` apart. */
typedef struct fmmd_particles {
    const double *xyz; /* [3] */
    const double *in;  /* [right-hand side][component] */
    double *out;       /* [right-hand side][component] */
    size_t stride;
} fmmd_particles;

/* What all the interactions of an apply share. Strengths and results count lengths in `unit`. */
typedef struct fmmd_physics {
    const fmmd_kernel *kernel;
    fmmd_parameter parameter; /* in the caller's coordinates */
    double unit;
    fmmd_components in, out;
    int rhs;
    fmmd_particles sources, targets;
} fmmd_physics;

/* The coordinates in which a box is [-1, 1]^3. */
typedef struct fmmd_frame {
    const double *centre;
    double half_width;
} fmmd_frame;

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

/* 1, x, y, z and |x|^2 */
enum { FMMD_MONOMIALS = 5 };

/* Points around a box, in its frame and in the working precision. The values on a surface are
 * [component] rows, and on the outer one then [component][FMMD_MONOMIALS] for a polynomial. */
typedef struct fmmd_shell {
    const void *xyz; /* rows of x, y, z and |x|^2; the padding repeats a point */
    int count, stride;
    int values;               /* in all, with padding */
    int monomials;            /* how many are in use */
    fmmd_parameter parameter; /* that the shell's operators were made for */
} fmmd_shell;

typedef struct fmmd_interactions {
    size_t scratch_bytes; /* `collect` also needs room after these for the values that it adds */
    void (*p2p)(const fmmd_physics *physics, const fmmd_sweeps *sweeps,
                const fmmd_neighbourhood *around, void *scratch);

    /* Adds the field of the sources on the shell, and their moments, to [rhs] sets of values. */
    void (*collect)(const fmmd_physics *physics, const fmmd_sweeps *sweeps, fmmd_frame frame,
                    fmmd_span sources, const fmmd_shell *shell, double *values, void *scratch);

    /* Adds the field of [rhs] sets of densities on the shell, and their polynomials, to targets. */
    void (*emit)(const fmmd_physics *physics, const fmmd_sweeps *sweeps, fmmd_frame frame,
                 fmmd_span targets, const fmmd_shell *shell, const void *values, void *scratch);

    /* Rounds a whole number of vectors to the working precision, and zeroes `from`. */
    void (*drain)(double *from, void *to, int count);
} fmmd_interactions;

const fmmd_interactions *fmmd_interactions_for(fmmd_isa isa, fmmd_arithmetic precision);

/* `is_input` picks the table that `fields` refers to. */
fmmd_components fmmd_components_of(const fmmd_kernel *kernel, unsigned fields, bool is_input);

/* Adds the field of one source to one target, at any distance but zero, in float64. */
void fmmd_close_pair(const fmmd_physics *physics, int32_t target, int32_t source);

#endif
