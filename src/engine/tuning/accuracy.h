/* From a plan's working tolerance to its operators and its arithmetic.
 *
 * These rules make ordinary geometries keep the tolerance with a margin; tests/bench/calibrate.c
 * measures that. Where a geometry needs more, engine/check/self_test.h finds out, and the working
 * tolerance is lowered.
 */
#ifndef FMMD_ENGINE_TUNING_ACCURACY_H
#define FMMD_ENGINE_TUNING_ACCURACY_H

#include "engine/plan.h"

/* The lowest working tolerance that float64 can serve. */
extern const double fmmd_lowest_tolerance;

/* The same for float32, at best. */
extern const double fmmd_lowest_single_tolerance;

/* The working tolerance that a plan starts from, before any test. */
double fmmd_first_tolerance(const fmmd_options *options);

/* The relative error that M2L may have. */
double fmmd_far_error(const fmmd_plan *plan);

/* How often the Green's function is differentiated, between the inputs and the outputs. */
int fmmd_derivatives(const fmmd_options *options);

/* The first level whose far field matters. It is 2, unless a decay makes the field between larger
 * boxes negligible. */
int fmmd_screening_level(const fmmd_plan *plan, double root_half_width);

/* The largest phase, |wavenumber| times half-width, of a box that can have expansions. */
double fmmd_largest_phase(const fmmd_plan *plan);

/* The first level that needs expansions, and whose boxes are small enough to have them. */
int fmmd_top_level(const fmmd_plan *plan, double root_half_width);

/* Whether levels above the plan's top hold some of its field. */
bool fmmd_needs_distant_field(const fmmd_plan *plan);

/* The operator set that the plan needs. Its tree must be built, and its top chosen. */
fmmd_operator_spec fmmd_spec_for(const fmmd_plan *plan, fmmd_m2l m2l);

/* The narrowest arithmetic that is accurate enough for expansions, and for a typical leaf's P2P. */
fmmd_arithmetic fmmd_far_precision(const fmmd_plan *plan);
fmmd_arithmetic fmmd_near_precision(const fmmd_plan *plan);

/* Whether a near field in this arithmetic takes the kernel's wide loop. */
bool fmmd_is_wide(const fmmd_plan *plan, fmmd_arithmetic precision);

/* Whether a far field in float64 may keep the small tiles of M2L in float32. */
bool fmmd_mixes_precisions(const fmmd_plan *plan);

/* Fills in the derived members of the tuning of a plan that has its graph. The top is set to the
 * first level that can have expansions; engine/tuning/top.h may then choose a deeper one.
 * Collective. */
void fmmd_derive_tuning(fmmd_plan *plan);

/* Whether a leaf is summed in FMMD_DOUBLE: it is too large for its kernel's length scale, or its
 * close pairs would cost more, one by one, than all its pairs do in float64. */
bool fmmd_needs_float64(const fmmd_plan *plan, int32_t leaf);

/* Whether lowering `near_tolerance` to this is sure to put the near field in float64. */
bool fmmd_widens_near(double near_tolerance);

#endif
