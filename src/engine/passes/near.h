/* The near field.
 * Every thread of the team calls a pass, and it ends with a barrier. */
#ifndef FMMD_ENGINE_PASSES_NEAR_H
#define FMMD_ENGINE_PASSES_NEAR_H

#include "engine/passes/evaluation.h"

/* From the plan's own sources, and from its foreign ones. */
void fmmd_pass_p2p(const fmmd_evaluation *eval);
void fmmd_pass_foreign_p2p(const fmmd_evaluation *eval);

#endif
