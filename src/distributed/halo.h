/* What a rank's passes need from the others, fixed when the plan is made:
 *
 *   strengths  of the foreign boxes in its U and X lists, straight from their homes;
 *   fine       multipoles for its V and W lists, likewise;
 *   top        multipoles, which are summed over the ranks that share a box and handed to all that
 *              need it, in stages. So no rank has more than 14 messages for each stage of them.
 */
#ifndef FMMD_DISTRIBUTED_HALO_H
#define FMMD_DISTRIBUTED_HALO_H

#include "distributed/route.h"
#include "engine/passes/evaluation.h"

/* Items that are fetched in each apply. */
typedef struct fmmd_supply {
    fmmd_route route;
    int32_t *wished_boxes, *held_boxes; /* for multipoles */
    int coarsest;                       /* the level of those, on any rank */
    char *wished, *held;                /* borrowed, like the space of the route */
} fmmd_supply;

/* Starts as {0}. */
typedef struct fmmd_halo {
    fmmd_foreign foreign; /* first, so that the two convert */
    fmmd_supply strengths, fine, top;
} fmmd_halo;

/* For a tree from fmmd_essential_tree. Free it whatever the outcome. */
bool fmmd_halo_build(fmmd_halo *halo, fmmd_net *net, const fmmd_tree *tree, int direct_below);
void fmmd_halo_free(fmmd_halo *halo);
size_t fmmd_halo_bytes(const fmmd_halo *halo);

/* In exchange.c: the hooks of fmmd_foreign. */
size_t fmmd_halo_space(const fmmd_foreign *foreign, const fmmd_evaluation *eval);
void fmmd_halo_start(fmmd_foreign *foreign, const fmmd_evaluation *eval);
void fmmd_halo_wait(fmmd_foreign *foreign, const fmmd_evaluation *eval);

/* As for a route. Loading returns the end of what it takes. */
size_t fmmd_supply_space(const fmmd_supply *supply, size_t width);
char *fmmd_supply_load(fmmd_supply *supply, size_t width, char *space);

/* Fetches `rows` rows of doubles for the sources of the halo. The lengths of the rows are given. */
void fmmd_rows_send(fmmd_supply *strengths, const double *own, size_t stride, int rows);
void fmmd_rows_receive(fmmd_supply *strengths, double *foreign, size_t stride, int rows);

#endif
