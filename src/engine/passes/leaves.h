/* The two operators between a leaf's particles and its own expansions: P2M and L2P. Both go through
 * the polynomials of kernels/moments.h.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_LEAVES_H
#define FMMD_ENGINE_PASSES_LEAVES_H

#include "engine/passes/evaluation.h"

void fmmd_pass_p2m(const fmmd_evaluation *eval);
void fmmd_pass_l2p(const fmmd_evaluation *eval);

#endif
