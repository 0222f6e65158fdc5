/* Joins each row of base/catalogue.h to the code in its kernel's file. */
#include "kernels/kernel.h"

#define DECLARE(name, ...)                                                                         \
    extern const fmmd_scalar_kernel fmmd_##name##_scalar;                                          \
    FMMD_DECLARE_VARIANTS(fmmd_kernel_loops, fmmd_##name);
FMMD_KERNELS(DECLARE)

DECLARE(stokeslet, )
DECLARE(softened, )
DECLARE(ewald, )
DECLARE(hasimoto, )

#define NUMBER(name, ...) ROW_##name,
enum { FMMD_KERNELS(NUMBER) ROWS };

/* The members of a kernel with a far field of its own, and of one that has a base. */
#define OWN(row, file)                                                                             \
    &fmmd_catalogue[ROW_##row], &fmmd_##file##_scalar.translation, &fmmd_##file##_scalar,          \
        .loops = FMMD_VARIANTS(fmmd_##file)
#define BASED(row, file, on)                                                                       \
    &fmmd_catalogue[ROW_##row], &fmmd_##on##_scalar.translation, &fmmd_##file##_scalar,            \
        FMMD_VARIANTS(fmmd_##file), .base = &kernels[ROW_##on]

/* clang-format off */
static const fmmd_kernel kernels[] = {
    [ROW_laplace] = {OWN(laplace, laplace)},
    [ROW_yukawa] = {OWN(yukawa, yukawa)},
    [ROW_helmholtz] = {OWN(helmholtz, helmholtz)},
    [ROW_stokes] = {OWN(stokes, stokes)},
    [ROW_biot_savart] = {BASED(biot_savart, biot_savart, laplace), .has_copies = true},
    [ROW_maxwell] = {BASED(maxwell, maxwell, helmholtz), .has_copies = true},
};
/* clang-format on */
_Static_assert(sizeof kernels == ROWS * sizeof *kernels,
               "each kernel of the catalogue needs a row");

/* Forces that give only a velocity need no pressure in their expansions. */
const fmmd_kernel *fmmd_kernel_for(const fmmd_options *options)
{
    static const fmmd_kernel stokeslet = {OWN(stokes, stokeslet)},
                             softened = {BASED(laplace, softened, laplace)};
    if (options->inputs == FMMD_FORCES && options->outputs == FMMD_VELOCITY)
        return &stokeslet;
    return options->softening > 0 ? &softened
                                  : &kernels[fmmd_kernel_find(options->kernel) - fmmd_catalogue];
}

int fmmd_input_derivatives(const fmmd_kernel_info *kernel, int input)
{
    return fmmd_inputs[input].derivatives + (int)(kernel->differentiated >> input & 1);
}

const fmmd_kernel *fmmd_short_kernel(const fmmd_kernel *kernel)
{
    static const fmmd_kernel scalar = {.scalar = &fmmd_ewald_scalar,
                                       .loops = FMMD_FEW_VARIANTS(fmmd_ewald, single)};
    static const fmmd_kernel vector = {.scalar = &fmmd_hasimoto_scalar,
                                       .loops = FMMD_FEW_VARIANTS(fmmd_hasimoto, single)};
    return kernel->translation->dimension == 1 ? &scalar : &vector;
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
