/* M2L. Every thread of the team must call the pass, which ends with a barrier. */
#ifndef FMMD_ENGINE_PASSES_TRANSFERS_H
#define FMMD_ENGINE_PASSES_TRANSFERS_H

#include "engine/passes/evaluation.h"

/* Sets the local of every box with targets, from its V list. */
void fmmd_pass_m2l(const fmmd_evaluation *eval);

/* Whether M2L serves a parent's children together, as in operators/siblings.h. `ops` are the
 * children's. That costs about as much as serving five of them one by one. */
static inline bool fmmd_serves_siblings(const fmmd_level_operators *ops, const fmmd_box *parent)
{
    return ops->sibling_bundles && fmmd_child_count(parent) > 5;
}

#endif
