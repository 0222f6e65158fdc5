/* P2P: the near field, which is summed pair by pair between each leaf and its U list.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_NEAR_H
#define FMMD_ENGINE_PASSES_NEAR_H

#include "engine/passes/evaluation.h"

/* From the plan's own sources, from its foreign ones, and from the near images of its cell. */
void fmmd_pass_p2p(const fmmd_evaluation *eval);
void fmmd_pass_foreign_p2p(const fmmd_evaluation *eval);
void fmmd_pass_image_p2p(const fmmd_evaluation *eval);

#endif
