/* Moving a periodic plan's points into one cell. */
#ifndef FMMD_ENGINE_WRAP_H
#define FMMD_ENGINE_WRAP_H

#include "base/control.h"
#include "base/geometry.h"
#include "engine/plan.h"

/* Makes wrapped copies of the points, and sets the `middles` and the `coincidence` of the plan's
 * cell. Free `wrapped` whatever the outcome. Collective. */
fmmd_status fmmd_wrap_points(fmmd_plan *plan, const fmmd_geometry *given,
                             const fmmd_control *control, fmmd_geometry *wrapped,
                             fmmd_error *error);

#endif
