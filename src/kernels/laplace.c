/* The Laplace kernel, G = 1 / (4 pi |r|). */
#include "kernels/pair.h"

enum { PARTS = 1 };
#include "kernels/radial.inc"

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    (void)in;
    const vec square = pair->inverse * pair->inverse, a1 = square * pair->inverse;
    const vec a2 = v_set(3) * square * a1, a3 = v_set(5) * square * a2;
    return (radial){{{{pair->inverse}}, {{a1}}, {{a2}}, {{a3}}}};
}

#ifdef ISA_SCALAR
#include "kernels/form.inc"

const fmmd_kernel_form fmmd_laplace_form = {.factor = 1 / (4 * M_PI), FORM_FUNCTIONS};
#else
#include "kernels/sweeps.inc"

SWEEPS(potential, 14, FMMD_CHARGES, FMMD_POTENTIAL, true);
SWEEPS(double_layer, 22, FMMD_DIPOLES, FMMD_POTENTIAL, true);
SWEEPS(both_potential, 25, FMMD_POLES, FMMD_POTENTIAL, true);
SWEEPS(gradient, 24, FMMD_CHARGES, FMMD_SLOPES, true);
SWEEPS(both_gradient, 42, FMMD_POLES, FMMD_SLOPES, false);
SWEEPS(hessian, 52, FMMD_CHARGES, FMMD_SLOPES | FMMD_HESSIAN, false);
SWEEPS(both_hessian, 98, FMMD_POLES, FMMD_SLOPES | FMMD_HESSIAN, false);

const fmmd_sweep_list VARIANT(fmmd_laplace) = {{&potential, &double_layer, &both_potential,
                                                &gradient, &both_gradient, &hessian,
                                                &both_hessian}};
#endif
