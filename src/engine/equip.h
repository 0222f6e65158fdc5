/* Making the parts of a plan that depend on its tuning, such as its operators. */
#ifndef FMMD_ENGINE_EQUIP_H
#define FMMD_ENGINE_EQUIP_H

#include "engine/plan.h"

/* For a plan that has its graph and the first four members of its tuning: derives the other
 * members, and makes the operators, the distant field or the images, and `needs_float64`. Any that
 * it had are replaced. `origin` says where the operators came from. Collective. */
fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error);

#endif
