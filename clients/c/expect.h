/* The shape of a plan, worked out from the request alone. It says how large the caller's arrays
 * are, so it must not come from the daemon. */
#ifndef FMMD_CLIENT_EXPECT_H
#define FMMD_CLIENT_EXPECT_H

#include "engine/host.h"

/* Fills the counts, `inputs`, `outputs` and `is_complex`. */
fmmd_plan_info fmmd_expect_plan(const fmmd_options *options, const fmmd_geometry *geometry);

/* Refuses a description that differs in any of those. */
fmmd_status fmmd_expect_match(const fmmd_plan_info *expected, const fmmd_plan_info *found,
                              fmmd_error *error);

#endif
