/* What plans share through their engine: operator sets and workspaces. */
#ifndef FMMD_ENGINE_ENGINE_H
#define FMMD_ENGINE_ENGINE_H

#include "engine/host.h"
#include "operators/operators.h"

fmmd_isa fmmd_engine_isa_id(const fmmd_engine *engine);

/* Adds a reference, which fmmd_engine_destroy drops. */
fmmd_engine *fmmd_engine_retain(fmmd_engine *engine);

/* Finds, loads or builds a set. Callers who want the same one at once share the work. */
fmmd_status fmmd_operators_acquire(fmmd_engine *engine, const fmmd_recipe *recipe,
                                   const fmmd_control *control, const fmmd_operators **operators,
                                   fmmd_origin *origin, fmmd_error *error);

/* The same for a set that a plan is using; or NULL. An unused one is dropped. */
const fmmd_operators *fmmd_operators_find(fmmd_engine *engine, const fmmd_recipe *recipe);
void fmmd_operators_release(fmmd_engine *engine, const fmmd_operators *operators);

/* A block of at least `bytes`, with any contents, or NULL. Blocks are reused because the first
 * touch of fresh memory is tens of times slower than later ones. */
void *fmmd_workspace_acquire(fmmd_engine *engine, size_t bytes);
void fmmd_workspace_release(fmmd_engine *engine, void *workspace);

#endif
