/* HykSort (Sundar, Malhotra and Biros 2013). Each stage finds splitters for the parts of a group by
 * repeated sampling, and each rank sends one message to each part. */
#ifndef FMMD_DISTRIBUTED_HYKSORT_H
#define FMMD_DISTRIBUTED_HYKSORT_H

#include "distributed/keys.h"
#include "distributed/net.h"

/* Sorts the points of all ranks. Afterwards each list is sorted and precedes that of the next
 * rank, and their sizes are equal to within a few per cent. list->points is replaced, and must
 * be freed whatever the outcome. */
bool fmmd_hyksort(fmmd_net *net, fmmd_point_list *list);

/* Sends the list's points as net->sending says (see fmmd_net_shuffle), and replaces them by
 * those that arrive. */
bool fmmd_point_list_shuffle(fmmd_net *net, fmmd_point_list *list);

#endif
