/* Counted allocation. Every block is aligned for any vector, and knows its size. */
#ifndef FMMD_BASE_MEMORY_H
#define FMMD_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

enum { FMMD_ALIGNMENT = 64 };

/* NULL if memory is short or count * size overflows. An empty block is not NULL. */
void *fmmd_alloc(size_t count, size_t size);
void *fmmd_alloc_zeroed(size_t count, size_t size);

/* Makes room for `count` items in the block (or NULL) whose pointer is at `address`, and keeps its
 * contents. Grows geometrically. On failure the block is untouched. */
bool fmmd_reserve(void *address, size_t count, size_t size);

void fmmd_free(void *block);

/* The usable bytes of a block; 0 for NULL. */
size_t fmmd_block_size(const void *block);

/* The bytes of all live blocks. */
size_t fmmd_memory_in_use(void);

static inline size_t fmmd_round_up(size_t value, size_t multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

#define FMMD_MIN(a, b) ((a) < (b) ? (a) : (b))
#define FMMD_MAX(a, b) ((a) > (b) ? (a) : (b))
#define FMMD_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#endif
