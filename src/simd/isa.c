#include "simd/isa.h"

#include "base/error.h"

#include <stdint.h>
#include <string.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

static const struct {
    const char *name;
    double rough_error, rough_double_error; /* the relative errors of 1 / sqrt(x) */
    int repeated_bytes;
} sets[FMMD_ISA_COUNT] = {
    [FMMD_GENERIC] = {"generic", 0x1p-23, 0x1p-52, 8},
    [FMMD_AVX2] = {"avx2", 0x1.8p-12, 1.3e-10, 8},
    [FMMD_AVX512] = {"avx512", 0x1p-14, 5.6e-9, 16},
    [FMMD_NEON] = {"neon", 0x1p-14, 5.6e-9, 8},
};

const char *fmmd_isa_name(fmmd_isa isa)
{
    return sets[isa].name;
}

double fmmd_isa_rough_error(fmmd_isa isa, fmmd_arithmetic precision)
{
    return precision == FMMD_ROUGH ? sets[isa].rough_error : sets[isa].rough_double_error;
}

int fmmd_isa_repeated_bytes(fmmd_isa isa)
{
    return sets[isa].repeated_bytes;
}

bool fmmd_isa_runs_here(fmmd_isa isa)
{
#ifdef HAVE_AVX512
    if (isa == FMMD_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
#endif
#ifdef HAVE_AVX2
    if (isa == FMMD_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return isa == FMMD_GENERIC FMMD_IF_NEON(|| isa == FMMD_NEON);
}

fmmd_status fmmd_isa_choose(const char *name, fmmd_isa *isa, fmmd_error *error)
{
    fmmd_isa best = FMMD_ISA_COUNT - 1;
    while (!fmmd_isa_runs_here(best))
        best--;
    *isa = best;
    if (!name)
        return FMMD_OK;
    for (*isa = 0; *isa < FMMD_ISA_COUNT; ++*isa) {
        if (strcmp(name, sets[*isa].name) != 0)
            continue;
        if (fmmd_isa_runs_here(*isa))
            return FMMD_OK;
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, "isa",
                         "this processor or this build lacks %s; use %s", name, sets[best].name);
    }
    return FMMD_FAIL(error, FMMD_UNSUPPORTED, "isa",
                     "this build has no instruction set \"%s\"; use avx512, avx2, neon or generic",
                     name);
}

unsigned fmmd_float_mode_enter(void)
{
#if defined(__x86_64__)
    unsigned mode = _mm_getcsr();
    _mm_setcsr(_MM_MASK_MASK | _MM_FLUSH_ZERO_ON);
    return mode;
#elif defined(__aarch64__) /* Its subnormals cost nothing, so they stay. */
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr\n\tmsr fpcr, xzr" : "=r"(mode));
    return (unsigned)mode;
#else
    return 0;
#endif
}

void fmmd_float_mode_leave(unsigned mode)
{
#if defined(__x86_64__)
    _mm_setcsr(mode);
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)mode));
#else
    (void)mode;
#endif
}
