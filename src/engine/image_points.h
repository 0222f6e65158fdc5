/* Choosing the points that stand for a cell's near images; see engine/images.h. */
#ifndef FMMD_ENGINE_IMAGE_POINTS_H
#define FMMD_ENGINE_IMAGE_POINTS_H

#include "engine/plan.h"

/* Starts as {0}. */
typedef struct fmmd_image_points {
    int32_t count;
    double *xyz;        /* [count][3] */
    int32_t *originals; /* each one's place among the points that were received */
    bool are_too_many;  /* on some rank; there are then none */
} fmmd_image_points;

/* For a plan that has its operators and its far block: fills in the `originals` of its images, and
 * lists the image points near this rank's targets. A rank is to have about `most` at most. Free the
 * arrays of `points` whatever the outcome. Collective. */
fmmd_status fmmd_choose_image_points(fmmd_plan *plan, double most, fmmd_image_points *points,
                                     fmmd_error *error);

#endif
