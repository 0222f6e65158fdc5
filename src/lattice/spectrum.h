/* The Fourier series of the smooth part of lattice/splitting.h: its waves, and the factor of each.
 *
 * Along free axes, the kernel is truncated and then made periodic, as by Vico, Greengard and
 * Ferrando (2016). So the series has three axes whatever the lattice has.
 */
#ifndef FMMD_LATTICE_SPECTRUM_H
#define FMMD_LATTICE_SPECTRUM_H

#include "kernels/waves.h"
#include "lattice/splitting.h"

typedef struct fmmd_spectrum {
    const fmmd_lattice_sum *sum;
    double alpha, radius, volume;
    fmmd_waves waves;
    int axes[3];         /* the lattice's number for each axis of `waves` */
    double (*bessel)[2]; /* for a line: K_0(x) and 1 - x K_1(x), for each wave along it */
} fmmd_spectrum;

/* Lengths in `sum` are multiples of `unit`, and those of the waves are not. On failure the spectrum
 * must still be freed. */
bool fmmd_spectrum_init(fmmd_spectrum *spectrum, const fmmd_lattice_sum *sum,
                        fmmd_splitting splitting, double unit);
void fmmd_spectrum_free(fmmd_spectrum *spectrum);

/* The coefficient of exp(i k . r) in the lattice sum of the smooth part of exp(-decay r) / r. `n`
 * has the wave's number along each axis of `waves`. Also writes k. */
double fmmd_wave_factor(const fmmd_spectrum *spectrum, const int n[3], double k[3]);

#endif
