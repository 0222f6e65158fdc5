/* The two operators between a box's expansions and the particles of a coarser leaf beyond its
 * neighbours: P2L and M2P. Each is a pair loop with the box's inner surface, and a product between
 * that surface and the modes.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_SURFACES_H
#define FMMD_ENGINE_PASSES_SURFACES_H

#include "engine/passes/evaluation.h"

void fmmd_pass_p2l(const fmmd_evaluation *eval);
void fmmd_pass_m2p(const fmmd_evaluation *eval);

/* With `to_modes`, turns the check values on the inner surfaces of `count` boxes into their locals,
 * which `add` adds to. Otherwise turns their multipoles into equivalent densities on those
 * surfaces, in `values`. `count` is at most FMMD_BATCH. */
void fmmd_convert(const fmmd_evaluation *eval, const fmmd_level_operators *ops, bool to_modes,
                  int count, void *const *values, void *const *expansions, bool add);

#endif
