/* Maxwell's equations at one frequency. With the a_n of the Helmholtz kernel and its wavenumber k,
 * a current J, a magnetic current M and a charge q have
 *
 *     field      = a_0 J + a_1 (M x r - q r),
 *     curl       = a_1 J x r + a_2 r (r . M) + (k^2 a_0 - a_1) M,
 *     divergence = -a_1 J . r - k^2 a_0 q.
 *
 * The far field is up to five Helmholtz sums: three for the field of the currents, one for the
 * potential of the charges, and one for the divergence. So the curl of a gradient and the
 * divergence of a curl are never formed, and do not swamp what is left at a low frequency.
 */
#include "kernels/pair.h"

enum { PARTS = 2 };
#include "kernels/number.inc"

#include "kernels/helmholtz.inc"

/* a[3] is k^2 a_0. */
INLINE radial radial_terms(const separation *pair, const medium *in)
{
    radial terms = outgoing_terms(pair, in);
    const vec real_part = v_fnma(in->decay, in->decay, in->wavenumber * in->wavenumber);
    terms.a[3] =
        add_times_z((number){0}, terms.a[0], real_part, v_set(-2) * in->wavenumber * in->decay);
    return terms;
}

/* v . r, for a complex v. */
INLINE number along(const vec *v, const vec r[3])
{
    number sum;
    EACH (p, PARTS)
        sum.part[p] = v_dot((const vec[]){v[p], v[PARTS + p], v[2 * PARTS + p]}, r);
    return sum;
}

/* sum += a v, or -= if `negate`, for a complex vector. */
INLINE void add_vector(bool negate, number a, const vec *v, vec *sum)
{
    EACH (i, 3)
        add_product(negate, a, v + (ptrdiff_t)i * PARTS, sum + (ptrdiff_t)i * PARTS);
}

INLINE void add_curl(const vec r[3], const radial *terms, bool reversed, const vec *current,
                     const vec *magnetic, vec *curl)
{
    vec swirl[3 * PARTS] = {0};
    number outward = {0}, across;
    add_product(false, terms->a[2], along(magnetic, r).part, outward.part);
    EACH (p, PARTS) {
        add_cross(false, current + p, r, swirl + p, PARTS);
        across.part[p] = terms->a[3].part[p] - terms->a[1].part[p];
        EACH (i, 3)
            curl[i * PARTS + p] = v_fma(outward.part[p], r[i], curl[i * PARTS + p]);
    }
    add_vector(reversed, terms->a[1], swirl, curl);
    add_vector(false, across, magnetic, curl);
}

/* Every loop has charges and currents, and the field. Those with more outputs have all the inputs.
 */
INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    const vec *current = in + INPUT_AT(s, FMMD_CURRENTS),
              *magnetic = in + INPUT_AT(s, FMMD_MAGNETIC_CURRENTS);
    add_vector(false, terms->a[0], current, out);
    if (s.inputs & FMMD_MAGNETIC_CURRENTS) {
        vec odd[3 * PARTS]; /* q r - M x r */
        EACH (i, 3 * PARTS)
            odd[i] = in[i % PARTS] * pair->r[i / PARTS];
        EACH (p, PARTS)
            add_cross(true, magnetic + p, pair->r, odd + p, PARTS);
        add_vector(!reversed, terms->a[1], odd, out);
    } else {
        number slope = {0};
        add_product(false, terms->a[1], in, slope.part);
        EACH (i, 3 * PARTS)
            out[i] = v_fma_signed(!reversed, slope.part[i % PARTS], pair->r[i / PARTS], out[i]);
    }
    if (s.outputs & FMMD_CURL)
        add_curl(pair->r, terms, reversed, current, magnetic, out + OUTPUT_AT(s, FMMD_CURL));
    if (s.outputs & FMMD_DIVERGENCE) {
        vec *divergence = out + OUTPUT_AT(s, FMMD_DIVERGENCE);
        add_product(!reversed, terms->a[1], along(current, pair->r).part, divergence);
        add_product(true, terms->a[3], in, divergence);
    }
}

#define KERNEL maxwell

/* clang-format off */
#define INPUT_TERMS                                                                       \
    VECTOR_TERMS(FMMD_CURRENTS), CURL_TERMS(FMMD_MAGNETIC_CURRENTS, -1),                  \
    {FMMD_CHARGES, 0, 3, {0}, 1},                                                         \
    ROW_TERMS(FMMD_CURRENTS, 0, 4, -1), {FMMD_CHARGES, 0, 4, {FMMD_LAPLACIAN}, 1}
#define OUTPUT_TERMS                                                                      \
    VECTOR_TERMS(FMMD_FIELD), ROW_TERMS(FMMD_FIELD, 0, 3, 1),                             \
    {FMMD_CURL, 0, 2, {0, 1, 0}, 1}, {FMMD_CURL, 0, 1, {0, 0, 1}, -1},                    \
    {FMMD_CURL, 1, 0, {0, 0, 1}, 1}, {FMMD_CURL, 1, 2, {1, 0, 0}, -1},                    \
    {FMMD_CURL, 2, 1, {1, 0, 0}, 1}, {FMMD_CURL, 2, 0, {0, 1, 0}, -1},                    \
    {FMMD_DIVERGENCE, 0, 4, {0}, 1}

#define NEAR_LOOPS(LOOP)                                                    \
    LOOP(electric, 90,  FMMD_CURRENTS | FMMD_CHARGES, FMMD_FIELD,     true) \
    LOOP(field,    130, FMMD_RADIATORS,               FMMD_FIELD,     true) \
    LOOP(all,      280, FMMD_RADIATORS,               FMMD_RADIATION, false)
/* clang-format on */

#include "kernels/kernel.inc"
