/* The table of kernels: their names, inputs and outputs, without their mathematics. The client
 * reads it too, to size its arrays. */
#ifndef FMMD_BASE_CATALOGUE_H
#define FMMD_BASE_CATALOGUE_H

#include <fmmd/types.h>

#include <stdbool.h>

/* Short names for two common sets of fields. */
#define FMMD_POLES (FMMD_CHARGES | FMMD_DIPOLES)
#define FMMD_SLOPES (FMMD_POTENTIAL | FMMD_GRADIENT)

/* All the inputs and outputs of Stokes flow, and of Maxwell's equations. */
#define FMMD_LAYERS (FMMD_FORCES | FMMD_STRESSLETS | FMMD_TORQUES)
#define FMMD_FLOW (FMMD_VELOCITY | FMMD_PRESSURE | FMMD_VELOCITY_GRADIENT)
#define FMMD_RADIATORS (FMMD_CURRENTS | FMMD_MAGNETIC_CURRENTS | FMMD_CHARGES)
#define FMMD_RADIATION (FMMD_FIELD | FMMD_CURL | FMMD_DIVERGENCE)

/* ROW(name, the option that it takes, inputs, outputs, whether it is complex, ...). Further members
 * of fmmd_kernel_info may follow by name. The mathematics is
 * in kernels/<name>.c. The first row is the default. */
/* clang-format off */
#define FMMD_KERNELS(ROW)                                                                     \
    ROW(laplace,     NULL,         FMMD_POLES,     FMMD_SLOPES | FMMD_HESSIAN,       false,   \
        .periodic = {1, FMMD_POLES, FMMD_SLOPES | FMMD_HESSIAN}, .takes_softening = true)     \
    ROW(yukawa,      "screening",  FMMD_POLES,     FMMD_SLOPES,                      false,   \
        .periodic = {1, FMMD_POLES, FMMD_SLOPES})                                             \
    ROW(helmholtz,   "wavenumber", FMMD_POLES,     FMMD_SLOPES,                      true,    \
        .periodic = {0})                                                                      \
    ROW(stokes,      NULL,         FMMD_LAYERS,    FMMD_FLOW,                        false,   \
        .periodic = {3, FMMD_FORCES, FMMD_VELOCITY})                                          \
    ROW(biot_savart, NULL,         FMMD_CURRENTS,  FMMD_FIELD | FMMD_FIELD_GRADIENT, false,   \
        .differentiated = FMMD_CURRENTS)                                                      \
    ROW(maxwell,     "wavenumber", FMMD_RADIATORS, FMMD_RADIATION,                   true,    \
        .differentiated = FMMD_CHARGES, .first_input = FMMD_CURRENTS)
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
    bool takes_softening;
    unsigned
        differentiated;   /* the inputs that have one derivative here, but none in base/fields.h */
    unsigned first_input; /* if it is not the lowest bit; see fmmd_first_input */
} fmmd_kernel_info;

extern const fmmd_kernel_info fmmd_catalogue[];

/* Kernel number `index`, or NULL past the last. */
const fmmd_kernel_info *fmmd_kernel_at(int index);

/* The kernel with this name, the default for NULL, or NULL if there is none. */
const fmmd_kernel_info *fmmd_kernel_find(const char *name);

/* The lowest set bit. Of a kernel's outputs, that is the default one. */
static inline unsigned fmmd_first(unsigned bits)
{
    return bits & -bits;
}

/* A kernel's default input. Its inputs are listed from this one upward, and then from the lowest.
 */
static inline unsigned fmmd_first_input(const fmmd_kernel_info *kernel)
{
    return kernel->first_input ? kernel->first_input : fmmd_first(kernel->inputs);
}

#endif
