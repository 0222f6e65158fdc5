/* A route is a communication pattern that is set up once and used in every apply. Each rank
 * lists the items that it needs, by owner and address, and the route records which messages
 * carry them. transfer.h moves the data.
 *
 * A route of one stage sends straight to each owner. A route of several goes through the groups
 * of a staged exchange (net.h), and a rank on the way merges requests for the same item. An item
 * that all ranks need is thus broadcast along a tree, and contributions to it are summed along
 * the same tree. In each stage a rank sends to at most `radix` ranks. */
#ifndef FMMD_DISTRIBUTED_ROUTE_H
#define FMMD_DISTRIBUTED_ROUTE_H

#include "distributed/net.h"

/* An item, by the rank that owns it and its number there. */
typedef struct fmmd_item_id {
    int32_t home, address;
} fmmd_item_id;

/* One rank's side of one stage: whom it talks to, and which items of its list go in each
 * message. */
typedef struct fmmd_stage_end {
    struct {
        int32_t rank, count;
    } * partners;
    int n_partners;
    int32_t *places;          /* the index in the list of each item, message after message */
    int32_t n_places, length; /* the items in all messages, and those in the list */
} fmmd_stage_end;

/* Enough for any number of ranks, since 8^11 > 2^31. */
enum { FMMD_MOST_STAGES = 11 };
enum { FMMD_REQUESTER, FMMD_OWNER };

typedef struct fmmd_traffic {
    size_t messages, bytes;
} fmmd_traffic;

/* Starts as {0}. */
typedef struct fmmd_route {
    fmmd_net *net;
    int n_stages;
    fmmd_stage_end stages[FMMD_MOST_STAGES][2];
    int32_t *owned; /* the addresses that any rank needs from this one, ascending */
    int32_t n_needed, n_owned;

    size_t width; /* of an item, in bytes */
    char *space;
    MPI_Request *receives, *sends;
    int n_sends; /* that may still be in flight */
    fmmd_traffic sent;
} fmmd_route;

/* Collective. `items` are the `count` that this rank needs. A radix of net->size gives one
 * stage. Free the route whatever the outcome. */
bool fmmd_route_build(fmmd_route *route, fmmd_net *net, const fmmd_item_id *items, int32_t count,
                      int radix);
void fmmd_route_free(fmmd_route *route);
size_t fmmd_route_bytes(const fmmd_route *route);

#endif
