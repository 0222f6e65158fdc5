/* The loops of kernels/moments.h, for moments and coefficients in the precision of a level's
 * operators.
 *
 * Where the tuning has `narrow_polynomials`, the loops run in float32 although the operators are in
 * float64. Only the constant term then stays in float64. It holds the total charge on the way up,
 * and on the way down a potential that may be far larger than its variation over the box.
 */
#ifndef FMMD_ENGINE_PASSES_POLYNOMIALS_H
#define FMMD_ENGINE_PASSES_POLYNOMIALS_H

#include "engine/passes/evaluation.h"

/* The bytes that both need in a thread's `interact`. */
size_t fmmd_polynomial_scratch_bytes(const fmmd_evaluation *eval, const fmmd_level_operators *ops);

void fmmd_take_moments(const fmmd_evaluation *eval, const fmmd_level_operators *ops,
                       fmmd_frame frame, fmmd_span sources, int rhs, void *moments);
void fmmd_evaluate_polynomial(const fmmd_evaluation *eval, const fmmd_level_operators *ops,
                              fmmd_frame frame, fmmd_span targets, int rhs,
                              const void *coefficients);

/* The sum of one row of the evaluation's strengths over some sources. */
double fmmd_total_strength(const fmmd_evaluation *eval, size_t row, fmmd_span sources);

#endif
