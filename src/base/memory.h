/* Counted allocation. Every block is aligned for any vector, and knows its size. */
#ifndef FMMD_BASE_MEMORY_H
#define FMMD_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

enum { FMMD_ALIGNMENT = 64 };

/* NULL if memory is short or count * size overflows. An empty block is not NULL. */
void *fmmd_alloc(size_t count, size_t size);
void *fmmd_alloc_zeroed(size_t count, size_t size);

/* As realloc, for a block (or NULL) that is to grow. */
void *fmmd_enlarge(void *block, size_t count, size_t size);

/* Makes room for `count` items in the block (or NULL) whose pointer is at `address`, and keeps its
 * contents. Grows geometrically. On failure the block is untouched. */
bool fmmd_reserve(void *address, size_t count, size_t size);

void fmmd_free(void *block);

/* The usable bytes of a block; 0 for NULL. */
size_t fmmd_block_size(const void *block);

/* The bytes of all live blocks and charges. */
size_t fmmd_memory_in_use(void);

/* Blocks below this size are counted, but never refused for the budget's sake, and never call
 * `reclaim`. So they can be allocated under any lock, and a refusal can always be written. */
enum { FMMD_SMALL_BLOCK = 64 << 10 };

/* A limit on the bytes in use. When an allocation would pass it, `reclaim` is called to free
 * something, again and again until the allocation fits or `reclaim` returns false. */
typedef struct fmmd_budget {
    size_t bytes;
    bool (*reclaim)(void *context);
    void *context;
} fmmd_budget;

/* The budget for a process that is to stay within `bytes`. A quarter, up to 256M, is kept back for
 * what is not counted: the program, stacks, connections, the libraries' own memory and the gaps in
 * the heap. */
size_t fmmd_counted_part(size_t bytes);

/* Sets the budget of the whole process, which has none at first. Call it while no other thread
 * allocates. */
void fmmd_memory_set_budget(fmmd_budget budget);

/* Counts memory that someone else allocates, if the budget allows it. */
bool fmmd_memory_charge(size_t bytes);
void fmmd_memory_refund(size_t bytes);

/* Gives the free pages of the heap back to the system, where the C library can. */
void fmmd_memory_return(void);

static inline size_t fmmd_round_up(size_t value, size_t multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

#define FMMD_MIN(a, b) ((a) < (b) ? (a) : (b))
#define FMMD_MAX(a, b) ((a) > (b) ? (a) : (b))
#define FMMD_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#endif
