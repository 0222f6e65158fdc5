/* Particles and the polynomials of their own box, for P2M and L2P.
 *
 * Inside a box, the field of far sources is smooth, and so is close to a polynomial
 *
 *     sum of c_ijk T_i(x) T_j(y) T_k(z)    over i + j + k <= degree,
 *
 * in Chebyshev polynomials of the box's frame. L2P evaluates that polynomial, at one multiply-add
 * for each term and target. P2M is its transpose, and takes the sources' moments in the same terms.
 * Neither needs the Green's function. Dipoles, gradients and the like only differentiate the T_n,
 * as the kernel's fmmd_term lists say.
 */
#ifndef FMMD_KERNELS_MOMENTS_H
#define FMMD_KERNELS_MOMENTS_H

#include "base/span.h"
#include "kernels/context.h"

typedef struct fmmd_polynomials {
    int degree;
    int n_terms; /* for one component of the translation kernel */
    int count;   /* the numbers in one set of moments or coefficients, with padding */
    /* [component][term]: each term's place in such a set. Terms are listed with k changing fastest,
     * and then j. A set keeps that order, but groups each component's terms by whether i, j and k
     * are odd. So the term with k + 2 comes just after that with k. */
    int32_t *places;
} fmmd_polynomials;

typedef struct fmmd_moment_loops {
    size_t (*scratch_bytes)(const fmmd_polynomials *polynomials);

    /* Writes the moments of one right-hand side, in the working precision. The sources must lie in
     * the frame's box. */
    void (*take_moments)(const fmmd_eval_context *context, const fmmd_polynomials *polynomials,
                         fmmd_frame frame, fmmd_span sources, int rhs, void *moments,
                         void *scratch);

    /* Adds the outputs of a polynomial to one right-hand side of the targets. */
    void (*evaluate)(const fmmd_eval_context *context, const fmmd_polynomials *polynomials,
                     fmmd_frame frame, fmmd_span targets, int rhs, const void *coefficients,
                     void *scratch);
} fmmd_moment_loops;

FMMD_DECLARE_VARIANTS(fmmd_moment_loops, fmmd_moment_loops);

static inline const fmmd_moment_loops *fmmd_moment_loops_for(fmmd_isa isa,
                                                             fmmd_arithmetic precision)
{
    static const fmmd_moment_loops *const variants[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT] =
        FMMD_VARIANTS(fmmd_moment_loops);
    return variants[isa][precision];
}

#endif
