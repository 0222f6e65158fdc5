/* The table of kernels. */
#include "kernels/kernel.h"

#include "base/memory.h"

#include <string.h>

#define KERNELS(ROW) ROW(laplace)

#define DECLARE(name)                                                                              \
    extern const fmmd_kernel_form fmmd_##name##_form;                                              \
    FMMD_DECLARE_VARIANTS(fmmd_sweep_list, fmmd_##name);
KERNELS(DECLARE)

#define ENTRY(name) {&fmmd_##name##_form, FMMD_VARIANTS(fmmd_##name)},
static const fmmd_kernel kernels[] = {KERNELS(ENTRY)};

const fmmd_kernel *fmmd_kernel_number(int index)
{
    return index >= 0 && (size_t)index < FMMD_COUNT_OF(kernels) ? &kernels[index] : NULL;
}

const fmmd_kernel *fmmd_kernel_named(const char *name)
{
    for (size_t i = 0; i < FMMD_COUNT_OF(kernels); i++)
        if (strcmp(kernels[i].form->name, name) == 0)
            return &kernels[i];
    return NULL;
}

const fmmd_sweeps *fmmd_kernel_sweeps(const fmmd_kernel *kernel, fmmd_isa isa,
                                      fmmd_precision precision, unsigned inputs, unsigned outputs)
{
    const fmmd_sweeps *const *choice = kernel->sweeps[isa][precision]->choices;
    while (*choice && ((*choice)->inputs != inputs || (outputs & ~(*choice)->outputs) != 0))
        choice++;
    return *choice;
}
