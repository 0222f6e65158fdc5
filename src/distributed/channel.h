/* A channel is a route together with packed copies of the items at its two ends. The halo has
 * one for each kind of data that it fetches. */
#ifndef FMMD_DISTRIBUTED_CHANNEL_H
#define FMMD_DISTRIBUTED_CHANNEL_H

#include "distributed/route.h"

typedef struct fmmd_channel {
    fmmd_route route;
    int32_t *needed_boxes, *owned_boxes; /* for multipoles: the box of each item */
    int coarsest;                        /* the coarsest level among those boxes, on any rank */
    char *needed, *owned;                /* the packed items, in the attached buffer */
} fmmd_channel;

/* As fmmd_route_space and fmmd_route_attach. The latter returns the end of the part that it uses.
 */
size_t fmmd_channel_space(const fmmd_channel *channel, size_t width);
char *fmmd_channel_attach(fmmd_channel *channel, size_t width, char *space);

/* The two halves of a fetch of values at sources. Both arrays are [rows][stride], with a column for
 * each source. The columns of `foreign` past the last source are set to zero. */
void fmmd_rows_send(fmmd_channel *strengths, const double *own, size_t stride, int rows);
void fmmd_rows_receive(fmmd_channel *strengths, double *foreign, size_t stride, int rows);

#endif
