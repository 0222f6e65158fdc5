/* The halo exchange of an apply, as the hooks of engine/foreign.h. After the upward pass each
 * rank sends the strengths and multipoles that others need. It sums its own near field while
 * they are in flight, and then unpacks what it has received. */
#ifndef FMMD_DISTRIBUTED_EXCHANGE_H
#define FMMD_DISTRIBUTED_EXCHANGE_H

#include "distributed/halo.h"

void fmmd_exchange_set_hooks(fmmd_halo *halo);

#endif
