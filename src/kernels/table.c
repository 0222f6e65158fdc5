/* Joins each row of base/catalogue.h to the code in its kernel's file. */
#include "kernels/kernel.h"

#define DECLARE(name, ...)                                                                         \
    extern const fmmd_kernel_form fmmd_##name##_form;                                              \
    FMMD_DECLARE_VARIANTS(fmmd_sweep_list, fmmd_##name);
FMMD_KERNELS(DECLARE)

#define NUMBER(name, ...) ROW_##name,
enum { FMMD_KERNELS(NUMBER) };

#define ENTRY(name, ...)                                                                           \
    {&fmmd_catalogue[ROW_##name], &fmmd_##name##_form, FMMD_VARIANTS(fmmd_##name)},
static const fmmd_kernel kernels[] = {FMMD_KERNELS(ENTRY)};

const fmmd_kernel *fmmd_kernel_named(const char *name)
{
    const fmmd_kernel_info *info = fmmd_kernel_find(name);
    return info ? &kernels[info - fmmd_catalogue] : NULL;
}

const fmmd_sweeps *fmmd_kernel_sweeps(const fmmd_kernel *kernel, fmmd_isa isa,
                                      fmmd_arithmetic precision, unsigned inputs, unsigned outputs)
{
    const fmmd_sweeps *const *choice = kernel->sweeps[isa][precision]->choices;
    while (*choice && (inputs & ~(*choice)->inputs || outputs & ~(*choice)->outputs))
        choice++;
    return *choice;
}
