/* The table of kernels: their names, inputs and outputs, without their mathematics. The client
 * reads it too, to size its arrays. */
#ifndef FMMD_BASE_CATALOGUE_H
#define FMMD_BASE_CATALOGUE_H

#include <fmmd/types.h>

#include <stdbool.h>

/* Short names for two common sets of fields. */
#define FMMD_POLES (FMMD_CHARGES | FMMD_DIPOLES)
#define FMMD_SLOPES (FMMD_POTENTIAL | FMMD_GRADIENT)

/* ROW(name, the option that it takes, inputs, outputs, whether it is complex, ...). Further members
 * of fmmd_kernel_info may follow by name. The mathematics is
 * in kernels/<name>.c. The first row is the default. */
/* clang-format off */
#define FMMD_KERNELS(ROW)                                                                  \
    ROW(laplace,   NULL,         FMMD_POLES,  FMMD_SLOPES | FMMD_HESSIAN, false,           \
        .periodic = {1, FMMD_POLES, FMMD_SLOPES | FMMD_HESSIAN})                           \
    ROW(yukawa,    "screening",  FMMD_POLES,  FMMD_SLOPES,                false,           \
        .periodic = {1, FMMD_POLES, FMMD_SLOPES})                                          \
    ROW(helmholtz, "wavenumber", FMMD_POLES,  FMMD_SLOPES,                true, .periodic = {0}) \
    ROW(stokes,    NULL,         FMMD_FORCES, FMMD_VELOCITY,              false,           \
        .periodic = {3, FMMD_FORCES, FMMD_VELOCITY})
/* clang-format on */

typedef struct fmmd_kernel_info {
    const char *name;
    const char *parameter; /* "screening", "wavenumber" or NULL */
    unsigned inputs, outputs;
    bool is_complex;
    struct {
        int fewest_axes; /* 0 if the kernel takes no cell */
        unsigned inputs, outputs;
    } periodic;
} fmmd_kernel_info;

extern const fmmd_kernel_info fmmd_catalogue[];

/* Kernel number `index`, or NULL past the last. */
const fmmd_kernel_info *fmmd_kernel_at(int index);

/* The kernel with this name, the default for NULL, or NULL if there is none. */
const fmmd_kernel_info *fmmd_kernel_find(const char *name);

/* The lowest set bit. Of a kernel's inputs or outputs, that is the default one, and the one that
 * its translation kernel maps from or to. */
static inline unsigned fmmd_first(unsigned bits)
{
    return bits & -bits;
}

#endif
