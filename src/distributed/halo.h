/* The halo: the data of other ranks that this rank's interaction lists refer to. It is found
 * once, when the plan is made, and has three channels:
 *
 *   strengths  of the sources in foreign boxes of the U and X lists, straight from their owners;
 *   fine       multipoles of foreign boxes of the V and W lists, likewise;
 *   top        multipoles of the top boxes (essential.h). Each is summed over the ranks that share
 *              its box, and sent to all that need it. That takes a staged route in each
 *              direction, so a rank sends at most 2 (FMMD_RADIX - 1) = 14 messages for each stage.
 */
#ifndef FMMD_DISTRIBUTED_HALO_H
#define FMMD_DISTRIBUTED_HALO_H

#include "distributed/channel.h"
#include "engine/foreign.h"

/* Starts as {0}. */
typedef struct fmmd_halo {
    fmmd_foreign foreign; /* first, so that the hooks can convert its pointer back */
    fmmd_channel strengths, fine, top;
} fmmd_halo;

/* For a tree from fmmd_essential_tree. Free it whatever the outcome. */
bool fmmd_halo_build(fmmd_halo *halo, fmmd_net *net, const fmmd_tree *tree, int direct_below);
void fmmd_halo_free(fmmd_halo *halo);
size_t fmmd_halo_bytes(const fmmd_halo *halo);

#endif
