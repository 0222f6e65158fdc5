/* The Laplace kernel with softening. Its far field is Laplace's, as no box is narrower than the
 * radius. */
#include "kernels/pair.h"

enum { PARTS = 1 };
#include "kernels/radial.inc"

#include "kernels/spline.inc"

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    return spline_terms(pair, in->softness);
}

#define KERNEL softened

/* clang-format off */
#define NEAR_LOOPS(LOOP)                                     \
    LOOP(potential, 41, FMMD_CHARGES, FMMD_POTENTIAL, false) \
    LOOP(gradient,  62, FMMD_CHARGES, FMMD_SLOPES,    false)
/* clang-format on */

#include "kernels/kernel.inc"
