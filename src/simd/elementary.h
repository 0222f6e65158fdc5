/* The exponential, sine, cosine and error function of a vector, to the precision of the variant.
 *
 * The functions are 2^x and exp(i pi x). In those units the argument is reduced by subtracting the
 * nearest integer, which is exact. The polynomials are Chebyshev interpolants on the remainder,
 * which lies in [-1/2, 1/2].
 */
#ifndef FMMD_SIMD_ELEMENTARY_H
#define FMMD_SIMD_ELEMENTARY_H

#include "simd/vector.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

/* (2^x - 1) / x in powers of x; sin(pi x) / x and (cos(pi x) - 1) / x^2 in powers of x^2. */
#if defined(PRECISION_ROUGH)
static const double exp2_terms[] = {0.69313673, 0.2402253, 0.055838283, 0.0096567103};
static const double sine_terms[] = {3.1415903, -5.1674058, 2.5440002, -0.559435};
static const double cosine_terms[] = {-4.934692, 4.05076, -1.249684};
#elif defined(PRECISION_SINGLE)
static const double exp2_terms[] = {0.693147188,   0.240226508,   0.0555035711,
                                    0.00961808256, 0.00133908634, 0.000154531629};
static const double sine_terms[] = {3.14159264, -5.16771008, 2.55007739, -0.598290411,
                                    0.0776559123};
static const double cosine_terms[] = {-4.9348022, 4.05871141, -1.33523996, 0.235074368,
                                      -0.0246271116};
#else
static const double exp2_terms[] = {
    0.69314718055994531,   0.24022650695910098,   0.055504108664821594,  0.0096181291076068885,
    0.0013333558146416935, 0.0001540353044173605, 1.5252733829836118e-5, 1.321544258792169e-6,
    1.0178062445845774e-7, 7.0725859492692237e-9, 4.4549605981865184e-10};
static const double sine_terms[] = {
    3.1415926535897929,   -5.1677127800497858,    2.5501640398618676,     -0.59926452882522401,
    0.082145878816310427, -0.0073703643265304157, 0.00046598701580433779, -2.113362735205297e-5};
static const double cosine_terms[] = {
    -4.9348022005446792,  4.058712126416736,     -1.3352627688518804,     0.23533063027215769,
    -0.02580689002587539, 0.0019295626524798661, -0.00010458286368326585, 4.1663994627269484e-6};
#endif

#if REAL_IS_FLOAT
typedef uint32_t bits __attribute__((vector_size(sizeof(vec))));
enum { FRACTION_BITS = FLT_MANT_DIG - 1, EXPONENT_BIAS = FLT_MAX_EXP - 1 };
#else
typedef uint64_t bits __attribute__((vector_size(sizeof(vec))));
enum { FRACTION_BITS = DBL_MANT_DIG - 1, EXPONENT_BIAS = DBL_MAX_EXP - 1 };
#endif

/* A vector and its bits. Unlike a cast, this serves a plain double too. */
typedef union either {
    vec number;
    bits pattern;
} either;

/* Adding this rounds a number to an integer, and leaves that in the low bits of the sum. */
#define ROUNDER ((real)(3ULL << (FRACTION_BITS - 1)))

INLINE vec horner(const double *terms, const int count, vec x)
{
    vec sum = v_set((real)terms[count - 1]);
    EACH (i, count - 1)
        sum = v_fma(sum, x, v_set((real)terms[count - 2 - i]));
    return sum;
}

#define POLYNOMIAL(terms, x) horner(terms, sizeof(terms) / sizeof(double), x)

/* 2^x for x <= 0. A result that would be subnormal is zero. */
INLINE vec v_exp2(vec x)
{
    x = v_max(x, v_set(-EXPONENT_BIAS));
    const vec rounder = v_set(ROUNDER + EXPONENT_BIAS), biased = x + rounder;
    const vec rest = x - (biased - rounder),
              power = (either){.pattern = (either){biased}.pattern << FRACTION_BITS}.number;
    return power * v_fma(rest, POLYNOMIAL(exp2_terms, rest), v_set(1));
}

/* exp(x^2) erfc(x) for x >= 0. Times x + 3, it is a polynomial in (x - 3) / (x + 3), which
 * interpolates it up to x = 6 in float32, and up to 9 in float64. Beyond that it is only bounded.
 */
INLINE vec v_scaled_erfc(vec x)
{
#if REAL_IS_FLOAT
    static const double terms[] = {1.07400687,      -0.883394456,  0.59023253,
                                   -0.310462786,    0.119452491,   -0.0269833992,
                                   -0.000951083424, 0.00408635401, 0.000504874287};
#else
    static const double terms[] = {
        1.0740069070883397,      -0.88339445316988297,   0.59022835710411964,
        -0.31046726190064242,    0.11952776128605436,    -0.026827234622544923,
        -0.0012124165936218611,  0.0030340619957358555,  -0.00054831014105678393,
        -0.00027677820043512463, 0.00010756461363764614, 3.0403176440169527e-5,
        -1.7480754519495554e-5,  -4.7774935437336869e-6, 2.7697123721538602e-6,
        1.0693427532184887e-6,   -3.5184489558892395e-7, -2.8182773824512177e-7,
        -5.4742185574249247e-8,  -1.5718976363361065e-9};
#endif
    const vec inverse = v_set(1) / (x + v_set(3));
    return inverse * POLYNOMIAL(terms, (x - v_set(3)) * inverse);
}

/* `then` in the lanes where a < b, and `otherwise` in the rest. */
INLINE vec v_where_below(vec a, vec b, vec then, vec otherwise)
{
#ifdef ISA_SCALAR
    return a < b ? then : otherwise;
#else
    const bits is_below = (bits)(a < b);
    return (vec)(((bits)then & is_below) | ((bits)otherwise & ~is_below));
#endif
}

/* `x`, negated in the lanes where `sign` is negative. */
INLINE vec v_times_sign(vec x, vec sign)
{
    const bits flips = (either){sign}.pattern & (either){v_set(-(real)0)}.pattern;
    return (either){.pattern = (either){x}.pattern ^ flips}.number;
}

/* cosine + i sine = size exp(i pi half_turns) */
INLINE void v_rotate(vec size, vec half_turns, vec *cosine, vec *sine)
{
    const vec rounded = half_turns + v_set(ROUNDER);
    const vec rest = half_turns - (rounded - v_set(ROUNDER)), squared = rest * rest;
    /* exp(i pi n) = (-1)^n, so the integer's lowest bit flips the sign. */
    const bits sign = (either){rounded}.pattern << (8 * sizeof(real) - 1);
    size = (either){.pattern = (either){size}.pattern ^ sign}.number;
    *cosine = v_fma(size * squared, POLYNOMIAL(cosine_terms, squared), size);
    *sine = size * rest * POLYNOMIAL(sine_terms, squared);
}

#endif
