/* Laying out an evaluation's memory, in one block that the engine lends. */
#ifndef FMMD_ENGINE_PASSES_WORKSPACE_H
#define FMMD_ENGINE_PASSES_WORKSPACE_H

#include "engine/passes/evaluation.h"

/* Starts an evaluation of `outputs` for `rhs` right-hand sides, at most FMMD_MAX_BATCH, or
 * for fewer if the kernel has copies. `graph` and
 * `foreign` are the plan's own, or views of them with fewer targets. */
fmmd_status fmmd_evaluation_open(fmmd_evaluation *eval, const fmmd_plan *plan,
                                 const fmmd_graph *graph, const fmmd_graph *foreign,
                                 unsigned outputs, int rhs, const fmmd_control *control,
                                 fmmd_error *error);
void fmmd_evaluation_close(fmmd_evaluation *eval);

/* Zeroes the results, and the scratch that must start as zero. Every thread of the team calls it.
 */
void fmmd_workspace_clear(const fmmd_evaluation *eval);

#endif
