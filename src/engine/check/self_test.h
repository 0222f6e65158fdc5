/* A plan's test of itself.
 *
 * How much error a given accuracy of the operators leaves depends on the geometry: on where points
 * sit in their boxes, and on how far the sums cancel. So each plan but a draft applies itself to a
 * few patterns of strengths, at a sample of its targets, and compares with the direct sum.
 */
#ifndef FMMD_ENGINE_CHECK_SELF_TEST_H
#define FMMD_ENGINE_CHECK_SELF_TEST_H

#include "engine/tuning/tighten.h"

/* Raises the `error` and the `faintness` of `miss` to the largest of any input, output and pattern.
 * Collective. */
fmmd_status fmmd_self_test(const fmmd_plan *plan, const fmmd_control *control, fmmd_miss *miss,
                           fmmd_error *error);

#endif
