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
 *   v_load_repeated         REPEATED_BYTES bytes, repeated over the vector
 *   v_pair_sums(a, b)       the sums of neighbouring lanes: a's, then b's
 *   v_lane_sums(x)          the sum of the lanes of x[i] in lane i, for LANES vectors
 *   v_narrow                (p[i] - shift) scale, taken in float64 and then rounded to `real`
 *   wide, v_widen(v, half)  in float32 variants: a vector of float64; half of v's lanes as one
 *   w_set, w_fma            v_set and v_fma for those
 *   v_accumulate            p[i] += scale v[i] in float64, for the first `count` lanes
 */
#ifndef FMMD_SIMD_VECTOR_H
#define FMMD_SIMD_VECTOR_H

#include "base/sanitizer.h"

#include <stdbool.h>
#include <stddef.h>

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
#elif defined(PRECISION_ROUGH_DOUBLE)
#define PRECISION_NAME rough_double
#define REAL_IS_FLOAT 0
typedef double real;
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

#if !defined(HAS_LANE_SUMS) && !defined(ISA_SCALAR)
INLINE vec v_lane_sums(const vec x[LANES])
{
    vec sums[LANES];
    EACH (i, LANES)
        sums[i] = x[i];
    EACH (round, __builtin_ctz(LANES))
        EACH (i, LANES >> (round + 1))
            sums[i] = v_pair_sums(sums[(ptrdiff_t)2 * i], sums[2 * i + 1]);
    return sums[0];
}
#endif

/* The terms of the series of (1 - e)^(-1/2), after its 1, that take the estimate to the variant's
 * precision. With e about 2^(1 - ESTIMATE_BITS), n terms leave an error near e^(n + 1) / 3. */
#if REAL_IS_FLOAT
#define REFINING_TERMS 1
#elif defined(PRECISION_ROUGH_DOUBLE)
#define REFINING_TERMS (ESTIMATE_BITS < 14 ? 2 : 1)
#else
#define REFINING_TERMS (ESTIMATE_BITS < 14 ? 4 : 3)
#endif

/* Improves an estimate y of 1 / sqrt(x), with that series in e = 1 - x y^2. Zero stays zero. */
INLINE vec v_refine(vec x, vec y)
{
    static const real terms[] = {0.5F, 0.375F, 0.3125F, 0.2734375F};
    if (!REFINES)
        return y;
    const vec e = v_fnma(x * y, y, v_set(1));
    vec series = v_set(terms[REFINING_TERMS - 1]);
    EACH (i, REFINING_TERMS - 1)
        series = v_fma(e, series, v_set(terms[REFINING_TERMS - 2 - i]));
    return v_fma(y * e, series, y);
}

/* With t = x y^2, the third-order step is
 *
 *     y (15 - 10 t + 3 t^2) / 8 = (3/8) y ((t - 5/3)^2 + 20/9).
 *
 * Leaving out the 3/8 gives a gain of 8/3, and takes two operations fewer than v_refine. From an
 * estimate of 14 bits, the relative error is 6e-13.
 */
#define HAS_CUBIC_STEP (REFINING_TERMS == 3 && REFINES)
#define CUBIC_GAIN (8.0 / 3)

INLINE vec v_refine_cubic(vec x, vec y)
{
    vec shifted = v_fma(x * y, y, v_set((real)(-5.0 / 3)));
    return y * v_fma(shifted, shifted, v_set((real)(20.0 / 9)));
}

/* A gain is a constant factor that is left in 1 / sqrt(x) to save operations in a pair loop. The
 * caller divides it out of the finished sums. Newton's step is y (3 - x y^2) / 2, so leaving out
 * the half saves one operation and gives a gain of 2. */
#define REFINE_GAIN (!REFINES || REFINING_TERMS > 2 ? 1 : REFINING_TERMS == 2 ? CUBIC_GAIN : 2)

INLINE vec v_refine_with_gain(vec x, vec y)
{
    if (!REFINES || REFINING_TERMS > 2)
        return v_refine(x, y);
    if (REFINING_TERMS == 2)
        return v_refine_cubic(x, y);
    return y * v_fnma(x * y, y, v_set(3));
}

#endif
