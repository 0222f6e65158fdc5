/* A kernel is a table: what goes in and out, its symmetry, and its pair loops.
 *
 * Every kernel here is a symmetric, real, `dimension` x `dimension` matrix function that scales as
 *
 *     G(r; parameter) = G(r / h; parameter h) / h,
 *
 * so all arithmetic happens in the units of some box. The factor 1 / (4 pi) or its like is applied
 * once, at the end. A complex G is the matrix [Re G, Im G; Im G, -Re G], which is symmetric, and
 * which gives G q from the conjugate of q.
 */
#ifndef FMMD_KERNELS_KERNEL_H
#define FMMD_KERNELS_KERNEL_H

#include "base/catalogue.h"
#include "simd/isa.h"

enum {
    FMMD_MAX_DIMENSION = 3,
    FMMD_MAX_IN = 8,   /* real strengths for each source */
    FMMD_MAX_OUT = 10, /* real results for each target */
    FMMD_MAX_BATCH = 4 /* right-hand sides that share the work of a pair */
};

/* Per length. From afar, the kernel goes as exp(i wavenumber |r| - decay |r|). */
typedef struct fmmd_parameter {
    double wavenumber, decay;
} fmmd_parameter;

static inline bool fmmd_has_scale(fmmd_parameter parameter)
{
    return parameter.wavenumber != 0 || parameter.decay != 0;
}

static inline fmmd_parameter fmmd_parameter_times(fmmd_parameter parameter, double length)
{
    return (fmmd_parameter){parameter.wavenumber * length, parameter.decay * length};
}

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
    fmmd_parameter parameter; /* over the gain */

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
    double gain;    /* a term with n derivatives comes out gain^(2n + 1) times too large */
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
    bool has_scale; /* whether it takes a parameter */
    int dimension;
    int parity[FMMD_MAX_DIMENSION]; /* bit a: the component changes sign in the mirror of axis a */
    double factor;

    /* Adds to `out` the field of one source, at r = target - source. */
    void (*pair)(unsigned inputs, unsigned outputs, const double r[3], fmmd_parameter parameter,
                 const double *in, double *out);

    /* G(target, source j) for `count` sources, to green[a row_stride + b count + j]. */
    void (*green)(const double target[3], const double (*sources)[3], int count,
                  fmmd_parameter parameter, double *green, size_t row_stride);
} fmmd_kernel_form;

typedef struct fmmd_kernel {
    const fmmd_kernel_info *info;
    const fmmd_kernel_form *form;
    const fmmd_sweep_list *sweeps[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT];
} fmmd_kernel;

/* NULL if there is none of that name. */
const fmmd_kernel *fmmd_kernel_named(const char *name);

/* The cheapest loops that take at least `inputs` and give at least `outputs`. */
const fmmd_sweeps *fmmd_kernel_sweeps(const fmmd_kernel *kernel, fmmd_isa isa,
                                      fmmd_arithmetic precision, unsigned inputs, unsigned outputs);

#endif
