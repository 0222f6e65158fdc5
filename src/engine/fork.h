/* Using OpenMP in a forked child.
 *
 * OpenMP keeps a pool of workers for each thread that has opened a region. A child has none of its
 * parent's workers, but the thread that forked still counts on them, and would wait for ever. Any
 * other thread starts a pool of its own.
 */
#ifndef FMMD_ENGINE_FORK_H
#define FMMD_ENGINE_FORK_H

#include "base/error.h"

typedef fmmd_status fmmd_threaded_call(void *context, fmmd_error *error);

/* Makes the call on a thread that can open OpenMP regions: this one, or a new one if this one has
 * come through a fork. */
fmmd_status fmmd_call_with_workers(fmmd_threaded_call *call, void *context, fmmd_error *error);

#endif
