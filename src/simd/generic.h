/* simd/vector.h for any processor: the compiler's own 16-byte vectors, and true square roots. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#define REGISTERS 16
#define REPEATED_BYTES 8
#define ESTIMATE_BITS 53

typedef real vec __attribute__((vector_size(16)));
#if REAL_IS_FLOAT
typedef int32_t mask __attribute__((vector_size(16)));
#else
typedef int64_t mask __attribute__((vector_size(16)));
#endif

#define EACH_LANE(i) EACH (i, 16 / sizeof(real))

/* clang-format off */
INLINE vec v_set(real x) { vec v = {0}; EACH_LANE(i) v[i] = x; return v; }
INLINE vec v_load(const real *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE vec v_load_repeated(const real *p) { vec v = {0}; EACH_LANE(i) v[i] = p[i % (8 / sizeof(real))]; return v; }
INLINE void v_store(real *p, vec v) { memcpy(p, &v, sizeof v); }
INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
INLINE vec v_fnma(vec a, vec b, vec c) { return c - a * b; }
INLINE real v_sum(vec v) { real sum = 0; EACH_LANE(i) sum += v[i]; return sum; }
INLINE mask v_below(vec a, vec b) { return (mask)(a < b); }
INLINE vec v_max(vec a, vec b) { mask m = v_below(a, b); return (vec)(((mask)b & m) | ((mask)a & ~m)); }
INLINE unsigned v_other_bits(mask m) { unsigned bits = 0; EACH_LANE(i) bits |= (unsigned)m[i] & 1U << i; return ~bits; }
/* clang-format on */

#if REAL_IS_FLOAT
typedef double wide __attribute__((vector_size(16)));

/* clang-format off */
INLINE wide w_set(double x) { return (wide){x, x}; }
INLINE wide w_fma(wide a, wide b, wide c) { return a * b + c; }
INLINE wide v_widen(vec v, const int half) { return (wide){v[2 * half], v[2 * half + 1]}; }
/* clang-format on */
#endif

INLINE vec v_estimate(vec x)
{
    EACH_LANE (i)
        x[i] = REAL_IS_FLOAT ? sqrtf((float)x[i]) : (real)sqrt(x[i]);
    return 1 / x;
}

INLINE vec v_estimate_unless(mask m, vec x)
{
    return (vec)((mask)v_estimate(x) & ~m);
}

INLINE vec v_pair_sums(vec a, vec b)
{
#if REAL_IS_FLOAT
    return (vec){a[0], a[2], b[0], b[2]} + (vec){a[1], a[3], b[1], b[3]};
#else
    return (vec){a[0], b[0]} + (vec){a[1], b[1]};
#endif
}

INLINE vec v_narrow(const double *p, double shift, double scale)
{
    vec v = {0};
    EACH_LANE (i)
        v[i] = (real)((p[i] - shift) * scale);
    return v;
}

INLINE void v_accumulate(double *p, vec v, double scale, int count)
{
    EACH_LANE (i)
        if (i < count)
            p[i] += scale * v[i];
}
