/* Giving a plan all that goes with its tuning. */
#ifndef FMMD_ENGINE_EQUIP_H
#define FMMD_ENGINE_EQUIP_H

#include "engine/plan.h"

/* For a plan that has its graph and the chosen part of its tuning: completes the tuning, and makes
 * the operators, the distant field and the marks of the leaves that need float64. Any that it had
 * are replaced. `origin` says where the operators came from. */
fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error);

#endif
