/* A kernel is a table: what goes in and out, its symmetry, and its pair loops.
 *
 * Every kernel here is a symmetric, real, `dimension` x `dimension` matrix function that scales as
 *
 *     G(r; parameter) = G(r / h; parameter h) / h,
 *
 * so all arithmetic happens in the units of some box. The factor 1 / (4 pi) or its like is applied
 * once, at the end.
 */
#ifndef FMMD_KERNELS_KERNEL_H
#define FMMD_KERNELS_KERNEL_H

#include "simd/isa.h"

enum {
    FMMD_MAX_DIMENSION = 3,
    FMMD_MAX_IN = 8,   /* real strengths for each source */
    FMMD_MAX_OUT = 10, /* real results for each target */
    FMMD_MAX_BATCH = 4 /* right-hand sides that share the work of a pair */
};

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
typedef struct fmmd_sweep fmmd_sweep;
struct fmmd_sweep {
    fmmd_lanes few, run;
    int rhs;
    double parameter[2];

    /* A guarded sweep leaves out the pairs nearer than `guard`, and reports each to `on_close`. The
     * run's first `inside` points may be anywhere, and the rest are outside the cube [-1, 1]^3. */
    double guard;
    int inside;
    int self; /* the place in the run of the first of the few, or -1 if they are not in it */
    void (*on_close)(const fmmd_sweep *sweep, int i, int j);
};

typedef void fmmd_sweep_function(const fmmd_sweep *sweep);

/* The pair loops for one choice of inputs and outputs. */
typedef struct fmmd_sweeps {
    unsigned inputs, outputs;
    int operations; /* roughly, in the loop for one mutual pair */
    double gain;    /* an output with n derivatives comes out gain^(2n + 1) times too large */
    bool expands;   /* whether `mutual` loses digits as 1 / r^2, and not as 1 / r */
    fmmd_sweep_function *mutual;  /* guarded; each side acts on the other */
    fmmd_sweep_function *pull;    /* guarded; the run acts on the few */
    fmmd_sweep_function *collect; /* the few act on the run; only for the kernel's first output */
    fmmd_sweep_function *emit;    /* the run acts on the few; only for the kernel's first input */
} fmmd_sweeps;

/* The choices that a variant has, cheapest first, and then NULL. */
typedef struct fmmd_sweep_list {
    const fmmd_sweeps *choices[10];
} fmmd_sweep_list;

/* The kernel in plain float64. */
typedef struct fmmd_kernel_form {
    const char *name;
    const char *parameter; /* the option that it takes, or NULL */
    unsigned inputs, outputs;
    bool is_complex;
    int dimension;
    int parity[FMMD_MAX_DIMENSION]; /* bit a: the component changes sign in the mirror of axis a */
    double factor;

    /* Adds to `out` the field of one source, at r = target - source. */
    void (*pair)(unsigned inputs, unsigned outputs, const double r[3], const double parameter[2],
                 const double *in, double *out);

    /* G(target, source j) for `count` sources, to green[a row_stride + b count + j]. */
    void (*green)(const double target[3], const double (*sources)[3], int count,
                  const double parameter[2], double *green, size_t row_stride);
} fmmd_kernel_form;

typedef struct fmmd_kernel {
    const fmmd_kernel_form *form;
    const fmmd_sweep_list *sweeps[FMMD_ISA_COUNT][FMMD_PRECISION_COUNT];
} fmmd_kernel;

/* NULL past the last, or if there is none of that name. */
const fmmd_kernel *fmmd_kernel_number(int index);
const fmmd_kernel *fmmd_kernel_named(const char *name);

/* The cheapest loops that take exactly `inputs` and give at least `outputs`. */
const fmmd_sweeps *fmmd_kernel_sweeps(const fmmd_kernel *kernel, fmmd_isa isa,
                                      fmmd_precision precision, unsigned inputs, unsigned outputs);

/* The lowest bit: a kernel's first input or output. */
static inline unsigned fmmd_first(unsigned bits)
{
    return bits & -bits;
}

#endif
