/* Between a kernel's own strengths and results, and those of its copies; see kernels/copies.h.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_COPIES_H
#define FMMD_ENGINE_PASSES_COPIES_H

#include "engine/passes/evaluation.h"

/* For the plan's own sources, and for its foreign ones. */
void fmmd_pass_spread(const fmmd_evaluation *eval);
void fmmd_pass_foreign_spread(const fmmd_evaluation *eval);

void fmmd_pass_combine(const fmmd_evaluation *eval);

#endif
