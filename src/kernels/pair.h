/* What a kernel's file starts with. It then defines
 *
 *   DIMENSION, PARTS, FIRST_INPUT, FIRST_OUTPUT   constants; PARTS is 2 if complex, or else 1
 *   radial, radial_terms()                        what a pair shares among its two directions and
 *                                                 all right-hand sides
 *   add_field()                                   one source's field at one target
 *
 * and includes kernels/form.inc or kernels/sweeps.inc, which wrap these in loops.
 */
#ifndef FMMD_KERNELS_PAIR_H
#define FMMD_KERNELS_PAIR_H

#include "kernels/kernel.h"
#include "simd/vector.h"

/* The inputs and outputs of a loop. In the vector loops it is a constant, and its tests vanish. */
typedef struct signature {
    unsigned inputs, outputs;
    bool takes_gain; /* whether `inverse` may be too large by the `gain` of the sweeps */
} signature;

/* The geometry of a pair. Where it is to be left out, `inverse` is zero. */
typedef struct separation {
    vec r[3]; /* target - source, or its negative where add_field is told `reversed` */
    vec squared, inverse;
} separation;

/* sum + a b, or sum - a b if `negate`. */
INLINE vec v_fma_signed(bool negate, vec a, vec b, vec sum)
{
    return negate ? v_fnma(a, b, sum) : v_fma(a, b, sum);
}

#endif
