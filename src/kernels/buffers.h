/* The sizes of the two buffers of a pair loop, the held points and the run (see kernels/loops.h).
 * They are small enough to stay in the L1 cache together. */
#ifndef FMMD_KERNELS_BUFFERS_H
#define FMMD_KERNELS_BUFFERS_H

#include "simd/vector.h"

enum {
    HELD_CAPACITY = 128, /* also the longest sum taken in float32 before it goes to float64 */
    RUN_CAPACITY = 4096 / sizeof(real),
    /* A spare vector, for stores that overshoot. It also keeps rows from sharing cache sets. */
    HELD_STRIDE = HELD_CAPACITY + 16,
    RUN_STRIDE = RUN_CAPACITY + 16
};

#endif
