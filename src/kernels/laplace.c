/* The Laplace kernel, G = 1 / (4 pi |r|). */
#include "kernels/pair.h"

enum { DIMENSION = 1, PARTS = 1, FIRST_INPUT = FMMD_CHARGES, FIRST_OUTPUT = FMMD_POTENTIAL };

typedef struct radial {
    vec inverse_cubed;
} radial;

INLINE radial radial_terms(signature s, const separation *pair, const vec parameter[2])
{
    (void)s, (void)parameter;
    return (radial){pair->inverse * pair->inverse * pair->inverse};
}

INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    out[0] = v_fma(in[0], pair->inverse, out[0]);
    if (s.outputs & FMMD_GRADIENT) {
        vec slope = in[0] * terms->inverse_cubed;
        UNROLL
        for (int a = 0; a < 3; a++)
            out[1 + a] = v_fma_signed(!reversed, slope, pair->r[a], out[1 + a]);
    }
}

#ifdef ISA_SCALAR
#include "kernels/form.inc"

const fmmd_kernel_form fmmd_laplace_form = {
    .name = "laplace",
    .inputs = FMMD_CHARGES,
    .outputs = FMMD_POTENTIAL | FMMD_GRADIENT,
    .factor = 1 / (4 * M_PI),
    FORM_FUNCTIONS,
};
#else
#include "kernels/sweeps.inc"

SWEEPS(potential, 14, FMMD_CHARGES, FMMD_POTENTIAL, true);
SWEEPS(gradient, 24, FMMD_CHARGES, FMMD_POTENTIAL | FMMD_GRADIENT, true);

const fmmd_sweep_list VARIANT(fmmd_laplace) = {{&potential, &gradient}};
#endif
