/* A kernel, in three parts.
 *
 *     translation      equivalent density -> check values     M2M, M2L, L2L
 *     source, target   input -> check values                  P2L, and by its terms P2M
 *                      equivalent density -> output           M2P, and by its terms L2P
 *     near             inputs -> outputs                      P2P, direct sums
 *
 * Operator sets depend on the first part alone, so a new input or output needs none of its own.
 */
#ifndef FMMD_KERNELS_KERNEL_H
#define FMMD_KERNELS_KERNEL_H

#include "base/catalogue.h"
#include "base/fields.h"
#include "kernels/loops.h"
#include "simd/isa.h"

/* FMMD_MAX_IN is the most real strengths that a source has in any kernel, and FMMD_MAX_OUT the most
 * real results of a target. To take a maximum at compile time, each kernel adds an array of its own
 * count to a union, which is as large as its largest member. */
#define FMMD_IN_MEMBER(name, parameter, inputs, outputs, is_complex, ...)                          \
    char name[(1 + (is_complex)) * FMMD_INPUT_WIDTH(inputs)];
#define FMMD_OUT_MEMBER(name, parameter, inputs, outputs, is_complex, ...)                         \
    char name[(1 + (is_complex)) * FMMD_OUTPUT_WIDTH(outputs)];
enum {
    FMMD_MAX_IN = sizeof(union {FMMD_KERNELS(FMMD_IN_MEMBER)}),
    FMMD_MAX_OUT = sizeof(union {FMMD_KERNELS(FMMD_OUT_MEMBER)}),
    FMMD_MAX_COMPONENTS = FMMD_MAX_IN > FMMD_MAX_OUT ? FMMD_MAX_IN : FMMD_MAX_OUT
};

/* Each input and output is a sum of derivatives of the translation kernel's components, and this is
 * one term of such a sum. For an output of a field u, it stands for
 *
 *     output[index] += coefficient d^order u[of],
 *
 * with the derivative taken at the target. For an input, the source adds
 *
 *     input[index] coefficient d^order G[., of]
 *
 * to u, with the derivative taken at the source. A complex number counts as one. P2M and L2P have
 * no pair loop, and apply these terms to the polynomials of kernels/moments.h.
 */
typedef struct fmmd_term {
    unsigned field; /* its bit; 0 ends a list */
    int index, of;
    int order[3]; /* along x, y and z */
    double coefficient;
} fmmd_term;

/* As a term's order[0], for an input of a kernel with copies: the Laplacian, which is
 * -wavenumber^2. */
enum { FMMD_LAPLACIAN = -1 };

/* What a kernel's file gives in plain float64. */
typedef struct fmmd_scalar_kernel {
    fmmd_translation_kernel translation;
    const fmmd_term *input_terms, *output_terms;

    /* The near kernel for one pair: adds to `out` the field of a source, at r = target - source. */
    void (*pair)(unsigned inputs, unsigned outputs, const double r[3], fmmd_parameter parameter,
                 const double *in, double *out);
} fmmd_scalar_kernel;

typedef struct fmmd_kernel {
    const fmmd_kernel_info *info;
    const fmmd_translation_kernel *translation;
    const fmmd_scalar_kernel *scalar;
    const fmmd_kernel_loops *loops[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT];

    /* A kernel may have near loops alone, and leave its far field to a `base`. If it `has_copies`,
     * that field is several sums of the base, and the `of` of its terms says which. */
    const struct fmmd_kernel *base;
    bool has_copies;
} fmmd_kernel;

/* The code for options whose kernel, inputs and outputs are set and valid. */
const fmmd_kernel *fmmd_kernel_for(const fmmd_options *options);

/* How often an input, which is a row of fmmd_inputs, differentiates this kernel's Green's function.
 */
int fmmd_input_derivatives(const fmmd_kernel_info *kernel, int input);

/* The short part of a kernel in Ewald's splitting, for direct sums in a periodic cell. It has only
 * `scalar` and `loops`. */
const fmmd_kernel *fmmd_short_kernel(const fmmd_kernel *kernel);

/* The cheapest near loops that take at least `inputs` and give at least `outputs`. An evaluation
 * carries all the fields of its near loops, whether the plan has them or not. */
const fmmd_near_loops *fmmd_near_loops_for(const fmmd_kernel *kernel, fmmd_isa isa,
                                           fmmd_arithmetic precision, unsigned inputs,
                                           unsigned outputs);

/* The source loop whose inputs are exactly `fields`, or the target loop whose outputs are. There is
 * one for the fields of each of the kernel's near loops. */
const fmmd_surface_loop *fmmd_surface_loop_for(const fmmd_kernel *kernel, fmmd_isa isa,
                                               fmmd_arithmetic precision, unsigned fields,
                                               bool is_source);

#endif
