/* The four operators between particles and expansions.
 * Every thread of the team calls a pass, and it ends with a barrier. */
#ifndef FMMD_ENGINE_PASSES_SURFACES_H
#define FMMD_ENGINE_PASSES_SURFACES_H

#include "engine/passes/evaluation.h"

void fmmd_pass_p2m(const fmmd_evaluation *eval);
void fmmd_pass_p2l(const fmmd_evaluation *eval);
void fmmd_pass_l2p(const fmmd_evaluation *eval);
void fmmd_pass_m2p(const fmmd_evaluation *eval);

/* Takes up to FMMD_BATCH sets of values on a surface to expansions, or expansions to densities. */
void fmmd_convert(const fmmd_evaluation *eval, const fmmd_level_operators *ops, fmmd_side side,
                  bool to_modes, int count, void *const *values, void *const *expansions, bool add);

#endif
