/* Choosing a plan's top level: the first level of the tree whose boxes have expansions.
 *
 * With waves or a decay, large boxes need operators of a high rank. A deeper top avoids those, but
 * leaves more pairs to the distant field of engine/distant.h. The choice goes by the cost model,
 * and never by a clock or by what is in memory, so the same request always gets the same top.
 */
#ifndef FMMD_ENGINE_TUNING_TOP_H
#define FMMD_ENGINE_TUNING_TOP_H

#include "engine/plan.h"

/* For a plan that has been through fmmd_derive_tuning: moves its `top` to the cheapest level, and
 * links its distant field for surfaces of the expected size. Collective. */
fmmd_status fmmd_choose_top(fmmd_plan *plan, fmmd_error *error);

/* Decides what to do with a new plan whose largest boxes span too many wavelengths for expansions.
 * A small problem takes the cheaper of a direct sum and the distant field. A large one takes the
 * distant field if much of its space is empty, and is otherwise refused. Collective. */
fmmd_status fmmd_check_waves(fmmd_plan *plan, fmmd_error *error);

#endif
