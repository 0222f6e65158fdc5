/* A plan's test of itself.
 *
 * How much error a given accuracy of the operators leaves depends on the geometry: on where points
 * sit in their boxes, and on how far the sums cancel. So each plan applies itself to a few patterns
 * of strengths, at a sample of its targets, and compares with the direct sum.
 */
#ifndef FMMD_ENGINE_PROBE_H
#define FMMD_ENGINE_PROBE_H

#include "engine/plan.h"

/* The largest relative error of any input, output and pattern of signs. `small` is as for the
 * plan's own lists. */
fmmd_status fmmd_probe(const fmmd_plan *plan, int small, const fmmd_control *control, double *worst,
                       fmmd_error *error);

#endif
