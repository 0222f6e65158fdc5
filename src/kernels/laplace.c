/* The Laplace kernel, G = 1 / (4 pi |r|). */
#include "kernels/pair.h"

enum { PARTS = 1 };
#include "kernels/radial.inc"

/* a_0 = 1 / r, and a_n = (2 n - 1) a_(n - 1) / r^2. */
INLINE radial radial_terms(const separation *pair, const medium *in)
{
    (void)in;
    const vec square = pair->inverse * pair->inverse, a1 = square * pair->inverse;
    const vec a2 = v_set(3) * square * a1, a3 = v_set(5) * square * a2;
    return (radial){{{{pair->inverse}}, {{a1}}, {{a2}}, {{a3}}}};
}

#define KERNEL laplace
#define WIDE_OPERATIONS 19
#define TRANSLATION .name = "laplace", .has_scale = false, .factor = 1 / (4 * M_PI)

/* clang-format off */
#define NEAR_LOOPS(LOOP)                                                      \
    LOOP(potential,      14, FMMD_CHARGES, FMMD_POTENTIAL,             true)  \
    LOOP(double_layer,   22, FMMD_DIPOLES, FMMD_POTENTIAL,             true)  \
    LOOP(both_potential, 25, FMMD_POLES,   FMMD_POTENTIAL,             true)  \
    LOOP(gradient,       24, FMMD_CHARGES, FMMD_SLOPES,                true)  \
    LOOP(both_gradient,  42, FMMD_POLES,   FMMD_SLOPES,                false) \
    LOOP(hessian,        52, FMMD_CHARGES, FMMD_SLOPES | FMMD_HESSIAN, false) \
    LOOP(both_hessian,   98, FMMD_POLES,   FMMD_SLOPES | FMMD_HESSIAN, false)

#define SOURCE_LOOPS(LOOP)                \
    LOOP(charges, 14, FMMD_CHARGES, true) \
    LOOP(dipoles, 22, FMMD_DIPOLES, true) \
    LOOP(both,    25, FMMD_POLES,   true)

#define TARGET_LOOPS(LOOP)                                 \
    LOOP(potential, 14, FMMD_POTENTIAL,             true)  \
    LOOP(gradient,  24, FMMD_SLOPES,                true)  \
    LOOP(hessian,   52, FMMD_SLOPES | FMMD_HESSIAN, false)
/* clang-format on */

#include "kernels/kernel.inc"
