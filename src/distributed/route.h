/* A fixed way between items that ranks wish for, and the ranks that hold them.
 *
 * It has one leg, straight to each holder, or several, through the groups of a staged exchange. A
 * rank on the way passes equal wishes on as one. So an item that all ranks want is fetched along a
 * tree, what all deliver is summed along the same tree, and nobody talks to more than the radix
 * allows.
 */
#ifndef FMMD_DISTRIBUTED_ROUTE_H
#define FMMD_DISTRIBUTED_ROUTE_H

#include "distributed/net.h"

typedef struct fmmd_wish {
    int32_t home, address;
} fmmd_wish;

/* The messages at one end of a leg, which carry items of a list. */
typedef struct fmmd_leg_end {
    struct {
        int32_t rank, count;
    } * peers;
    int n_peers;
    int32_t *places; /* in the list, for the items of one message after another */
    int32_t n_places, length;
} fmmd_leg_end;

enum { FMMD_MOST_LEGS = 11 };
enum { FMMD_WISHER, FMMD_HOLDER };

typedef struct fmmd_traffic {
    size_t messages, bytes;
} fmmd_traffic;

/* Starts as {0}. */
typedef struct fmmd_route {
    fmmd_net *net;
    int n_legs;
    fmmd_leg_end legs[FMMD_MOST_LEGS][2];
    int32_t *held; /* the addresses that are wished of this rank, ascending */
    int32_t n_wished, n_held;

    size_t width; /* of an item, in bytes */
    char *space;
    MPI_Request *receives, *sends;
    int n_sends; /* that may be unfinished */
    fmmd_traffic sent;
} fmmd_route;

/* A radix of the net's size gives one leg. Free the route whatever the outcome. */
bool fmmd_route_build(fmmd_route *route, fmmd_net *net, const fmmd_wish *wishes, int32_t count,
                      int radix);
void fmmd_route_free(fmmd_route *route);
size_t fmmd_route_bytes(const fmmd_route *route);

/* To carry items, a route borrows this many bytes, until it is settled. What follows cannot fail.
 */
size_t fmmd_route_space(const fmmd_route *route, size_t width);
void fmmd_route_load(fmmd_route *route, size_t width, void *space);

/* From [n_held] items to [n_wished]. Other work may come between the two halves. */
void fmmd_fetch_begin(fmmd_route *route, const void *held);
void fmmd_fetch_end(fmmd_route *route, void *wished);

/* The other way. Items are summed as reals of `real_size` bytes; or with 0, no two may meet. */
void fmmd_deliver(fmmd_route *route, const void *wished, void *held, size_t real_size);

/* Waits until all that this rank has sent is taken. A fetch must be settled before the call ends.
 */
void fmmd_route_settle(fmmd_route *route);

#endif
