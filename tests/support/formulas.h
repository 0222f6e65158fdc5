/* The field of one source in extended precision, for every kernel. The formulas share no code with
 * the engine's, and where they can they take another road to the same value. */
#ifndef FMMD_TESTS_FORMULAS_H
#define FMMD_TESTS_FORMULAS_H

#include <fmmd/types.h>

#include <complex.h>
#include <stdbool.h>

typedef long double complex number;

/* Where each output starts among a target's fields, in the order of the outputs' bits. */
enum {
    POTENTIAL,
    GRADIENT,
    HESSIAN = GRADIENT + 3,
    VELOCITY = HESSIAN + 6,
    PRESSURE = VELOCITY + 3,
    VELOCITY_GRADIENT,
    FIELD = VELOCITY_GRADIENT + 9,
    FIELD_GRADIENT = FIELD + 3,
    CURL = FIELD_GRADIENT + 9,
    DIVERGENCE = CURL + 3,
    FIELDS
};

/* Whether the kernel's strengths and results are complex. */
bool has_complex_numbers(const fmmd_options *options);

/* Element `index` of a real or complex array, or 0 if the array is NULL. */
number value_at(const double *values, size_t index, bool is_complex);

/* Adds 4 pi times the fields that `arrays` asks for, of the strengths at index `at`. The source is
 * at r = target - source, which is not 0. */
void add_pair_fields(const fmmd_options *options, const fmmd_arrays *arrays, size_t at,
                     const long double r[3], number fields[FIELDS]);

#endif
