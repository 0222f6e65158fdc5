/* The Yukawa kernel, G = exp(-z) / (4 pi |r|) with z = screening |r|. */
#include "kernels/pair.h"

enum { PARTS = 1 };
#include "kernels/radial.inc"

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    const vec distance = pair->squared * pair->inverse, z = in->decay * distance;
    const vec square = pair->inverse * pair->inverse;
    const vec a0 = pair->inverse * v_exp2(in->doublings * distance), steep = a0 * square;
    const vec a1 = v_fma(steep, z, steep);
    const vec a2 = square * v_fma(steep * z, z, v_set(3) * a1);
    return (radial){{{{a0}}, {{a1}}, {{a2}}}};
}

#ifdef ISA_SCALAR
#include "kernels/form.inc"

const fmmd_kernel_form fmmd_yukawa_form = {
    .has_scale = true, .factor = 1 / (4 * M_PI), FORM_FUNCTIONS};
#else
#include "kernels/sweeps.inc"

SWEEPS(potential, 29, FMMD_CHARGES, FMMD_POTENTIAL, true);
SWEEPS(both_potential, 41, FMMD_POLES, FMMD_POTENTIAL, true);
SWEEPS(gradient, 41, FMMD_CHARGES, FMMD_SLOPES, true);
SWEEPS(both_gradient, 61, FMMD_POLES, FMMD_SLOPES, false);

const fmmd_sweep_list VARIANT(fmmd_yukawa) = {
    {&potential, &both_potential, &gradient, &both_gradient}};
#endif
