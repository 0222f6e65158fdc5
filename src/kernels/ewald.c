/* The short part of Laplace's and Yukawa's kernels in Ewald's splitting. The splitting's alpha is
 * passed as the wavenumber. With b = decay / (2 alpha),
 *
 *     G = (P + M) / (2 r),    P = exp(decay r) erfc(alpha r + b),    M = exp(-decay r) erfc(alpha r
 * - b).
 */
#include "kernels/pair.h"

enum { PARTS = 1 };
#include "kernels/radial.inc"

/* G solves (Laplacian - decay^2) G = 2 alpha^2 g, for the Gaussian g below. That gives a_2 and a_3
 * from the terms before them. */
INLINE radial short_terms(const separation *pair, const medium *in)
{
    const vec alpha = in->wavenumber, b = in->decay / (alpha + alpha), half = v_set((real)0.5);
    const vec distance = pair->squared * pair->inverse, x = alpha * distance;
    const vec square = pair->inverse * pair->inverse;
    const vec bell = v_exp2(v_set((real)-M_LOG2E) * v_fma(x, x, b * b));
    const vec gaussian = v_set((real)M_2_SQRTPI) * alpha * bell;
    const vec plus = bell * v_scaled_erfc(x + b);
    vec minus = plus;
    if (in->decays) { /* erfc(-x) = 2 - erfc(x) */
        const vec plain = v_exp2(in->doublings * distance);
        minus = plain -
                v_times_sign(v_fnma(bell, v_scaled_erfc(v_times_sign(x - b, x - b)), plain), x - b);
    }
    const vec a0 = half * (plus + minus) * pair->inverse;
    const vec a1 = square * v_fma(half * in->decay, minus - plus, a0 + gaussian);
    const vec steepness = (alpha + alpha) * alpha, source = steepness * gaussian;
    const vec decay_squared = in->decay * in->decay;
    const vec a2 = square * v_fma(v_set(3), a1, v_fma(decay_squared, a0, source));
    const vec a3 = square * v_fma(v_set(5), a2, v_fma(decay_squared, a1, steepness * source));
    return (radial){{{{a0}}, {{a1}}, {{a2}}, {{a3}}}};
}

#ifdef ISA_SCALAR
#include "kernels/spline.inc"

/* Within the radius of softening, the short part is the spline less the smooth part, erf(alpha r) /
 * r. The guard keeps such pairs out of the vector loops. Near r = 0, the smooth part's a_1 needs
 * its series. */
static radial softened_terms(const separation *pair, const medium *in)
{
    const double alpha = in->wavenumber, x = alpha * sqrt(pair->squared),
                 smooth = erf(x) * pair->inverse;
    double slope = (smooth - M_2_SQRTPI * alpha * exp(-x * x)) / pair->squared;
    if (x < 0.5) {
        double term = 2 * M_2_SQRTPI * alpha * alpha * alpha;
        slope = 0;
        for (int n = 0; n < 14; n++, term *= -x * x / n)
            slope += term / (2 * n + 3);
    }
    radial terms = spline_terms(pair, in->softness);
    terms.a[0].part[0] -= smooth;
    terms.a[1].part[0] -= slope;
    return terms;
}
#endif

INLINE radial radial_terms(const separation *pair, const medium *in)
{
#ifdef ISA_SCALAR
    if (in->softness > 0 && in->softness * pair->squared * pair->inverse < 1)
        return softened_terms(pair, in);
#endif
    return short_terms(pair, in);
}

#define KERNEL ewald
#define ONLY_DIRECT_SUMS

/* clang-format off */
#define NEAR_LOOPS(LOOP)                                                       \
    LOOP(potential,      45,  FMMD_CHARGES, FMMD_POTENTIAL,             false) \
    LOOP(double_layer,   55,  FMMD_DIPOLES, FMMD_POTENTIAL,             false) \
    LOOP(both_potential, 57,  FMMD_POLES,   FMMD_POTENTIAL,             false) \
    LOOP(gradient,       57,  FMMD_CHARGES, FMMD_SLOPES,                false) \
    LOOP(both_gradient,  75,  FMMD_POLES,   FMMD_SLOPES,                false) \
    LOOP(hessian,        85,  FMMD_CHARGES, FMMD_SLOPES | FMMD_HESSIAN, false) \
    LOOP(both_hessian,   130, FMMD_POLES,   FMMD_SLOPES | FMMD_HESSIAN, false)
/* clang-format on */

#include "kernels/kernel.inc"
