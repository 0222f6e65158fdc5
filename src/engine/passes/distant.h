/* Summing the distant field of engine/distant.h.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_DISTANT_H
#define FMMD_ENGINE_PASSES_DISTANT_H

#include "engine/passes/evaluation.h"

/* Finds the strengths of the source groups, and shares them among the ranks. The multipoles must
 * not yet include foreign sources, which would then count twice. */
void fmmd_pass_distant_sources(const fmmd_evaluation *eval);

/* Adds their field to the target groups. Some take it in their locals, which M2L must have set. */
void fmmd_pass_distant_targets(const fmmd_evaluation *eval);

#endif
