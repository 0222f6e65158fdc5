/* The vector pair loops, as their callers see them. kernels/loops.inc defines them.
 *
 * A pair loop takes every pair between two sets of points. The "held" points, usually those of one
 * leaf, are broadcast to all lanes, and kept in registers a few at a time. The "run" is a long
 * array, of the leaf's neighbours or of a surface, that is loaded one vector at a time. A loop
 * "pulls" if the run acts on the held points, and "pushes" if they act on the run.
 */
#ifndef FMMD_KERNELS_LOOPS_H
#define FMMD_KERNELS_LOOPS_H

#include "kernels/translation.h"

enum { FMMD_MAX_BATCH = 4 }; /* right-hand sides that share the work of a pair */

/* Points in the arithmetic of a variant. Rows are `stride` apart, and hold whole vectors. */
typedef struct fmmd_lanes {
    /* Rows of x, y and z. A run then has |x|^2, and held points have -2 x, -2 y, -2 z and |x|^2. */
    const void *xyz;
    const void *in; /* [right-hand side][component] rows of strengths */
    void *out;      /* [right-hand side][component] rows, added to */
    int count;
    ptrdiff_t stride;
    ptrdiff_t in_step, out_step; /* from one right-hand side to the next */
} fmmd_lanes;

/* The arguments of a pair loop. */
typedef struct fmmd_pair_job fmmd_pair_job;
struct fmmd_pair_job {
    fmmd_lanes held, run;
    int rhs;
    fmmd_parameter parameter; /* divided by the gain, which distances carry too */

    /* A guarded loop leaves out the pairs nearer than `guard`, and reports each to `on_close`, as
     * held point i and point j of the run. The run's first `inside` points may be anywhere, and the
     * rest are outside the cube [-1, 1]^3. */
    double guard;
    int inside;
    int self; /* the place in the run of the first held point, or -1 if they are not in it */
    void (*on_close)(const fmmd_pair_job *job, int i, int j);
};

typedef void fmmd_pair_loop(const fmmd_pair_job *job);

/* The near kernel, from one choice of inputs to one choice of outputs. */
typedef struct fmmd_near_loops {
    unsigned inputs, outputs;
    int operations;         /* about how many vector operations a mutual pair takes */
    double gain;            /* a term with n derivatives comes out gain^(2n + 1) times too large */
    bool expands;           /* whether `mutual` takes r^2 as |x|^2 + |y|^2 - 2 x . y */
    fmmd_pair_loop *mutual; /* guarded; each side acts on the other */
    fmmd_pair_loop *pull;   /* guarded; the run acts on the held points */
    bool is_wide; /* whether strengths and results are float64, although the points are float32 */
} fmmd_near_loops;

/* A loop between particles, which are held, and a surface, which is the run. In a source loop,
 * particles with the inputs `fields` give check values to the surface. In a target loop, equivalent
 * densities on the surface give the outputs `fields` to the particles. */
typedef struct fmmd_surface_loop {
    unsigned fields;
    double gain;
    fmmd_pair_loop *sum;
} fmmd_surface_loop;

/* A kernel's loops for one instruction set and arithmetic. Each list ends with a row of zeros. */
typedef struct fmmd_kernel_loops {
    const fmmd_near_loops *near; /* the cheapest first */
    const fmmd_surface_loop *source, *target;
    /* A float32 loop from charges to the potential that is linear to float64's precision, or NULL.
     * It rounds G in the same way each time, and multiplies and adds in float64. */
    const fmmd_near_loops *wide;
} fmmd_kernel_loops;

#endif
