/* M2L by FFT, for a block of boxes. */
#ifndef FMMD_ENGINE_PASSES_CONVOLUTIONS_H
#define FMMD_ENGINE_PASSES_CONVOLUTIONS_H

#include "engine/passes/evaluation.h"

size_t fmmd_convolve_scratch_bytes(const fmmd_convolution *c, fmmd_arithmetic precision);

/* Sets the locals of `boxes`, which are in order on one level, from their V lists. */
void fmmd_convolve_block(const fmmd_evaluation *eval, int level, int rhs, const int32_t *boxes,
                         int count);

#endif
