/* Summing the distant field of engine/distant.h.
 * Every thread of the team calls a pass, and it ends with a barrier. */
#ifndef FMMD_ENGINE_PASSES_DISTANT_H
#define FMMD_ENGINE_PASSES_DISTANT_H

#include "engine/passes/evaluation.h"

/* Finds the strengths of the source groups, from multipoles that hold only the plan's own sources.
 */
void fmmd_pass_distant_sources(const fmmd_evaluation *eval);

/* Adds their field to the target groups. Some take it in their locals, which M2L must have set. */
void fmmd_pass_distant_targets(const fmmd_evaluation *eval);

#endif
