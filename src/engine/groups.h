/* Building the distant field of engine/distant.h: its groups, and which of them act on which. */
#ifndef FMMD_ENGINE_GROUPS_H
#define FMMD_ENGINE_GROUPS_H

#include "engine/plan.h"

/* Finds the groups and their interactions, for expansions from level `top` on and surfaces of
 * `surface` points. That is enough to know the cost. Free `distant` whatever the outcome.
 * Collective. */
fmmd_status fmmd_distant_link(fmmd_distant *distant, const fmmd_plan *plan, int top, int surface,
                              fmmd_error *error);

/* Adds the coordinates of the source groups, once the plan has its operators. Collective. */
fmmd_status fmmd_distant_place(fmmd_distant *distant, const fmmd_plan *plan, fmmd_error *error);

/* Writes the inner surface of a box. Coordinate a of point i goes to xyz[i step + a stride]. */
void fmmd_surface_around(const fmmd_plan *plan, int32_t box, double *xyz, size_t step,
                         size_t stride);

/* A surface's points are rounded to the caller's coordinates. Returns false for a box that is so
 * far from the origin that this would move them too much. */
bool fmmd_surface_keeps_shape(const fmmd_plan *plan, const fmmd_cube *cube);

#endif
