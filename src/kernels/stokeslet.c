/* The Stokeslet, G = (I / |r| + r r' / |r|^3) / (8 pi). */
#include "kernels/pair.h"

enum { DIMENSION = 3, PARTS = 1, FIRST_INPUT = FMMD_FORCES, FIRST_OUTPUT = FMMD_VELOCITY };

typedef struct radial {
    vec inverse_squared;
} radial;

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    (void)in;
    return (radial){pair->inverse * pair->inverse};
}

INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    (void)s, (void)reversed; /* G is even. */
    const vec along = v_dot(in, pair->r) * terms->inverse_squared;
    EACH (a, 3)
        out[a] = v_fma(v_fma(along, pair->r[a], in[a]), pair->inverse, out[a]);
}

#define KERNEL stokeslet
#define TRANSLATION .name = "stokes", .parity = {1, 2, 4}, .factor = 1 / (8 * M_PI)

/* clang-format off */
#define INPUT_TERMS VECTOR_TERMS(FMMD_FORCES)
#define OUTPUT_TERMS VECTOR_TERMS(FMMD_VELOCITY)

/* The two terms of G hold different powers of `inverse`, so its loops cannot take a gain. */
#define NEAR_LOOPS(LOOP)                                  \
    LOOP(velocity, 34, FMMD_FORCES, FMMD_VELOCITY, false)

#define SOURCE_LOOPS(LOOP)               \
    LOOP(forces, 34, FMMD_FORCES, false)

#define TARGET_LOOPS(LOOP)                   \
    LOOP(velocity, 34, FMMD_VELOCITY, false)
/* clang-format on */

#include "kernels/kernel.inc"
