/* The harness's inputs and exact answers. */
#include "harness.h"

#include <math.h>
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

void direct_sum(size_t n_sources, const double *sources, const double *charges, size_t n_targets,
                const double *targets, double *potential, double *gradient)
{
    for (size_t i = 0; i < n_targets; i++) {
        double sum = 0, slope[3] = {0};
        for (size_t j = 0; j < n_sources; j++) {
            double r[3], squared = 0;
            for (size_t d = 0; d < 3; d++) {
                r[d] = targets[3 * i + d] - sources[3 * j + d];
                squared += r[d] * r[d];
            }
            if (squared == 0)
                continue;
            double term = charges[j] / (4 * M_PI * sqrt(squared));
            sum += term;
            for (size_t d = 0; d < 3; d++)
                slope[d] -= term / squared * r[d];
        }
        potential[i] = sum;
        for (size_t d = 0; gradient && d < 3; d++)
            gradient[3 * i + d] = slope[d];
    }
}

double relative_error(size_t count, const double *computed, const double *exact)
{
    double error = 0, norm = 0;
    for (size_t i = 0; i < count; i++) {
        error += (computed[i] - exact[i]) * (computed[i] - exact[i]);
        norm += exact[i] * exact[i];
    }
    return sqrt(error / norm);
}
