/* One thin vector interface. A variant is one instruction set in one precision. A file that
 * includes this is compiled once for each variant, with -DISA_<NAME> and -DPRECISION_<NAME>, and
 * names what it exports with VARIANT().
 *
 *   real, vec, LANES        a number, a vector of them, and its length
 *   + - *                   the compiler's operators; never fused behind our back
 *   v_set, v_load, v_store  broadcast; unaligned load and store
 *   v_fma, v_fnma           a b + c and c - a b
 *   v_max                   the larger in each lane
 *   v_sum                   the sum of the lanes
 *   v_below, v_other_bits   the lanes where a < b as a mask; a bit for each lane that is not in it
 *   v_estimate(_unless)     about 1 / sqrt(x), to ESTIMATE_BITS; zero in the masked lanes
 *   v_load_quarter          16 bytes, repeated over the vector
 *   v_pair_sums(a, b)       the sums of neighbouring lanes: a's, then b's
 *   v_narrow                (p[i] - shift) scale, taken in float64 and then rounded to `real`
 *   v_accumulate            p[i] += scale v[i] in float64, for the first `count` lanes
 */
#ifndef FMMD_SIMD_VECTOR_H
#define FMMD_SIMD_VECTOR_H

#include "base/sanitizer.h"

#include <stdbool.h>

/* Sanitizers make inlined and unrolled loops tens of times slower to compile. So a sanitized build
 * checks only the generic variant, and neither inlines nor unrolls it. It has the same source and
 * the same indices as the other variants. */
#if defined(ISA_AVX512) || defined(ISA_AVX2) || defined(ISA_NEON)
#define HOT FMMD_UNCHECKED
#define IS_CHECKED 0
#else
#define HOT
#define IS_CHECKED FMMD_SANITIZED
#endif

#if defined(__OPTIMIZE__) && !IS_CHECKED
#define INLINE static inline __attribute__((always_inline)) HOT
#else
#define INLINE static inline
#endif
#if IS_CHECKED
#define UNROLL
#elif defined(__clang__) /* Given a count, it would also unroll before the lengths are known. */
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 32")
#endif

/* A short loop of constant length, unrolled so that its arrays live in registers. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is being declared. */
#define EACH(i, count) UNROLL for (int i = 0, i##_end = (count); (i) < i##_end; (i)++)

#if defined(PRECISION_ROUGH)
#define PRECISION_NAME rough
#define REAL_IS_FLOAT 1
typedef float real;
#elif defined(PRECISION_SINGLE)
#define PRECISION_NAME single
#define REAL_IS_FLOAT 1
typedef float real;
#else
#define PRECISION_NAME double
#define REAL_IS_FLOAT 0
typedef double real;
#endif

#if defined(ISA_AVX512)
#define ISA_NAME avx512
#include "simd/avx512.h"
#elif defined(ISA_AVX2)
#define ISA_NAME avx2
#include "simd/avx2.h"
#elif defined(ISA_NEON)
#define ISA_NAME neon
#include "simd/neon.h"
#elif defined(ISA_SCALAR)
#define ISA_NAME scalar
#include "simd/scalar.h"
#else
#define ISA_NAME generic
#include "simd/generic.h"
#endif

#define JOIN_NAMES(name, isa, precision) name##_##isa##_##precision
#define EXPAND_NAMES(name, isa, precision) JOIN_NAMES(name, isa, precision)
#define VARIANT(name) EXPAND_NAMES(name, ISA_NAME, PRECISION_NAME)

enum { LANES = sizeof(vec) >> (REAL_IS_FLOAT ? 2 : 3) };

/* Whether the estimate of 1 / sqrt(x) must be improved to reach the variant's precision. */
#if defined(PRECISION_ROUGH) || ESTIMATE_BITS > 20
#define REFINES 0
#else
#define REFINES 1
#endif

INLINE vec v_dot(const vec a[3], const vec b[3])
{
    return v_fma(a[2], b[2], v_fma(a[1], b[1], a[0] * b[0]));
}

/* Takes an estimate y of 1 / sqrt(x) to the variant's precision, with the series of (1 - e)^(-1/2)
 * in e = 1 - x y^2. Zero stays zero. */
INLINE vec v_refine(vec x, vec y)
{
    if (!REFINES)
        return y;
    vec e = v_fnma(x * y, y, v_set(1));
    vec series = v_set(0.5F);
    if (!REAL_IS_FLOAT) {
        vec tail =
            ESTIMATE_BITS < 14 ? v_fma(e, v_set(0.2734375F), v_set(0.3125F)) : v_set(0.3125F);
        series = v_fma(e, v_fma(e, tail, v_set(0.375F)), series);
    }
    return v_fma(y * e, series, y);
}

/* A gain is a constant factor that is left in 1 / sqrt(x) to save operations in a pair loop. The
 * caller divides it out of the finished sums. Newton's step is y (3 - x y^2) / 2, so leaving out
 * the half saves one operation and gives a gain of 2. */
enum { REFINE_GAIN = REFINES && REAL_IS_FLOAT ? 2 : 1 };

INLINE vec v_refine_with_gain(vec x, vec y)
{
    if (REFINE_GAIN == 1)
        return v_refine(x, y);
    return y * v_fnma(x * y, y, v_set(3));
}

/* With t = x y^2, the third-order step is
 *
 *     y (15 - 10 t + 3 t^2) / 8 = (3/8) y ((t - 5/3)^2 + 20/9).
 *
 * Leaving out the 3/8 gives a gain of 8/3, and takes two operations fewer than v_refine. From an
 * estimate of 14 bits, the relative error is 6e-13.
 */
#define HAS_CUBIC_STEP (!REAL_IS_FLOAT && ESTIMATE_BITS == 14)
#define CUBIC_GAIN (8.0 / 3)

INLINE vec v_refine_cubic(vec x, vec y)
{
    vec shifted = v_fma(x * y, y, v_set((real)(-5.0 / 3)));
    return y * v_fma(shifted, shifted, v_set((real)(20.0 / 9)));
}

#endif
