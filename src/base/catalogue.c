#include "base/catalogue.h"

#include "base/memory.h"

#include <string.h>

#define INFO(name, ...) {#name, __VA_ARGS__},
const fmmd_kernel_info fmmd_catalogue[] = {FMMD_KERNELS(INFO)};

const fmmd_kernel_info *fmmd_kernel_at(int index)
{
    return index >= 0 && (size_t)index < FMMD_COUNT_OF(fmmd_catalogue) ? &fmmd_catalogue[index]
                                                                       : NULL;
}

const fmmd_kernel_info *fmmd_kernel_find(const char *name)
{
    for (size_t i = 0; i < FMMD_COUNT_OF(fmmd_catalogue); i++)
        if (!name || strcmp(name, fmmd_catalogue[i].name) == 0)
            return &fmmd_catalogue[i];
    return NULL;
}
