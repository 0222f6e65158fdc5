/* What the ranks must agree on before any point moves: the options, and the tree's parameters. */
#ifndef FMMD_DISTRIBUTED_AGREEMENT_H
#define FMMD_DISTRIBUTED_AGREEMENT_H

#include "distributed/net.h"
#include "engine/planner.h"

/* Resolves the options, and checks them and the points. Afterwards `geometry` has targets on every
 * rank or on none. It has none if they were a copy of the sources on every rank. */
bool fmmd_agree_on_request(fmmd_net *net, const fmmd_options *options, fmmd_options *resolved,
                           fmmd_geometry *geometry);

/* fmmd_choose_tree_params for the points of all ranks. It also stores their total numbers in
 * plan->comm. */
bool fmmd_agree_on_tree_params(fmmd_net *net, fmmd_plan *plan, const fmmd_geometry *geometry,
                               fmmd_tree_params *params);

#endif
