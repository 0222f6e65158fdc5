#ifndef FMMD_BASE_SPAN_H
#define FMMD_BASE_SPAN_H

#include <stdint.h>

/* Consecutive items of an array. */
typedef struct fmmd_span {
    int32_t first, count;
} fmmd_span;

static inline int32_t fmmd_span_end(fmmd_span span)
{
    return span.first + span.count;
}

#endif
