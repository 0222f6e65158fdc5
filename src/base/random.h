/* Reproducible pseudo-random numbers: the same on every machine and with any number of threads. */
#ifndef FMMD_BASE_RANDOM_H
#define FMMD_BASE_RANDOM_H

#include <stdint.h>

/* Number `index` of a fixed sequence, with the constants of SplitMix64. */
static inline uint64_t fmmd_random(uint64_t index)
{
    uint64_t z = (index + 1) * 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

/* The same, uniform in [0, 1). */
static inline double fmmd_uniform(uint64_t index)
{
    return (double)(int64_t)(fmmd_random(index) >> 11) * 0x1p-53;
}

#endif
