/* The translation kernel: the Green's function as the operator sets know it.
 *
 * It maps an equivalent density to check values. It is a real `dimension` x `dimension` matrix
 * function of r = target - source, whose transpose is G(-r), and that scales as
 *
 *     G(r; parameter) = G(r / h; parameter h) / h.
 *
 * So all arithmetic can be done in the frame of some box, in which that box is [-1, 1]^3. The
 * factor 1 / (4 pi) or its like is applied once, to the results. A complex G is held as the matrix
 * [Re G, Im G; Im G, -Re G], which is symmetric, and which gives G q from the conjugate of q.
 *
 * G is isotropic: mirroring or exchanging axes changes only the signs and order of components.
 */
#ifndef FMMD_KERNELS_TRANSLATION_H
#define FMMD_KERNELS_TRANSLATION_H

#include <stdbool.h>
#include <stddef.h>

enum { FMMD_MAX_DIMENSION = 4 };

/* The kernel's length scale, in inverse lengths. Far from the source, the kernel goes as exp(i
 * wavenumber |r| - decay |r|) / |r|. */
typedef struct fmmd_parameter {
    double wavenumber, decay;
    double softness; /* 1 over the radius of softening, or 0. Only the near field has it */
} fmmd_parameter;

static inline bool fmmd_has_scale(fmmd_parameter parameter)
{
    return parameter.wavenumber != 0 || parameter.decay != 0;
}

static inline fmmd_parameter fmmd_parameter_times(fmmd_parameter parameter, double length)
{
    return (fmmd_parameter){parameter.wavenumber * length, parameter.decay * length,
                            parameter.softness * length};
}

typedef struct fmmd_translation_kernel {
    const char *name; /* in the keys of operator sets */
    bool has_scale;   /* whether it takes a parameter */
    int dimension;
    int parity[FMMD_MAX_DIMENSION]; /* bit a: the component changes sign in the mirror of axis a */
    int derivatives[FMMD_MAX_DIMENSION]; /* further factors of 1 / h in a component's row and column
                                          */
    double factor; /* the constant, such as 1 / (4 pi), that `green` and the pair loops leave out */

    /* Writes component (a, b) of G(target - source j) to green[a row_stride + b count + j]. */
    void (*green)(const double target[3], const double (*sources)[3], int count,
                  fmmd_parameter parameter, double *green, size_t row_stride);
} fmmd_translation_kernel;

#endif
