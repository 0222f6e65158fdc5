/* The fast multipole method: from the strengths of an evaluation to its results. */
#ifndef FMMD_ENGINE_PASSES_PASSES_H
#define FMMD_ENGINE_PASSES_PASSES_H

#include "engine/passes/evaluation.h"

/* Sets the evaluation's results. It is collective, and starts its own team of threads. */
fmmd_status fmmd_run_passes(fmmd_evaluation *eval, fmmd_error *error);

#endif
