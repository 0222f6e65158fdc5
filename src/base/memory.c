/* Large blocks are mapped directly. They go back to the system when freed, and they ask for huge
 * pages, which make the first touch and random access several times cheaper. */
#include "base/memory.h"

#include "base/account.h"
#include "base/block.h"
#include "base/sanitizer.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { HEADER = FMMD_BLOCK_HEAD_SIZE, HUGE_PAGE = 2 << 20 };
_Static_assert(HEADER % FMMD_ALIGNMENT == 0, "the head must keep a block aligned");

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

/* Small blocks are booked to no account, which keeps them free of its lock. */
static size_t booked_part(size_t bytes)
{
    return bytes < FMMD_SMALL_BLOCK ? 0 : bytes;
}

/* Counts bytes as in use, if the budget allows it. */
static bool take(size_t bytes)
{
    if (!budget.reclaim || bytes < FMMD_SMALL_BLOCK) {
        atomic_fetch_add_explicit(&in_use, bytes, memory_order_relaxed);
        return true;
    }
    fmmd_account_add(0);
    bool had_company = false;
    for (size_t used = fmmd_memory_in_use(); bytes <= budget.bytes; used = fmmd_memory_in_use()) {
        if (used <= budget.bytes - bytes) {
            if (atomic_compare_exchange_weak(&in_use, &used, used + bytes))
                return true;
            continue;
        }
        had_company = fmmd_account_has_company(); /* It may end just after `reclaim` has failed. */
        if (!budget.reclaim(budget.context) && fmmd_memory_in_use() >= used)
            break;
    }
    fmmd_account_note_refusal(bytes, budget.bytes, had_company);
    return false;
}

static void give_back(size_t bytes)
{
    atomic_fetch_sub_explicit(&in_use, bytes, memory_order_relaxed);
}

bool fmmd_memory_charge(size_t bytes)
{
    if (!take(bytes))
        return false;
    if (booked_part(bytes))
        fmmd_account_add(bytes);
    return true;
}

void fmmd_memory_refund(size_t bytes)
{
    give_back(bytes);
    if (booked_part(bytes))
        fmmd_account_subtract(bytes);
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

/* The block in the memory at `start`, whose head is valid but for its size. */
static void *finish_block(void *start, size_t bytes)
{
    void *block = (char *)start + HEADER;
    fmmd_head_of(block)->bytes = bytes;
    fmmd_account_book(block, booked_part(bytes));
    return block;
}

void *fmmd_alloc(size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX - HUGE_PAGE ||
        !take(bytes))
        return NULL;
    void *start = obtain(bytes);
    if (!start) {
        give_back(bytes);
        return NULL;
    }
    *(fmmd_block_head *)start = (fmmd_block_head){0};
    return finish_block(start, bytes);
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
    if (bytes > PTRDIFF_MAX - HUGE_PAGE || !take(bytes - old))
        return NULL;
    void *start = mremap((char *)block - HEADER, HEADER + old, HEADER + bytes, MREMAP_MAYMOVE);
    if (start == MAP_FAILED) {
        give_back(bytes - old);
        return NULL;
    }
    return finish_block(start, bytes);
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
    fmmd_account_book(block, 0);
    if (is_mapped(bytes))
        munmap((char *)block - HEADER, HEADER + bytes);
    else
        free((char *)block - HEADER);
    give_back(bytes);
}

size_t fmmd_block_size(const void *block)
{
    return block ? fmmd_head_of(block)->bytes : 0;
}

size_t fmmd_memory_in_use(void)
{
    return atomic_load_explicit(&in_use, memory_order_relaxed);
}
