/* What must be settled before any point moves: that the ranks ask for one plan, and its shape. */
#ifndef FMMD_DISTRIBUTED_SURVEY_H
#define FMMD_DISTRIBUTED_SURVEY_H

#include "distributed/net.h"
#include "engine/planner.h"

/* Resolves the options, and checks them and the points. Afterwards `geometry` has targets on every
 * rank or on none. */
bool fmmd_agree_on_request(fmmd_net *net, const fmmd_options *options, fmmd_options *resolved,
                           fmmd_geometry *geometry);

/* fmmd_choose_tree_params for all ranks' points. It also counts them, for the plan's peers. */
bool fmmd_agree_on_tree_params(fmmd_net *net, fmmd_plan *plan, const fmmd_geometry *geometry,
                               fmmd_tree_params *params);

#endif
