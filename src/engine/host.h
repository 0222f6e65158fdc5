/* What the engine offers a long-running host, beyond <fmmd/fmm.h>: control of each call, and plans
 * and operator sets as records for storage. None of these symbols is exported from libfmmd. */
#ifndef FMMD_ENGINE_HOST_H
#define FMMD_ENGINE_HOST_H

#include "engine/apply.h"
#include "engine/archive.h"
#include "engine/engine.h"
#include "engine/options.h"
#include "engine/planner.h"
#include "engine/tuning/cost.h"

#endif
