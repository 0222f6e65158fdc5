/* The strengths with which a plan tests itself. */
#ifndef FMMD_ENGINE_CHECK_PATTERNS_H
#define FMMD_ENGINE_CHECK_PATTERNS_H

#include "engine/passes/evaluation.h"

/* The patterns:
 *
 *     FMMD_ONE_SIGN       every component is 1, so vectors are aligned
 *     FMMD_RANDOM_SIGNS   every component is 1 or -1, and they sum to about zero in free space
 *     FMMD_OUTWARD        vectors that point away from the middle
 *     FMMD_LAYER          vectors along the normals, if the sources lie on a surface
 */
enum { FMMD_ONE_SIGN, FMMD_RANDOM_SIGNS, FMMD_OUTWARD, FMMD_LAYER, FMMD_PATTERNS };
_Static_assert(FMMD_PATTERNS <= (int)FMMD_MAX_BATCH, "an fmmd_norms has a row for each");

/* Fills an evaluation's first right-hand side with a pattern for one input, and zeros for any other
 * input. Returns whether the pattern applies to that input and to these sources. Collective. */
bool fmmd_fill_pattern(const fmmd_evaluation *eval, int field, int pattern);

#endif
