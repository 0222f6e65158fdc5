/* The harness's inputs. */
#include "harness.h"

#include <stdlib.h>

double *random_numbers(uint64_t seed, size_t count, double low, double high)
{
    unsigned short state[3] = {0x330E, (unsigned short)seed, (unsigned short)(seed >> 16)};
    double *numbers = calloc(count + 1, sizeof *numbers);
    ck_assert_ptr_nonnull(numbers);
    for (size_t i = 0; i < count; i++)
        numbers[i] = low + (high - low) * erand48(state);
    return numbers;
}
