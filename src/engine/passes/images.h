/* The near images of a periodic cell; see engine/images.h.
 *
 * Every thread of the team must call each pass, which ends with a barrier.
 */
#ifndef FMMD_ENGINE_PASSES_IMAGES_H
#define FMMD_ENGINE_PASSES_IMAGES_H

#include "engine/passes/evaluation.h"

/* Finds the strengths of the image points, and then the multipoles of their boxes. The plan's own
 * multipoles must not yet include foreign sources, which would then count twice. */
void fmmd_pass_image_sources(const fmmd_evaluation *eval);

/* Adds to each image box's multipole that of the plan's box in the same place. M2L then reads the
 * one in place of the other, and so costs no more than in free space. */
void fmmd_pass_image_twins(const fmmd_evaluation *eval);

#endif
