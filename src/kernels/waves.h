/* Sums between particles and the plane waves of a lattice, in float64.
 *
 * A wave is exp(i (n_0 t_0 + n_1 t_1 + n_2 t_2)), with whole n_a, where t_a is a point's phase
 * along axis a. A column holds the waves with one n_0 and n_1, and with n_2 of both signs. Let
 *
 *     u + i v = exp(i (n_0 t_0 + n_1 t_1))    and    c + i s = exp(i |n_2| t_2).
 *
 * The two waves of each |n_2| are then made of the four real functions u c, u s, v c and v s. The
 * loops work with those, in that order, at one multiply-add for each and for each point.
 */
#ifndef FMMD_KERNELS_WAVES_H
#define FMMD_KERNELS_WAVES_H

#include "base/span.h"
#include "kernels/context.h"
#include "simd/isa.h"

typedef struct fmmd_wave_column {
    int n[2];
    int count;    /* |n_2| is below this, which is even */
    size_t first; /* its place among the entries of all columns */
} fmmd_wave_column;

typedef struct fmmd_waves {
    double half_turns[3][3]; /* t_a = pi half_turns[a] . x */
    double unit;             /* of the lengths in which wavenumbers are counted */
    int most[3];             /* the largest |n_a|; a column may go one further */
    int32_t n_columns;
    fmmd_wave_column *columns;
    size_t count; /* of entries, each with four numbers */
} fmmd_waves;

/* Both loops take `rows` rows of the particles, with as many sets of entries one after another. */
typedef struct fmmd_wave_loops {
    size_t (*scratch_bytes)(const fmmd_waves *waves);

    /* Adds the sources' strengths, times each function, to the entries of some columns. */
    void (*analyse)(const fmmd_waves *waves, fmmd_span columns, const fmmd_particles *sources,
                    fmmd_span points, int rows, double (*entries)[4], void *scratch);

    /* Adds the functions, times their entries, to the targets' results. */
    void (*synthesise)(const fmmd_waves *waves, const fmmd_particles *targets, fmmd_span points,
                       int rows, const double (*entries)[4], void *scratch);
} fmmd_wave_loops;

FMMD_DECLARE_VARIANTS(fmmd_wave_loops, fmmd_wave_loops);

static inline const fmmd_wave_loops *fmmd_wave_loops_for(fmmd_isa isa)
{
    static const fmmd_wave_loops *const variants[FMMD_ISA_COUNT][FMMD_ARITHMETIC_COUNT] =
        FMMD_FEW_VARIANTS(fmmd_wave_loops, double);
    return variants[isa][FMMD_DOUBLE];
}

#endif
