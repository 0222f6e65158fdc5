#include "lattice/splitting.h"

#include <math.h>

/* The cycles for one wave and one number at a point; for finding a wave's factor; and for testing
 * an image of a chunk. tests/bench/profile shows the balance that they lead to. */
static const double wave_cycles = 0.2, factor_cycles = 300, chunk_cycles = 30;

/* Beyond this many waves, their amplitudes would take too much memory. */
static const double most_waves = 1e6;

/* The Fourier series has errors in proportion to the field beside a source. Where the decay over
 * the cell exceeds `faint_decay`, some targets may get a far fainter field than that. So the plain
 * sum over images is then taken even if it costs `plain_preference` times as much. */
static const double faint_decay = 8, plain_preference = 30;

double fmmd_truncation_radius(const fmmd_lattice_sum *sum, double cutoff)
{
    return hypot(sum->widths[2], sum->lattice.axes == 1 ? sum->widths[1] : 0) + cutoff;
}

double fmmd_free_period(const fmmd_lattice_sum *sum, double cutoff, int axis)
{
    return sum->widths[axis] + fmmd_truncation_radius(sum, cutoff) + cutoff;
}

/* The mean number of a source's images that are taken for one target. */
static double images_within(const fmmd_lattice_sum *sum, double cutoff)
{
    const double share = fmin(FMMD_CHUNK_SOURCES / (sum->n_sources + 1), 1);
    const double radius = cutoff + 0.4 * cbrt(share) * fmmd_lattice_spacing(&sum->lattice);
    double volume = sum->lattice.volume;
    for (int a = sum->lattice.axes; a < 3; a++)
        volume *= fmax(sum->widths[a], 1.3 * radius);
    return 4 * M_PI / 3 * radius * radius * radius / volume;
}

static double short_cycles(const fmmd_lattice_sum *sum, double cutoff)
{
    const double chunks = sum->n_sources / FMMD_CHUNK_SOURCES + 1;
    return sum->n_targets * images_within(sum, cutoff) *
           ((sum->n_sources + 16) * sum->pair_cycles + chunks * chunk_cycles);
}

/* Half of the waves in the ball |k| < 2 exponent / cutoff. */
static double wave_count(const fmmd_lattice_sum *sum, double cutoff)
{
    double count = 0.5;
    for (int a = 0; a < 3; a++) {
        const double period =
            a < sum->lattice.axes ? sum->lattice.sides[a] : fmmd_free_period(sum, cutoff, a);
        count *= fmax(cbrt(4 * M_PI / 3) * sum->exponent * period / (M_PI * cutoff), 1);
    }
    return count;
}

fmmd_splitting fmmd_splitting_at(const fmmd_lattice_sum *sum, double cutoff)
{
    const double numbers =
        (sum->n_sources + 64) * (sum->in + 0.5) + (sum->n_targets + 16) * sum->out;
    return (fmmd_splitting){sqrt(sum->exponent) / cutoff, cutoff,
                            short_cycles(sum, cutoff) +
                                wave_count(sum, cutoff) * (wave_cycles * numbers + factor_cycles)};
}

fmmd_splitting fmmd_cheapest_splitting(const fmmd_lattice_sum *sum)
{
    double shortest = INFINITY, longest = 0;
    for (int a = 0; a < 3; a++) {
        shortest = fmin(shortest, a < sum->lattice.axes ? sum->lattice.sides[a] : INFINITY);
        longest = fmax(longest, a < sum->lattice.axes ? sum->lattice.sides[a] : sum->widths[a]);
    }
    fmmd_splitting best = fmmd_splitting_at(sum, 8 * longest);
    for (int step = 1; step < 1000; step++) {
        const double cutoff = 8 * longest * exp2(-step / 6.0);
        if (cutoff < shortest / 64 || wave_count(sum, cutoff) > most_waves)
            break;
        const fmmd_splitting trial = fmmd_splitting_at(sum, cutoff);
        best = trial.cycles < best.cycles ? trial : best;
    }
    if (sum->decay == 0)
        return best;
    const double cutoff = sum->exponent / sum->decay;
    /* A target far from a plane or a line of sources sees more of their images within that much of
     * the nearest. At worst it is as far as the points are wide. */
    const double across = sum->lattice.axes < 3 ? fmmd_truncation_radius(sum, 0) / cutoff : 0;
    const double spreading = pow(1 + across, 3 - sum->lattice.axes / 2.0);
    const fmmd_splitting plain = {0, cutoff, spreading * short_cycles(sum, cutoff) / 2};
    const double preference = sum->decay * longest > faint_decay ? plain_preference : 1;
    return plain.cycles < preference * best.cycles ? plain : best;
}
