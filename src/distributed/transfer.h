/* Moving items along a route: a fetch copies them from their owners to the ranks that need them,
 * and a delivery goes the other way. Each stage packs a list into one message for each partner,
 * and unpacks what arrives into the list for the next stage. Nothing here allocates, so nothing
 * can fail. */
#ifndef FMMD_DISTRIBUTED_TRANSFER_H
#define FMMD_DISTRIBUTED_TRANSFER_H

#include "distributed/route.h"

/* The bytes of buffer that a route needs for items of `width` bytes. Attach such a buffer before
 * a transfer, and keep it until fmmd_route_wait_sends returns. */
size_t fmmd_route_space(const fmmd_route *route, size_t width);
void fmmd_route_attach(fmmd_route *route, size_t width, void *space);

/* Copies the owners' n_owned items into each rank's n_needed. Other work may run between the two
 * calls, while the last stage is in flight. */
void fmmd_fetch_begin(fmmd_route *route, const void *owned);
void fmmd_fetch_end(fmmd_route *route, void *needed);

/* The reverse of a fetch. Items that meet at one owner are summed, as reals of `real_size`
 * bytes. With a `real_size` of 0 they are copied, and then only one rank may send each item. */
void fmmd_deliver(fmmd_route *route, const void *needed, void *owned, size_t real_size);

/* Waits for this rank's sends to complete. Call it after a fetch, before the buffer is reused or
 * freed. */
void fmmd_route_wait_sends(fmmd_route *route);

#endif
