/* The smooth part of Ewald's sum, as a Fourier series. */
#ifndef FMMD_ENGINE_PASSES_FOURIER_H
#define FMMD_ENGINE_PASSES_FOURIER_H

#include "engine/passes/ewald.h"

/* Adds the smooth part of this rank's sources to `count` targets. It starts its own team of
 * threads. False if memory is short. */
bool fmmd_add_smooth_part(const fmmd_ewald *ewald, const fmmd_evaluation *eval,
                          fmmd_particles targets, int32_t count);

#endif
