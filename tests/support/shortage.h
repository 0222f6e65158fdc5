/* Makes one of the engine's allocations fail. Link shortage.c with -Wl,--wrap=posix_memalign. */
#ifndef FMMD_TESTS_SHORTAGE_H
#define FMMD_TESTS_SHORTAGE_H

#include <stdatomic.h>

/* Every allocation takes 1 from this, and the one that brings it to 0 fails. So if it is still
 * positive after a call, none has failed. */
extern atomic_long countdown;

#endif
