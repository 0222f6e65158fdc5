/* simd/vector.h for AVX-512 F and DQ. */
#include <immintrin.h>

#define REGISTERS 32
#define REPEATED_BYTES 16
#define ESTIMATE_BITS 14

#if REAL_IS_FLOAT
typedef __m512 vec;
typedef __mmask16 mask;
#define OP(name) _mm512_##name##_ps
#define COMPARE _mm512_cmp_ps_mask
#else
typedef __m512d vec;
typedef __mmask8 mask;
#define OP(name) _mm512_##name##_pd
#define COMPARE _mm512_cmp_pd_mask
#endif

/* clang-format off */
INLINE vec v_set(real x) { return OP(set1)(x); }
INLINE vec v_load(const real *p) { return OP(loadu)(p); }
INLINE void v_store(real *p, vec v) { OP(storeu)(p, v); }
INLINE vec v_fma(vec a, vec b, vec c) { return OP(fmadd)(a, b, c); }
INLINE vec v_fnma(vec a, vec b, vec c) { return OP(fnmadd)(a, b, c); }
INLINE vec v_max(vec a, vec b) { return OP(max)(a, b); }
INLINE real v_sum(vec v) { return OP(reduce_add)(v); }
INLINE vec v_estimate(vec x) { return OP(rsqrt14)(x); }

/* Here a mask has its bits set for the lanes where a >= b, since the zeroing instructions take the
 * lanes to keep. */
INLINE mask v_below(vec a, vec b) { return COMPARE(a, b, _CMP_GE_OQ); }
INLINE vec v_estimate_unless(mask m, vec x) { return OP(maskz_rsqrt14)(m, x); }
/* clang-format on */

INLINE mask v_other_bits(mask m)
{
    return m;
}

INLINE __m512d shift_and_scale(const double *p, double shift, double scale)
{
    return (_mm512_loadu_pd(p) - _mm512_set1_pd(shift)) * _mm512_set1_pd(scale);
}

INLINE void accumulate_lanes(double *p, __m512d v, double scale, __mmask8 lanes)
{
    __m512d sum = _mm512_fmadd_pd(v, _mm512_set1_pd(scale), _mm512_maskz_loadu_pd(lanes, p));
    _mm512_mask_storeu_pd(p, lanes, sum);
}

#if REAL_IS_FLOAT

typedef __m512d wide;

/* clang-format off */
INLINE wide w_set(double x) { return _mm512_set1_pd(x); }
INLINE wide w_fma(wide a, wide b, wide c) { return _mm512_fmadd_pd(a, b, c); }
/* clang-format on */

INLINE wide v_widen(vec v, const int half)
{
    return _mm512_cvtps_pd(half ? _mm512_extractf32x8_ps(v, 1) : _mm512_castps512_ps256(v));
}

INLINE vec v_load_repeated(const real *p)
{
    return _mm512_broadcast_f32x4(_mm_loadu_ps(p));
}

INLINE vec v_pair_sums(vec a, vec b)
{
    __m512i even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    __m512i odd = _mm512_add_epi32(even, _mm512_set1_epi32(1));
    return _mm512_permutex2var_ps(a, even, b) + _mm512_permutex2var_ps(a, odd, b);
}

INLINE vec v_narrow(const double *p, double shift, double scale)
{
    __m256 low = _mm512_cvtpd_ps(shift_and_scale(p, shift, scale));
    __m256 high = _mm512_cvtpd_ps(shift_and_scale(p + 8, shift, scale));
    return _mm512_insertf32x8(_mm512_castps256_ps512(low), high, 1);
}

INLINE void v_accumulate(double *p, vec v, double scale, int count)
{
    unsigned lanes = count >= 16 ? 0xFFFF : (1U << count) - 1;
    accumulate_lanes(p, v_widen(v, 0), scale, (__mmask8)lanes);
    accumulate_lanes(p + 8, v_widen(v, 1), scale, (__mmask8)(lanes >> 8));
}

#else

INLINE vec v_load_repeated(const real *p)
{
    return _mm512_broadcast_f64x2(_mm_loadu_pd(p));
}

INLINE vec v_pair_sums(vec a, vec b)
{
    __m512i even = _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14);
    __m512i odd = _mm512_add_epi64(even, _mm512_set1_epi64(1));
    return _mm512_permutex2var_pd(a, even, b) + _mm512_permutex2var_pd(a, odd, b);
}

INLINE vec v_narrow(const double *p, double shift, double scale)
{
    return shift_and_scale(p, shift, scale);
}

INLINE void v_accumulate(double *p, vec v, double scale, int count)
{
    accumulate_lanes(p, v, scale, count >= 8 ? 0xFF : (__mmask8)((1U << count) - 1));
}

#endif
