/* What a kernel's file starts with. The file then defines
 *
 *   KERNEL, TRANSLATION              its name; the members of its translation kernel
 *   DIMENSION, PARTS                 the translation kernel's components; 2 if complex, or else 1
 *   FIRST_INPUT, FIRST_OUTPUT        the fields that the translation kernel maps between
 *   radial, radial_terms()           what a pair shares among its two directions and all right-hand
 *                                    sides
 *   add_field()                      one source's field at one target
 *   INPUT_TERMS, OUTPUT_TERMS        each field as derivatives; see fmmd_term
 *   NEAR_LOOPS, SOURCE_LOOPS,        the choices of fields for which vector loops are compiled
 *   TARGET_LOOPS
 *   ONLY_DIRECT_SUMS                 optional: it needs only the near loops that pull
 *   WIDE_OPERATIONS                  optional: the cost of the `wide` loop of fmmd_kernel_loops
 *
 * A kernel with a base (see fmmd_kernel) has no TRANSLATION, and lists only near loops.
 *
 * The file ends by including kernels/kernel.inc. For a scalar kernel, kernels/radial.inc defines
 * most of these. docs/extending.md has an example.
 */
#ifndef FMMD_KERNELS_PAIR_H
#define FMMD_KERNELS_PAIR_H

#include "kernels/kernel.h"
#include "simd/elementary.h"

/* An input that only equivalent densities have: one number, after the others. See kernels/stokes.c.
 */
enum { FMMD_SINKS = 1 << FMMD_INPUT_COUNT };

/* The inputs and outputs of a loop. In the vector loops it is a constant, and its tests vanish. */
typedef struct signature {
    unsigned inputs, outputs;
    bool takes_gain; /* whether `inverse` may be too large by the loop's `gain` */
} signature;

/* Where a field starts among a loop's strengths or results. */
#define INPUT_AT(s, field) ((ptrdiff_t)PARTS * FMMD_INPUT_WIDTH((s).inputs & ((field)-1)))
#define OUTPUT_AT(s, field) ((ptrdiff_t)PARTS * FMMD_OUTPUT_WIDTH((s).outputs & ((field)-1)))

/* The geometry of a pair: r, |r|^2 and 1 / |r|. For a pair that is to be left out, `inverse` is
 * zero, so every term of a kernel must have it as a factor. */
typedef struct separation {
    vec r[3]; /* target - source, or its negative where add_field is told `reversed` */
    vec squared, inverse;
} separation;

/* The kernel's parameter, in every lane. Multiply it by the distance, which must be computed as
 * `squared` times `inverse`: the parameter has been divided by the gain that this product
 * carries. */
typedef struct medium {
    vec wavenumber, decay, softness;
    vec half_turns, doublings; /* wavenumber / pi for v_rotate, and -decay log2(e) for v_exp2 */
    bool decays;
} medium;

INLINE medium medium_of(fmmd_parameter p)
{
    /* At a steeper decay every term underflows to zero anyway. The limit keeps the powers of decay
     * r finite, so that no term becomes zero times infinity. */
    const double steepest = REAL_IS_FLOAT ? 0x1p30 : 0x1p200;
    const double decay = p.decay < steepest ? p.decay : steepest;
    const double wavenumber = p.decay < steepest ? p.wavenumber : 0;
    return (medium){v_set((real)wavenumber),         v_set((real)decay),
                    v_set((real)p.softness),         v_set((real)(wavenumber * M_1_PI)),
                    v_set((real)(-decay * M_LOG2E)), decay > 0};
}

/* sum + a b, or sum - a b if `negate`. */
INLINE vec v_fma_signed(bool negate, vec a, vec b, vec sum)
{
    return negate ? v_fnma(a, b, sum) : v_fma(a, b, sum);
}

/* sum += a x b, or -= if `negate`. The components of `a` and of `sum` are `step` apart. */
INLINE void add_cross(bool negate, const vec *a, const vec b[3], vec *sum, const ptrdiff_t step)
{
    EACH (i, 3) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        sum[i * step] = v_fma_signed(negate, a[j * step], b[k],
                                     v_fma_signed(!negate, a[k * step], b[j], sum[i * step]));
    }
}

/* The terms of the curl of an input, taken at the source: the component i of u gets, for each axis
 * j, `c` epsilon_ijk times the derivative along j of the input's component k. */
/* clang-format off */
#define CURL_TERMS(field, c)                                        \
    {field, 2, 0, {0, 1, 0}, c}, {field, 1, 0, {0, 0, 1}, -(c)},    \
    {field, 0, 1, {0, 0, 1}, c}, {field, 2, 1, {1, 0, 0}, -(c)},    \
    {field, 1, 2, {1, 0, 0}, c}, {field, 0, 2, {0, 1, 0}, -(c)}

/* The terms of a field that is the first three components of u, and of one that is their gradient. */
#define VECTOR_TERMS(field) {field, 0, 0, {0}, 1}, {field, 1, 1, {0}, 1}, {field, 2, 2, {0}, 1}
#define ROW_TERMS(field, first, of, c) \
    {field, first, of, {1, 0, 0}, c}, {field, (first) + 1, of, {0, 1, 0}, c}, {field, (first) + 2, of, {0, 0, 1}, c}
#define GRADIENT_TERMS(field) ROW_TERMS(field, 0, 0, 1), ROW_TERMS(field, 3, 1, 1), ROW_TERMS(field, 6, 2, 1)
/* clang-format on */

#endif
