/* Where a plan or an operator set came from, for the call at hand. */
#ifndef FMMD_BASE_ORIGIN_H
#define FMMD_BASE_ORIGIN_H

typedef enum fmmd_origin {
    FMMD_ORIGIN_NONE,
    FMMD_ORIGIN_MEMORY,
    FMMD_ORIGIN_DISK,
    FMMD_ORIGIN_BUILT
} fmmd_origin;

#endif
