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

#ifdef ISA_SCALAR
#include "kernels/form.inc"

const fmmd_kernel_form fmmd_stokes_form = {
    .parity = {1, 2, 4}, .factor = 1 / (8 * M_PI), FORM_FUNCTIONS};
#else
#include "kernels/sweeps.inc"

/* Its two terms hold different powers of `inverse`, so it cannot take a gain. */
SWEEPS(velocity, 34, FMMD_FORCES, FMMD_VELOCITY, false);

const fmmd_sweep_list VARIANT(fmmd_stokes) = {{&velocity}};
#endif
