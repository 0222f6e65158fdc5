/* Joins each row of base/catalogue.h to the code in its kernel's file. */
#include "kernels/kernel.h"

#define DECLARE(name, ...)                                                                         \
    extern const fmmd_scalar_kernel fmmd_##name##_scalar;                                          \
    FMMD_DECLARE_VARIANTS(fmmd_kernel_loops, fmmd_##name);
FMMD_KERNELS(DECLARE)

#define NUMBER(name, ...) ROW_##name,
enum { FMMD_KERNELS(NUMBER) };

#define ENTRY(name, ...)                                                                           \
    {&fmmd_catalogue[ROW_##name], &fmmd_##name##_scalar.translation, &fmmd_##name##_scalar,        \
     FMMD_VARIANTS(fmmd_##name)},
static const fmmd_kernel kernels[] = {FMMD_KERNELS(ENTRY)};

DECLARE(ewald, )
DECLARE(hasimoto, )

const fmmd_kernel *fmmd_short_kernel(const fmmd_kernel *kernel)
{
    static const fmmd_kernel scalar = {.scalar = &fmmd_ewald_scalar,
                                       .loops = FMMD_FEW_VARIANTS(fmmd_ewald, single)};
    static const fmmd_kernel vector = {.scalar = &fmmd_hasimoto_scalar,
                                       .loops = FMMD_FEW_VARIANTS(fmmd_hasimoto, single)};
    return kernel->translation->dimension == 1 ? &scalar : &vector;
}

const fmmd_kernel *fmmd_kernel_named(const char *name)
{
    const fmmd_kernel_info *info = fmmd_kernel_find(name);
    return info ? &kernels[info - fmmd_catalogue] : NULL;
}

const fmmd_near_loops *fmmd_near_loops_for(const fmmd_kernel *kernel, fmmd_isa isa,
                                           fmmd_arithmetic precision, unsigned inputs,
                                           unsigned outputs)
{
    for (const fmmd_near_loops *loops = kernel->loops[isa][precision]->near; loops->inputs; loops++)
        if (!(inputs & ~loops->inputs) && !(outputs & ~loops->outputs))
            return loops;
    return NULL;
}

const fmmd_surface_loop *fmmd_surface_loop_for(const fmmd_kernel *kernel, fmmd_isa isa,
                                               fmmd_arithmetic precision, unsigned fields,
                                               bool is_source)
{
    const fmmd_kernel_loops *all = kernel->loops[isa][precision];
    for (const fmmd_surface_loop *loop = is_source ? all->source : all->target; loop->fields;
         loop++)
        if (loop->fields == fields)
            return loop;
    return NULL;
}
