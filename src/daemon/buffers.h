/* Blocks for the bodies of requests and replies. The first touch of a page costs more than sending
 * it over loopback, so large blocks are kept for the next request. Any thread may call. */
#ifndef FMMD_DAEMON_BUFFERS_H
#define FMMD_DAEMON_BUFFERS_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

enum { BUFFERS_KEPT = 8 };

typedef struct buffer_pool {
    size_t budget;            /* for idle blocks, in bytes */
    pthread_mutex_t lock;     /* guards what follows */
    void *idle[BUFFERS_KEPT]; /* the oldest first */
    int count;
    size_t bytes;
} buffer_pool;

void buffers_init(buffer_pool *pool, size_t budget);

/* A block as from fmmd_alloc, perhaps larger than `size`, with any contents; or NULL. */
void *buffers_take(buffer_pool *pool, size_t size);

/* Takes any block from fmmd_alloc, or NULL. */
void buffers_give(buffer_pool *pool, void *block);

/* Frees the idle blocks, and returns whether there were any. */
bool buffers_trim(buffer_pool *pool);

#endif
