/* add_field for a scalar kernel G(|r|), real or complex, from the a_n of kernels/number.inc.
 *
 * For a charge q and a dipole d, let A_n = a_n q + a_(n + 1) d . r. Then
 *
 *     potential = A_0,
 *     gradient  = a_1 d - A_1 r,
 *     hessian   = A_2 r r' - A_1 I - a_2 (d r' + r d').
 *
 * The kernel's file defines PARTS before it includes this, and radial_terms after.
 */

#include "kernels/number.inc"

enum { DIMENSION = PARTS, FIRST_INPUT = FMMD_CHARGES, FIRST_OUTPUT = FMMD_POTENTIAL };

/* {field, index, component, orders of the derivative, coefficient} */
/* clang-format off */
#define INPUT_TERMS                                                                            \
    {FMMD_CHARGES, 0, 0, {0, 0, 0}, 1},                                                        \
    {FMMD_DIPOLES, 0, 0, {1, 0, 0}, 1}, {FMMD_DIPOLES, 1, 0, {0, 1, 0}, 1},                    \
    {FMMD_DIPOLES, 2, 0, {0, 0, 1}, 1}
#define OUTPUT_TERMS                                                                           \
    {FMMD_POTENTIAL, 0, 0, {0, 0, 0}, 1},                                                      \
    {FMMD_GRADIENT, 0, 0, {1, 0, 0}, 1}, {FMMD_GRADIENT, 1, 0, {0, 1, 0}, 1},                  \
    {FMMD_GRADIENT, 2, 0, {0, 0, 1}, 1},                                                       \
    {FMMD_HESSIAN, 0, 0, {2, 0, 0}, 1}, {FMMD_HESSIAN, 1, 0, {0, 2, 0}, 1},                    \
    {FMMD_HESSIAN, 2, 0, {0, 0, 2}, 1}, {FMMD_HESSIAN, 3, 0, {1, 1, 0}, 1},                    \
    {FMMD_HESSIAN, 4, 0, {1, 0, 1}, 1}, {FMMD_HESSIAN, 5, 0, {0, 1, 1}, 1}
/* clang-format on */

/* sum += A_n. `along` is d . r before any reversal. */
INLINE void add_amplitude(signature s, const radial *terms, int n, bool reversed, const vec *charge,
                          const vec *along, vec *sum)
{
    if (s.inputs & FMMD_CHARGES)
        add_product(false, terms->a[n], charge, sum);
    if (s.inputs & FMMD_DIPOLES)
        add_product(reversed, terms->a[n + 1], along, sum);
}

/* `slope` is A_1, and `curvature` is A_2. */
INLINE void add_hessian(signature s, const vec r[3], const radial *terms, bool reversed,
                        const vec *dipole, const vec *slope, const vec *curvature, vec *out)
{
    static const int axes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
    const bool has_dipole = s.inputs & FMMD_DIPOLES;
    number a2_d[3] = {0};
    EACH (a, 3)
        if (has_dipole)
            add_product(reversed, terms->a[2], dipole + (ptrdiff_t)a * PARTS, a2_d[a].part);
    EACH (i, 6 * PARTS) {
        const int a = axes[i / PARTS][0], b = axes[i / PARTS][1], p = i % PARTS;
        vec row_factor = curvature[p] * r[a];
        if (has_dipole) {
            row_factor -= a2_d[a].part[p];
            out[i] = v_fnma(a2_d[b].part[p], r[a], out[i]);
        }
        if (a == b)
            out[i] -= slope[p];
        out[i] = v_fma(row_factor, r[b], out[i]);
    }
}

INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    const vec *dipole = in + INPUT_AT(s, FMMD_DIPOLES);
    number along = {0}, slope = {0}, curvature = {0};
    EACH (i, 3 * PARTS)
        if (s.inputs & FMMD_DIPOLES)
            along.part[i % PARTS] = v_fma(dipole[i], pair->r[i / PARTS], along.part[i % PARTS]);

    if (s.outputs & FMMD_POTENTIAL)
        add_amplitude(s, terms, 0, reversed, in, along.part, out);
    if (s.outputs & (FMMD_GRADIENT | FMMD_HESSIAN))
        add_amplitude(s, terms, 1, reversed, in, along.part, slope.part);
    EACH (a, s.outputs & FMMD_GRADIENT ? 3 : 0) {
        vec *gradient = out + OUTPUT_AT(s, FMMD_GRADIENT) + (ptrdiff_t)a * PARTS;
        EACH (p, PARTS)
            gradient[p] = v_fma_signed(!reversed, slope.part[p], pair->r[a], gradient[p]);
        if (s.inputs & FMMD_DIPOLES)
            add_product(false, terms->a[1], dipole + (ptrdiff_t)a * PARTS, gradient);
    }
    if (s.outputs & FMMD_HESSIAN) {
        add_amplitude(s, terms, 2, reversed, in, along.part, curvature.part);
        add_hessian(s, pair->r, terms, reversed, dipole, slope.part, curvature.part,
                    out + OUTPUT_AT(s, FMMD_HESSIAN));
    }
}

#if REAL_IS_FLOAT
/* add_field for the potential of a charge, with the product and the sum in float64. Each component
 * takes two vectors, one for each half of the lanes. A held point has only one value, so its two
 * halves share the first. */
INLINE void add_wide_field(const radial *terms, bool from_held, const vec in[], vec out[])
{
    EACH (half, 2)
        EACH (to, PARTS)
            EACH (from, PARTS) {
                const wide entry = v_widen(terms->a[0].part[to != from], half);
                vec *sum = &out[2 * to + (from_held ? half : 0)];
                *sum = (vec)w_fma(to && from ? -entry : entry,
                                  (wide)in[2 * from + (from_held ? 0 : half)], (wide)*sum);
            }
}
#endif
