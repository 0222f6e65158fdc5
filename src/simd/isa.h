/* The instruction sets and precisions for which the vector code is compiled. */
#ifndef FMMD_SIMD_ISA_H
#define FMMD_SIMD_ISA_H

#include <fmmd/types.h>

#include <stdbool.h>

typedef enum fmmd_isa { FMMD_GENERIC, FMMD_AVX2, FMMD_AVX512, FMMD_NEON, FMMD_ISA_COUNT } fmmd_isa;

typedef enum fmmd_arithmetic {
    FMMD_ROUGH, /* float32, with the processor's estimate of 1 / sqrt(x) as it is */
    FMMD_SINGLE,
    FMMD_ROUGH_DOUBLE, /* float64, with 1 / sqrt(x) to 8 or 10 digits */
    FMMD_DOUBLE,
    FMMD_ARITHMETIC_COUNT
} fmmd_arithmetic;

/* Each of these expands to its arguments if the build includes that instruction set, and otherwise
 * to nothing. */
#ifdef HAVE_AVX2
#define FMMD_IF_AVX2(...) __VA_ARGS__
#else
#define FMMD_IF_AVX2(...)
#endif
#ifdef HAVE_AVX512
#define FMMD_IF_AVX512(...) __VA_ARGS__
#else
#define FMMD_IF_AVX512(...)
#endif
#ifdef HAVE_NEON
#define FMMD_IF_NEON(...) __VA_ARGS__
#else
#define FMMD_IF_NEON(...)
#endif

/* FMMD_DECLARE_VARIANTS(type, name) declares the object that each variant defines as VARIANT(name).
 * FMMD_VARIANTS(name) initialises a table [isa][precision] of pointers to them. */
/* clang-format off */
#define FMMD_DECLARE_VARIANTS(type, name)                                                          \
    extern const type name##_generic_single, name##_generic_double,                                \
        name##_avx2_rough, name##_avx2_single, name##_avx2_rough_double, name##_avx2_double,       \
        name##_avx512_rough, name##_avx512_single, name##_avx512_rough_double,                     \
        name##_avx512_double,                                                                      \
        name##_neon_rough, name##_neon_single, name##_neon_rough_double, name##_neon_double
#define FMMD_PRECISIONS(name) {&name##_rough, &name##_single, &name##_rough_double, &name##_double}
#define FMMD_VARIANTS(name)                                                                        \
    {[FMMD_GENERIC] = {&name##_generic_single, &name##_generic_single,                             \
                       &name##_generic_double, &name##_generic_double},                            \
     FMMD_IF_AVX2([FMMD_AVX2] = FMMD_PRECISIONS(name##_avx2),)                                     \
     FMMD_IF_AVX512([FMMD_AVX512] = FMMD_PRECISIONS(name##_avx512),)                               \
     FMMD_IF_NEON([FMMD_NEON] = FMMD_PRECISIONS(name##_neon),)}

/* Likewise for code that has no rough variants. `narrowest` is single, or double if it has no other. */
#define FMMD_FEW_PRECISIONS(name, narrowest)                                                       \
    {&name##_##narrowest, &name##_##narrowest, &name##_double, &name##_double}
#define FMMD_FEW_VARIANTS(name, narrowest)                                                         \
    {[FMMD_GENERIC] = FMMD_FEW_PRECISIONS(name##_generic, narrowest),                              \
     FMMD_IF_AVX2([FMMD_AVX2] = FMMD_FEW_PRECISIONS(name##_avx2, narrowest),)                      \
     FMMD_IF_AVX512([FMMD_AVX512] = FMMD_FEW_PRECISIONS(name##_avx512, narrowest),)                \
     FMMD_IF_NEON([FMMD_NEON] = FMMD_FEW_PRECISIONS(name##_neon, narrowest),)}
/* clang-format on */

const char *fmmd_isa_name(fmmd_isa isa);
bool fmmd_isa_runs_here(fmmd_isa isa);

/* The set with this name, or the best that runs here if `name` is NULL. */
fmmd_status fmmd_isa_choose(const char *name, fmmd_isa *isa, fmmd_error *error);

/* The largest relative error of 1 / sqrt(x) at FMMD_ROUGH or FMMD_ROUGH_DOUBLE. */
double fmmd_isa_rough_error(fmmd_isa isa, fmmd_arithmetic precision);

/* The REPEATED_BYTES of simd/vector.h, which set the width of a matrix's tiles. */
int fmmd_isa_repeated_bytes(fmmd_isa isa);

static inline bool fmmd_is_float64(fmmd_arithmetic precision)
{
    return precision >= FMMD_ROUGH_DOUBLE;
}

static inline size_t fmmd_real_size(fmmd_arithmetic precision)
{
    return fmmd_is_float64(precision) ? sizeof(double) : sizeof(float);
}

static inline double fmmd_real_get(const void *reals, size_t index, fmmd_arithmetic precision)
{
    return fmmd_is_float64(precision) ? ((const double *)reals)[index]
                                      : ((const float *)reals)[index];
}

static inline void fmmd_real_put(void *reals, size_t index, double value, fmmd_arithmetic precision)
{
    if (fmmd_is_float64(precision))
        ((double *)reals)[index] = value;
    else
        ((float *)reals)[index] = (float)value;
}

/* Puts the calling thread in the floating-point mode of the passes: round to nearest, no traps, and
 * subnormal results flushed to zero, since they cost a hundred cycles each. Returns the old mode.
 */
unsigned fmmd_float_mode_enter(void);
void fmmd_float_mode_leave(unsigned mode);

#endif
