/* The operators between a box and its children: M2M and L2L.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_TRANSLATIONS_H
#define FMMD_ENGINE_PASSES_TRANSLATIONS_H

#include "engine/passes/evaluation.h"

void fmmd_pass_m2m(const fmmd_evaluation *eval);
void fmmd_pass_l2l(const fmmd_evaluation *eval);

#endif
