/* The vector pair loops, as their callers see them. kernels/loops.inc defines them. */
#ifndef FMMD_KERNELS_LOOPS_H
#define FMMD_KERNELS_LOOPS_H

#include "kernels/translation.h"

enum { FMMD_MAX_BATCH = 4 }; /* right-hand sides that share the work of a pair */

/* Points in the arithmetic of a variant. Rows are `stride` apart, and hold whole vectors. */
typedef struct fmmd_lanes {
    const void
        *xyz; /* rows of x, y, z, then |x|^2 for a run, or -2 x, -2 y, -2 z, |x|^2 for the few */
    const void *in; /* [right-hand side][component] rows of strengths */
    void *out;      /* [right-hand side][component] rows, added to */
    int count;
    ptrdiff_t stride;
    ptrdiff_t in_step, out_step; /* from one right-hand side to the next */
} fmmd_lanes;

/* Every pair between a few points, which are broadcast, and a run of many, which fills the lanes.
 */
typedef struct fmmd_pair_job fmmd_pair_job;
struct fmmd_pair_job {
    fmmd_lanes held, run;
    int rhs;
    fmmd_parameter parameter; /* over the gain */

    /* A guarded sweep leaves out the pairs nearer than `guard`, and reports each to `on_close`. The
     * run's first `inside` points may be anywhere, and the rest are outside the cube [-1, 1]^3. */
    double guard;
    int inside;
    int self; /* the place in the run of the first of the few, or -1 if they are not in it */
    void (*on_close)(const fmmd_pair_job *job, int i, int j);
};

typedef void fmmd_pair_loop(const fmmd_pair_job *job);

/* The near kernel, from one choice of inputs to one choice of outputs. */
typedef struct fmmd_near_loops {
    unsigned inputs, outputs;
    int operations;         /* roughly, in the loop for one mutual pair */
    double gain;            /* a term with n derivatives comes out gain^(2n + 1) times too large */
    bool expands;           /* whether `mutual` loses digits as 1 / r^2, and not as 1 / r */
    fmmd_pair_loop *mutual; /* guarded; each side acts on the other */
    fmmd_pair_loop *pull;   /* guarded; the run acts on the few */
} fmmd_near_loops;

/* A source kernel, in which the few carry `fields` and give check values to the run; or a target
 * kernel, in which the run carries equivalent densities and gives `fields` to the few. */
typedef struct fmmd_surface_loop {
    unsigned fields;
    double gain;
    fmmd_pair_loop *sum;
} fmmd_surface_loop;

/* A kernel's loops for one instruction set and arithmetic. Each list ends with a row of zeros. */
typedef struct fmmd_kernel_loops {
    const fmmd_near_loops *near; /* the cheapest first */
    const fmmd_surface_loop *source, *target;
} fmmd_kernel_loops;

#endif
