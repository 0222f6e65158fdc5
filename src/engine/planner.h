/* Making a plan: choose a method and the tree's parameters, build the tree, and then raise the
 * accuracy until the plan passes its test of itself. A draft is not tested; see fmmd_control. */
#ifndef FMMD_ENGINE_PLANNER_H
#define FMMD_ENGINE_PLANNER_H

#include "base/geometry.h"
#include "engine/plan.h"

/* fmmd_plan_create, with the threads and cancellation that `control` gives. `operators` says where
 * the plan's operator set came from; it is FMMD_ORIGIN_NONE for a direct sum. */
fmmd_status fmmd_plan_build(fmmd_engine *engine, const fmmd_options *options,
                            const fmmd_geometry *geometry, const fmmd_control *control,
                            fmmd_plan **plan, fmmd_origin *operators, fmmd_error *error);

/* The steps of that, for a caller who builds or loads the graph itself. */

fmmd_status fmmd_geometry_check(const fmmd_geometry *geometry, fmmd_error *error);

/* Whether the targets are given, and are not a copy of the sources. A copy is treated as no
 * targets, which lets each near pair serve both its points. */
bool fmmd_has_own_targets(const fmmd_geometry *geometry);

/* An empty plan for resolved options, or NULL. */
fmmd_plan *fmmd_plan_new(fmmd_engine *engine, const fmmd_options *options);

/* Equips a plan that has its graph and, unless it is a draft, tightens it until it passes its test.
 * Collective. */
fmmd_status fmmd_plan_meet_tolerance(fmmd_plan *plan, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error);

#endif
