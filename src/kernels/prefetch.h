/* Asking for points before they are needed.
 *
 * A leaf's points are a few cache lines in each of several rows. The processor does not foresee
 * such short streams, and without these hints it waits for memory at the start of every one.
 */
#ifndef FMMD_KERNELS_PREFETCH_H
#define FMMD_KERNELS_PREFETCH_H

#include "base/memory.h"
#include "kernels/context.h"

/* Only the start of a long span is fetched; the processor follows the rest by itself. */
static inline void fmmd_prefetch_rows(const double *rows, int count, size_t stride, fmmd_span span)
{
    enum { LINE = FMMD_ALIGNMENT / sizeof(double), MOST_POINTS = 256 };
    const int32_t end = span.first + FMMD_MIN(span.count, MOST_POINTS);
    for (int32_t i = span.first / LINE * LINE; i < end; i += LINE)
        for (int row = 0; row < count; row++)
            __builtin_prefetch(rows + row * stride + i, 0, 2);
    __asm__ volatile(""); /* GCC drops the calls of a function that only prefetches. */
}

static inline void fmmd_prefetch_sources(const fmmd_eval_context *context, fmmd_span span)
{
    const fmmd_particles *sources = &context->sources;
    fmmd_prefetch_rows(sources->xyz, 3, sources->stride, span);
    fmmd_prefetch_rows(sources->in, context->in.count, sources->stride, span);
}

static inline void fmmd_prefetch_targets(const fmmd_eval_context *context, fmmd_span span)
{
    fmmd_prefetch_rows(context->targets.xyz, 3, context->targets.stride, span);
    fmmd_prefetch_rows(context->targets.out, context->out.count, context->targets.stride, span);
}

#endif
