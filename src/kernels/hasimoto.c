/* The short part of the Stokeslet in Hasimoto's splitting (1959). The splitting's alpha is passed
 * as the wavenumber. With e = erfc(alpha r) / r and g = 2 alpha exp(-alpha^2 r^2) / sqrt(pi),
 *
 *     G = (e - g) I + (e + g) r r' / r^2.
 */
#include "kernels/pair.h"

enum { PARTS = 1 };

typedef struct radial {
    vec across, along;
} radial;

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    const vec distance = pair->squared * pair->inverse, x = in->wavenumber * distance;
    const vec bell = pair->inverse * v_exp2(v_set((real)-M_LOG2E) * x * x);
    const vec e = bell * v_scaled_erfc(x), g = bell * v_set((real)M_2_SQRTPI) * x;
    return (radial){e - g, (e + g) * pair->inverse * pair->inverse};
}

INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    (void)s, (void)reversed; /* G is even. */
    const vec along = v_dot(in, pair->r) * terms->along;
    EACH (a, 3)
        out[a] = v_fma(along, pair->r[a], v_fma(terms->across, in[a], out[a]));
}

#define KERNEL hasimoto
#define ONLY_DIRECT_SUMS

#define NEAR_LOOPS(LOOP) LOOP(velocity, 65, FMMD_FORCES, FMMD_VELOCITY, false)

#include "kernels/kernel.inc"
