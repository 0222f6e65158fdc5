/* The memory of a distant field. engine/groups.c builds one, and engine/passes/distant.c sums
 * it. */
#include "engine/distant.h"

#include "base/memory.h"

void fmmd_distant_free(fmmd_distant *distant)
{
    fmmd_free(distant->sources);
    fmmd_free(distant->targets);
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        fmmd_free(distant->points[kind].xyz);
        fmmd_free(distant->spans[kind]);
    }
    *distant = (fmmd_distant){0};
}

size_t fmmd_distant_bytes(const fmmd_distant *distant)
{
    size_t bytes = fmmd_block_size(distant->sources) + fmmd_block_size(distant->targets);
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        bytes += fmmd_block_size(distant->points[kind].xyz) + fmmd_block_size(distant->spans[kind]);
    return bytes;
}
