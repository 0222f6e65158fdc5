/* The Helmholtz kernel, G = exp(-z) / (4 pi |r|) with z = -i wavenumber |r|. */
#include "kernels/pair.h"

enum { PARTS = 2 };
#include "kernels/radial.inc"

#include "kernels/helmholtz.inc"

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    return outgoing_terms(pair, in);
}

#define KERNEL helmholtz
#define WIDE_OPERATIONS 52
#define TRANSLATION .name = "helmholtz", .has_scale = true, .factor = 1 / (4 * M_PI)

/* clang-format off */
#define NEAR_LOOPS(LOOP)                                           \
    LOOP(potential,      40,  FMMD_CHARGES, FMMD_POTENTIAL, true)  \
    LOOP(both_potential, 71,  FMMD_POLES,   FMMD_POTENTIAL, true)  \
    LOOP(gradient,       71,  FMMD_CHARGES, FMMD_SLOPES,    true)  \
    LOOP(both_gradient,  131, FMMD_POLES,   FMMD_SLOPES,    false)

#define SOURCE_LOOPS(LOOP)                \
    LOOP(charges, 40, FMMD_CHARGES, true) \
    LOOP(both,    71, FMMD_POLES,   true)

#define TARGET_LOOPS(LOOP)                    \
    LOOP(potential, 40, FMMD_POTENTIAL, true) \
    LOOP(gradient,  71, FMMD_SLOPES,    true)
/* clang-format on */

#include "kernels/kernel.inc"
