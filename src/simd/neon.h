/* simd/vector.h for NEON on AArch64. */
#include <arm_neon.h>

#define REGISTERS 32
#define REPEATED_BYTES 8
#define ESTIMATE_BITS 14

#if REAL_IS_FLOAT
typedef float32x4_t vec;
typedef uint32x4_t mask;
#define OP(name) name##_f32
#else
typedef float64x2_t vec;
typedef uint64x2_t mask;
#define OP(name) name##_f64
#endif

/* clang-format off */
INLINE vec v_set(real x) { return OP(vdupq_n)(x); }
INLINE vec v_load(const real *p) { return OP(vld1q)(p); }
INLINE vec v_load_repeated(const real *p) { double x; __builtin_memcpy(&x, p, sizeof x); return (vec)vdupq_n_f64(x); }
INLINE void v_store(real *p, vec v) { OP(vst1q)(p, v); }
INLINE vec v_fma(vec a, vec b, vec c) { return OP(vfmaq)(c, a, b); }
INLINE vec v_fnma(vec a, vec b, vec c) { return OP(vfmsq)(c, a, b); }
INLINE vec v_max(vec a, vec b) { return OP(vmaxnmq)(a, b); }
INLINE real v_sum(vec v) { return OP(vaddvq)(v); }
INLINE mask v_below(vec a, vec b) { return OP(vcltq)(a, b); }
INLINE vec v_pair_sums(vec a, vec b) { return OP(vpaddq)(a, b); }
/* clang-format on */

/* The processor's own estimate has 8 bits, and one of its Newton steps doubles them. */
INLINE vec v_estimate(vec x)
{
    const vec y = OP(vrsqrteq)(x);
    return y * OP(vrsqrtsq)(x, y * y);
}

INLINE vec v_estimate_unless(mask m, vec x)
{
    return (vec)((mask)v_estimate(x) & ~m);
}

INLINE float64x2_t shift_and_scale(const double *p, double shift, double scale)
{
    return (vld1q_f64(p) - vdupq_n_f64(shift)) * vdupq_n_f64(scale);
}

INLINE void accumulate_lanes(double *p, float64x2_t v, double scale, int count)
{
    if (count >= 2)
        vst1q_f64(p, vfmaq_n_f64(vld1q_f64(p), v, scale));
    else if (count == 1)
        vst1_f64(p, vfma_n_f64(vld1_f64(p), vget_low_f64(v), scale));
}

#if REAL_IS_FLOAT

typedef float64x2_t wide;

/* clang-format off */
INLINE wide w_set(double x) { return vdupq_n_f64(x); }
INLINE wide w_fma(wide a, wide b, wide c) { return vfmaq_f64(c, a, b); }
/* clang-format on */

INLINE wide v_widen(vec v, const int half)
{
    return half ? vcvt_high_f64_f32(v) : vcvt_f64_f32(vget_low_f32(v));
}

INLINE unsigned v_other_bits(mask m)
{
    return ~vaddvq_u32(m & (mask){1, 2, 4, 8});
}

INLINE vec v_narrow(const double *p, double shift, double scale)
{
    return vcvt_high_f32_f64(vcvt_f32_f64(shift_and_scale(p, shift, scale)),
                             shift_and_scale(p + 2, shift, scale));
}

INLINE void v_accumulate(double *p, vec v, double scale, int count)
{
    accumulate_lanes(p, v_widen(v, 0), scale, count);
    accumulate_lanes(p + 2, v_widen(v, 1), scale, count - 2);
}

#else

INLINE unsigned v_other_bits(mask m)
{
    return ~(unsigned)vaddvq_u64(m & (mask){1, 2});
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
