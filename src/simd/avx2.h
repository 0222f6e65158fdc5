/* simd/vector.h for AVX2 and FMA. */
#include <immintrin.h>

#define REGISTERS 16
#define REPEATED_BYTES 8
#define ESTIMATE_BITS 11

#if REAL_IS_FLOAT
typedef __m256 vec;
#define OP(name) _mm256_##name##_ps
#define COMPARE _mm256_cmp_ps
#else
typedef __m256d vec;
#define OP(name) _mm256_##name##_pd
#define COMPARE _mm256_cmp_pd
#endif
typedef vec mask;

/* clang-format off */
INLINE vec v_set(real x) { return OP(set1)(x); }
INLINE vec v_load(const real *p) { return OP(loadu)(p); }
INLINE void v_store(real *p, vec v) { OP(storeu)(p, v); }
INLINE vec v_fma(vec a, vec b, vec c) { return OP(fmadd)(a, b, c); }
INLINE vec v_fnma(vec a, vec b, vec c) { return OP(fnmadd)(a, b, c); }
INLINE vec v_max(vec a, vec b) { return OP(max)(a, b); }
INLINE mask v_below(vec a, vec b) { return COMPARE(a, b, _CMP_LT_OQ); }
INLINE unsigned v_other_bits(mask m) { return ~(unsigned)OP(movemask)(m); }
/* clang-format on */

INLINE __m256d shift_and_scale(const double *p, double shift, double scale)
{
    return (_mm256_loadu_pd(p) - _mm256_set1_pd(shift)) * _mm256_set1_pd(scale);
}

/* Masked stores are slow on some processors, so whole vectors avoid them. */
INLINE void accumulate_lanes(double *p, __m256d v, double scale, int count)
{
    if (count >= 4) {
        _mm256_storeu_pd(p, _mm256_fmadd_pd(v, _mm256_set1_pd(scale), _mm256_loadu_pd(p)));
        return;
    }
    __m256i lanes = _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
    __m256d sum = _mm256_fmadd_pd(v, _mm256_set1_pd(scale), _mm256_maskload_pd(p, lanes));
    _mm256_maskstore_pd(p, lanes, sum);
}

#if REAL_IS_FLOAT

typedef __m256d wide;

/* clang-format off */
INLINE wide w_set(double x) { return _mm256_set1_pd(x); }
INLINE wide w_fma(wide a, wide b, wide c) { return _mm256_fmadd_pd(a, b, c); }
/* clang-format on */

INLINE wide v_widen(vec v, const int half)
{
    return _mm256_cvtps_pd(half ? _mm256_extractf128_ps(v, 1) : _mm256_castps256_ps128(v));
}

INLINE real v_sum(vec v)
{
    __m128 half = _mm256_castps256_ps128(v) + _mm256_extractf128_ps(v, 1);
    half += _mm_movehl_ps(half, half);
    return half[0] + half[1];
}

INLINE vec v_estimate(vec x)
{
    return _mm256_rsqrt_ps(x);
}

INLINE vec v_load_repeated(const real *p)
{
    double pair;
    __builtin_memcpy(&pair, p, sizeof pair);
    return _mm256_castpd_ps(_mm256_set1_pd(pair));
}

/* As _mm256_hadd_ps, which is slower. */
INLINE vec pair_sums_in_halves(vec a, vec b)
{
    return _mm256_shuffle_ps(a, b, 0x88) + _mm256_shuffle_ps(a, b, 0xDD);
}

INLINE vec v_pair_sums(vec a, vec b)
{
    return _mm256_castpd_ps(
        _mm256_permute4x64_pd(_mm256_castps_pd(pair_sums_in_halves(a, b)), 0xD8));
}

#define HAS_LANE_SUMS
INLINE vec v_lane_sums(const vec x[8])
{
    const vec low =
        pair_sums_in_halves(pair_sums_in_halves(x[0], x[1]), pair_sums_in_halves(x[2], x[3]));
    const vec high =
        pair_sums_in_halves(pair_sums_in_halves(x[4], x[5]), pair_sums_in_halves(x[6], x[7]));
    return _mm256_blend_ps(low, high, 0xF0) + _mm256_permute2f128_ps(low, high, 0x21);
}

INLINE vec v_narrow(const double *p, double shift, double scale)
{
    return _mm256_set_m128(_mm256_cvtpd_ps(shift_and_scale(p + 4, shift, scale)),
                           _mm256_cvtpd_ps(shift_and_scale(p, shift, scale)));
}

INLINE void v_accumulate(double *p, vec v, double scale, int count)
{
    accumulate_lanes(p, v_widen(v, 0), scale, count);
    accumulate_lanes(p + 4, v_widen(v, 1), scale, count - 4);
}

#else

INLINE real v_sum(vec v)
{
    __m128d half = _mm256_castpd256_pd128(v) + _mm256_extractf128_pd(v, 1);
    return half[0] + half[1];
}

/* AVX2 has the estimate only in float32, so x must be within the range of float32. Then changing
 * the exponent's bias and shifting by three bits leaves x as a float32 in the upper half of its
 * lane, faster than a conversion would. The lower half only disturbs the estimate's 21st bit. */
INLINE vec v_estimate(vec x)
{
    const __m256i bias = _mm256_set1_epi64x((1023LL - 127) << 52);
    const __m256 estimate = _mm256_rsqrt_ps((__m256)_mm256_slli_epi64((__m256i)x - bias, 3));
    return (vec)(_mm256_srli_epi64((__m256i)estimate, 3) + bias);
}

INLINE vec v_load_repeated(const real *p)
{
    return v_set(*p);
}

INLINE vec v_pair_sums(vec a, vec b)
{
    return _mm256_permute4x64_pd(_mm256_unpacklo_pd(a, b) + _mm256_unpackhi_pd(a, b), 0xD8);
}

INLINE vec v_narrow(const double *p, double shift, double scale)
{
    return shift_and_scale(p, shift, scale);
}

INLINE void v_accumulate(double *p, vec v, double scale, int count)
{
    accumulate_lanes(p, v, scale, count);
}

#endif

INLINE vec v_estimate_unless(mask m, vec x)
{
    return OP(andnot)(m, v_estimate(x));
}
