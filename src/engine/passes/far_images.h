/* The far images of a periodic cell; see engine/images.h. */
#ifndef FMMD_ENGINE_PASSES_FAR_IMAGES_H
#define FMMD_ENGINE_PASSES_FAR_IMAGES_H

#include "engine/passes/evaluation.h"

/* The bytes that the pass needs in the evaluation's `far_space`. */
size_t fmmd_far_images_bytes(const fmmd_plan *plan);

/* Adds their field to the targets. Every thread of the team must call it, and it ends with a
 * barrier. */
void fmmd_pass_far_images(const fmmd_evaluation *eval);

#endif
