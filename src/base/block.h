/* What stands in the FMMD_ALIGNMENT bytes before each block of fmmd_alloc. */
#ifndef FMMD_BASE_BLOCK_H
#define FMMD_BASE_BLOCK_H

#include <stddef.h>
#include <stdint.h>

enum { FMMD_BLOCK_HEAD_SIZE = 64 };

typedef struct fmmd_block_head {
    size_t bytes;
    uint64_t account; /* the id of the account that it is booked to, or 0 */
    size_t booked;    /* the bytes that it stands for there */
} fmmd_block_head;

static inline fmmd_block_head *fmmd_head_of(const void *block)
{
    return (fmmd_block_head *)((const char *)block - FMMD_BLOCK_HEAD_SIZE);
}

#endif
