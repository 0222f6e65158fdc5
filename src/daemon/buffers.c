#include "daemon/buffers.h"

#include "base/account.h"
#include "base/memory.h"

#include <string.h>

/* Below this, malloc reuses memory well by itself. */
enum { SMALLEST_KEPT = 64 << 10 };

void buffers_init(buffer_pool *pool, size_t budget)
{
    *pool = (buffer_pool){.budget = budget, .lock = PTHREAD_MUTEX_INITIALIZER};
}

static void *remove_idle(buffer_pool *pool, int i)
{
    void *block = pool->idle[i];
    pool->count--;
    pool->bytes -= fmmd_block_size(block);
    memmove(pool->idle + i, pool->idle + i + 1, (size_t)(pool->count - i) * sizeof *pool->idle);
    return block;
}

void *buffers_take(buffer_pool *pool, size_t size)
{
    if (size < SMALLEST_KEPT)
        return fmmd_alloc(size, 1);

    pthread_mutex_lock(&pool->lock);
    int best = -1;
    for (int i = 0; i < pool->count; i++) {
        size_t capacity = fmmd_block_size(pool->idle[i]);
        if (capacity >= size && capacity / 4 <= size &&
            (best < 0 || capacity <= fmmd_block_size(pool->idle[best])))
            best = i;
    }
    void *block = best >= 0 ? remove_idle(pool, best) : NULL;
    pthread_mutex_unlock(&pool->lock);
    fmmd_account_book(block, size);
    return block ? block : fmmd_alloc(size, 1);
}

void buffers_give(buffer_pool *pool, void *block)
{
    size_t size = fmmd_block_size(block);
    if (size < SMALLEST_KEPT || size > pool->budget) {
        fmmd_free(block);
        return;
    }
    pthread_mutex_lock(&pool->lock);
    while (pool->count == BUFFERS_KEPT || pool->bytes + size > pool->budget)
        fmmd_free(remove_idle(pool, 0));
    pool->idle[pool->count++] = block;
    pool->bytes += size;
    pthread_mutex_unlock(&pool->lock);
}

bool buffers_trim(buffer_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    const bool had_any = pool->count > 0;
    while (pool->count > 0)
        fmmd_free(remove_idle(pool, 0));
    pthread_mutex_unlock(&pool->lock);
    return had_any;
}
