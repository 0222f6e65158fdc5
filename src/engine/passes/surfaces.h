/* The four operators between particles and expansions: P2M, P2L, L2P and M2P.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_SURFACES_H
#define FMMD_ENGINE_PASSES_SURFACES_H

#include "engine/passes/evaluation.h"

void fmmd_pass_p2m(const fmmd_evaluation *eval);
void fmmd_pass_p2l(const fmmd_evaluation *eval);
void fmmd_pass_l2p(const fmmd_evaluation *eval);
void fmmd_pass_m2p(const fmmd_evaluation *eval);

/* With `to_modes`, turns the check values on a surface of `count` boxes into their expansions,
 * which `add` adds to. Otherwise turns their expansions into equivalent densities on that surface,
 * in `values`. `count` is at most FMMD_BATCH. */
void fmmd_convert(const fmmd_evaluation *eval, const fmmd_level_operators *ops, fmmd_side side,
                  bool to_modes, int count, void *const *values, void *const *expansions, bool add);

#endif
