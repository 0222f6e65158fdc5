/* The Yukawa kernel, G = exp(-z) / (4 pi |r|) with z = screening |r|. */
#include "kernels/pair.h"

enum { PARTS = 1 };
#include "kernels/radial.inc"

/* a_0 = exp(-z) / r, a_1 = (1 + z) a_0 / r^2, and a_2 = (3 + 3 z + z^2) a_0 / r^4. */
INLINE radial radial_terms(const separation *pair, const medium *in)
{
    const vec distance = pair->squared * pair->inverse, z = in->decay * distance;
    const vec square = pair->inverse * pair->inverse;
    const vec a0 = pair->inverse * v_exp2(in->doublings * distance), a0_by_r2 = a0 * square;
    const vec a1 = v_fma(a0_by_r2, z, a0_by_r2);
    const vec a2 = square * v_fma(a0_by_r2 * z, z, v_set(3) * a1);
    return (radial){{{{a0}}, {{a1}}, {{a2}}}};
}

#define KERNEL yukawa
#define WIDE_OPERATIONS 34
#define TRANSLATION .name = "yukawa", .has_scale = true, .factor = 1 / (4 * M_PI)

/* clang-format off */
#define NEAR_LOOPS(LOOP)                                          \
    LOOP(potential,      29, FMMD_CHARGES, FMMD_POTENTIAL, true)  \
    LOOP(both_potential, 41, FMMD_POLES,   FMMD_POTENTIAL, true)  \
    LOOP(gradient,       41, FMMD_CHARGES, FMMD_SLOPES,    true)  \
    LOOP(both_gradient,  61, FMMD_POLES,   FMMD_SLOPES,    false)

#define SOURCE_LOOPS(LOOP)                \
    LOOP(charges, 29, FMMD_CHARGES, true) \
    LOOP(both,    41, FMMD_POLES,   true)

#define TARGET_LOOPS(LOOP)                    \
    LOOP(potential, 29, FMMD_POTENTIAL, true) \
    LOOP(gradient,  41, FMMD_SLOPES,    true)
/* clang-format on */

#include "kernels/kernel.inc"
