/* Choosing a plan's top level: the first level of the tree whose boxes have expansions.
 *
 * With waves or a decay, large boxes need operators of a high rank. A deeper top avoids those, but
 * leaves more pairs to the distant field of engine/distant.h. The choice goes by the cost model,
 * and never by a clock or by what is in memory, so the same request always gets the same top.
 */
#ifndef FMMD_ENGINE_TUNING_TOP_H
#define FMMD_ENGINE_TUNING_TOP_H

#include "engine/plan.h"

/* Sets the `top` of a measured plan, and links its distant field for surfaces of the expected size.
 */
fmmd_status fmmd_choose_top(fmmd_plan *plan, fmmd_error *error);

/* Deals with a new plan whose largest boxes span too many wavelengths. If much of its space is
 * empty, the distant field serves it. Otherwise it sums directly if it is small, or is refused. */
fmmd_status fmmd_check_waves(fmmd_plan *plan, fmmd_error *error);

#endif
