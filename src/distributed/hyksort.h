/* HykSort (Sundar, Malhotra and Biros 2013). Each stage finds splitters for the parts of a group by
 * repeated sampling, and each rank sends one message to each part. */
#ifndef FMMD_DISTRIBUTED_HYKSORT_H
#define FMMD_DISTRIBUTED_HYKSORT_H

#include "distributed/keys.h"
#include "distributed/net.h"

/* Afterwards the ranks' parties are in order, and equal in size to within a few per cent. The
 * party's block is replaced, and must be freed whatever the outcome. */
bool fmmd_hyksort(fmmd_net *net, fmmd_party *party);

/* Replaces a party by what fmmd_net_shuffle brings for it. */
bool fmmd_party_move(fmmd_net *net, fmmd_party *party);

#endif
