#include "lattice/spectrum.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* K_0(x) and 1 - x K_1(x), for the modified Bessel functions. The second is the integral of t
 * K_0(t) from 0 to x, whose series does not cancel for a small x. */
static void modified_bessel(double x, double values[2])
{
    static const double euler_gamma = 0.57721566490153286, step = 1.0 / 16;
    values[0] = values[1] = 0;
    if (x < 1) {
        double term = 1, harmonic = -euler_gamma - log(x / 2);
        for (int m = 0; m < 12; m++) {
            values[0] += term * harmonic;
            values[1] += term * x * x / (2 * m + 2) * (harmonic + 1.0 / (2 * m + 2));
            term *= x * x / (4.0 * (m + 1) * (m + 1));
            harmonic += 1.0 / (m + 1);
        }
        return;
    }
    /* K_n(x) is the integral of exp(-x cosh t) cosh(n t) over t > 0. */
    for (int i = 0; x * cosh(i * step) < 45; i++) {
        const double term = (i ? step : step / 2) * exp(-x * cosh(i * step));
        values[0] += term;
        values[1] -= x * term * cosh(i * step);
    }
    values[1] += 1;
}

/* The transform, at the wavenumber q across a plane, of 2 pi exp(-mu |z|) / mu for |z| < R. For mu
 * = 0 it is that of -2 pi |z|. */
static double across_plane(double mu, double q, double radius)
{
    const double half = sin(q * radius / 2), versine = 2 * half * half;
    if (mu == 0)
        return q == 0 ? -2 * M_PI * radius * radius
                      : 4 * M_PI * (versine - q * radius * sin(q * radius)) / (q * q);
    return 4 * M_PI / (mu * mu + q * q) *
           (exp(-mu * radius) * (versine + q / mu * sin(q * radius)) - expm1(-mu * radius));
}

/* Likewise across a line, of 2 K_0(mu d) for d < R. For mu = 0 it is that of -2 ln(d / period). */
static double across_line(const fmmd_spectrum *spectrum, int along, double mu, double q)
{
    const double radius = spectrum->radius, x = q * radius;
    const double logarithm = log(radius / spectrum->sum->lattice.volume);
    if (mu == 0)
        return q == 0 ? M_PI * radius * radius * (1 - 2 * logarithm)
                      : 4 * M_PI * (1 - j0(x) - x * j1(x) * logarithm) / (q * q);
    const double *bessel = spectrum->bessel[abs(along)];
    return 4 * M_PI / (mu * mu + q * q) * (1 - j0(x) + j0(x) * bessel[1] + x * j1(x) * bessel[0]);
}

double fmmd_wave_factor(const fmmd_spectrum *spectrum, const int n[3], double k[3])
{
    const fmmd_lattice_sum *sum = spectrum->sum;
    const fmmd_waves *waves = &spectrum->waves;
    double parts[2][3] = {{0}}; /* of k: along the periodic axes, and along the free ones */
    int along = 0;
    for (int a = 0; a < 3; a++) {
        along = spectrum->axes[a] == 0 ? n[a] : along;
        for (int x = 0; x < 3; x++)
            parts[spectrum->axes[a] >= sum->lattice.axes][x] +=
                M_PI * n[a] * waves->half_turns[a][x] * waves->unit;
    }
    for (int x = 0; x < 3; x++)
        k[x] = parts[0][x] + parts[1][x];
    const double mu = hypot(sqrt(fmmd_dot(parts[0], parts[0])), sum->decay);
    const double q = sqrt(fmmd_dot(parts[1], parts[1])), alpha = spectrum->alpha;
    const double smoothing = exp(-(mu * mu + q * q) / (4 * alpha * alpha)) / spectrum->volume;
    if (sum->lattice.axes == 3) /* The background cancels the mean of the short part too. */
        return smoothing * (mu > 0 ? 4 * M_PI / (mu * mu) : -M_PI / (alpha * alpha));
    return smoothing * (sum->lattice.axes == 2 ? across_plane(mu, q, spectrum->radius)
                                               : across_line(spectrum, along, mu, q));
}

/* Adds the column with these first two numbers, if any of its waves has |k| below `longest`. */
static bool add_column(fmmd_waves *waves, int first, int second, double longest)
{
    double start[3], step[3];
    for (int x = 0; x < 3; x++) {
        start[x] = M_PI * waves->unit *
                   (first * waves->half_turns[0][x] + second * waves->half_turns[1][x]);
        step[x] = M_PI * waves->unit * waves->half_turns[2][x];
    }
    const double middle = -fmmd_dot(start, step) / fmmd_dot(step, step);
    const double room =
        middle * middle + (longest * longest - fmmd_dot(start, start)) / fmmd_dot(step, step);
    if (room < 0)
        return true;
    const int count =
        (int)fmmd_round_up((size_t)fmin(fabs(middle) + sqrt(room), waves->most[2]) + 1, 2);
    if (!fmmd_reserve(&waves->columns, waves->n_columns + 1U, sizeof *waves->columns))
        return false;
    waves->columns[waves->n_columns++] = (fmmd_wave_column){{first, second}, count, waves->count};
    waves->count += count;
    return true;
}

bool fmmd_spectrum_init(fmmd_spectrum *spectrum, const fmmd_lattice_sum *sum,
                        fmmd_splitting splitting, double unit)
{
    const fmmd_lattice *lattice = &sum->lattice;
    const double longest = 2 * splitting.alpha * sqrt(sum->exponent);
    *spectrum = (fmmd_spectrum){sum, splitting.alpha, fmmd_truncation_radius(sum, splitting.cutoff),
                                lattice->volume, .waves.unit = unit};
    double periods[3], stretch[3];
    int last = 0; /* Columns run along the axis with the most waves. */
    for (int a = 0; a < 3; a++) {
        stretch[a] = a < lattice->axes ? 1 : fmmd_free_period(sum, splitting.cutoff, a);
        periods[a] = stretch[a] * sqrt(fmmd_dot(lattice->vectors[a], lattice->vectors[a]));
        spectrum->volume *= stretch[a];
        last = periods[a] > periods[last] ? a : last;
    }
    fmmd_waves *waves = &spectrum->waves;
    for (int i = 0; i < 3; i++) {
        const int a = spectrum->axes[i] = (last + 1 + i) % 3;
        waves->most[i] = (int)(longest * periods[a] / (2 * M_PI));
        for (int x = 0; x < 3; x++)
            waves->half_turns[i][x] = 2 * lattice->duals[a][x] / (stretch[a] * unit);
    }
    for (int first = 0; first <= waves->most[0]; first++)
        for (int second = first ? -waves->most[1] : 0; second <= waves->most[1]; second++)
            if (!add_column(waves, first, second, longest))
                return false;

    const int along = lattice->axes == 1 ? (int)(longest * periods[0] / (2 * M_PI)) + 2 : 0;
    spectrum->bessel = fmmd_alloc_zeroed(along, sizeof *spectrum->bessel);
    for (int n = sum->decay == 0; n < along && spectrum->bessel; n++)
        modified_bessel(spectrum->radius * hypot(2 * M_PI * n / periods[0], sum->decay),
                        spectrum->bessel[n]);
    return spectrum->bessel;
}

void fmmd_spectrum_free(fmmd_spectrum *spectrum)
{
    fmmd_free(spectrum->waves.columns);
    fmmd_free(spectrum->bessel);
}
