/* Large blocks are mapped directly. They go back to the system when freed, and they ask for huge
 * pages, which make the first touch and random access several times cheaper. */
#include "base/memory.h"

#include "base/sanitizer.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* The size of a block stands in the FMMD_ALIGNMENT bytes before it. */
enum { HEADER = FMMD_ALIGNMENT, HUGE_PAGE = 2 << 20 };

static atomic_size_t in_use;
static fmmd_budget budget;

size_t fmmd_counted_part(size_t bytes)
{
    return bytes - FMMD_MIN(bytes / 4, (size_t)256 << 20);
}

void fmmd_memory_set_budget(fmmd_budget new_budget)
{
    budget = new_budget;
}

bool fmmd_memory_charge(size_t bytes)
{
    if (!budget.reclaim || bytes < FMMD_SMALL_BLOCK) {
        atomic_fetch_add_explicit(&in_use, bytes, memory_order_relaxed);
        return true;
    }
    for (size_t used = fmmd_memory_in_use(); bytes <= budget.bytes; used = fmmd_memory_in_use()) {
        if (used <= budget.bytes - bytes) {
            if (atomic_compare_exchange_weak(&in_use, &used, used + bytes))
                return true;
        } else if (!budget.reclaim(budget.context) && fmmd_memory_in_use() >= used) {
            break;
        }
    }
    return false;
}

void fmmd_memory_refund(size_t bytes)
{
    atomic_fetch_sub_explicit(&in_use, bytes, memory_order_relaxed);
}

void fmmd_memory_return(void)
{
#ifdef __GLIBC__
    (void)malloc_trim(0);
#endif
}

static bool is_mapped(size_t bytes)
{
    return !FMMD_SANITIZED && bytes >= HUGE_PAGE; /* AddressSanitizer guards only the heap. */
}

/* Memory for the header and `bytes`, from the heap or from a mapping of its own; or NULL. */
static void *obtain(size_t bytes)
{
    void *start = NULL;
    if (!is_mapped(bytes)) /* An empty block gets a byte, so that its address lies within it. */
        return posix_memalign(&start, FMMD_ALIGNMENT, HEADER + bytes + !bytes) == 0 ? start : NULL;
    start = mmap(NULL, HEADER + bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
#ifdef MADV_HUGEPAGE
    (void)madvise(start, HEADER + bytes, MADV_HUGEPAGE);
#endif
    return start;
}

void *fmmd_alloc(size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX - HUGE_PAGE ||
        !fmmd_memory_charge(bytes))
        return NULL;
    void *start = obtain(bytes);
    if (!start) {
        fmmd_memory_refund(bytes);
        return NULL;
    }
    *(size_t *)start = bytes;
    return (char *)start + HEADER;
}

void *fmmd_alloc_zeroed(size_t count, size_t size)
{
    void *block = fmmd_alloc(count, size);
    if (block && !is_mapped(count * size))
        memset(block, 0, count * size);
    return block;
}

/* Enlarges a mapped block. The system moves its pages without copying them, so only the added bytes
 * are charged to the budget. */
static void *remap(void *block, size_t bytes)
{
    const size_t old = fmmd_block_size(block);
    if (bytes > PTRDIFF_MAX - HUGE_PAGE || !fmmd_memory_charge(bytes - old))
        return NULL;
    void *start = mremap((char *)block - HEADER, HEADER + old, HEADER + bytes, MREMAP_MAYMOVE);
    if (start == MAP_FAILED) {
        fmmd_memory_refund(bytes - old);
        return NULL;
    }
    *(size_t *)start = bytes;
    return (char *)start + HEADER;
}

void *fmmd_enlarge(void *block, size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    if (is_mapped(fmmd_block_size(block)))
        return remap(block, bytes);
    void *larger = fmmd_alloc(count, size);
    if (larger && block) {
        memcpy(larger, block, fmmd_block_size(block));
        fmmd_free(block);
    }
    return larger;
}

bool fmmd_reserve(void *address, size_t count, size_t size)
{
    void *block;
    memcpy(&block, address, sizeof block);
    size_t capacity = fmmd_block_size(block) / size;
    if (block && count <= capacity)
        return true;

    void *larger = fmmd_enlarge(block, FMMD_MAX(count, 2 * capacity), size);
    if (larger)
        memcpy(address, &larger, sizeof larger);
    return larger;
}

void fmmd_free(void *block)
{
    if (!block)
        return;
    size_t bytes = fmmd_block_size(block);
    if (is_mapped(bytes))
        munmap((char *)block - HEADER, HEADER + bytes);
    else
        free((char *)block - HEADER);
    fmmd_memory_refund(bytes);
}

size_t fmmd_block_size(const void *block)
{
    return block ? *(const size_t *)((const char *)block - HEADER) : 0;
}

size_t fmmd_memory_in_use(void)
{
    return atomic_load_explicit(&in_use, memory_order_relaxed);
}
