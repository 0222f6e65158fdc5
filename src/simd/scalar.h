/* The arithmetic of simd/vector.h on one float64, for the plain C build of each kernel. */
#include <math.h>

#define ESTIMATE_BITS 53

typedef double vec;

/* clang-format off */
INLINE vec v_set(real x) { return x; }
INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
INLINE vec v_fnma(vec a, vec b, vec c) { return c - a * b; }
INLINE vec v_max(vec a, vec b) { return a > b ? a : b; }
INLINE vec v_estimate(vec x) { return 1 / sqrt(x); }
/* clang-format on */
