/* exp(-decay r) / r is the integral of (2 / sqrt(pi)) exp(-r^2 t^2 - decay^2 / (4 t^2)) over t > 0.
 * The part above t = alpha is summed over images. With three axes, the part below it is the usual
 * sum over waves. With fewer, alpha is so small that only the wave k = 0 is left, which depends on
 * the distance from the plane or the line. A strong decay takes alpha = 0: the plain sum.
 *
 * A radial function f is given by b[n] = (-(1 / r) d/dr)^n f, for n up to 3.
 */
#include "ewald.h"

#include "base/sanitizer.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

static const double exponent = 35; /* terms below exp(-exponent) are left out */
static const double identity[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
static const int hessian_axes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};

enum { MOST_NODES = 4000 };

typedef struct ewald {
    int axes;
    bool is_stokes;
    double vectors[3][3], duals[3][3], volume;
    double across[3][3]; /* projects onto the free axes */
    double decay, alpha, cutoff;
    int n_nodes; /* for the wave k = 0, over 0 < t < alpha */
    double nodes[MOST_NODES], weights[MOST_NODES];
} ewald;

typedef struct strength {
    double charge, vector[3]; /* a dipole or a force */
} strength;

FMMD_UNCHECKED static double dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static double length(const double a[3])
{
    return sqrt(dot(a, a));
}

/* Gauss-Jordan elimination on the vectors' Gram matrix, whose determinant is the volume squared. */
static void find_duals(ewald *e)
{
    memcpy(e->duals, e->vectors, sizeof e->duals);
    memcpy(e->across, identity, sizeof identity);
    e->volume = 1;
    for (int a = 0; a < e->axes; a++) {
        const double pivot = dot(e->duals[a], e->vectors[a]);
        e->volume *= sqrt(pivot);
        for (int x = 0; x < 3; x++)
            e->duals[a][x] /= pivot;
        for (int b = 0; b < e->axes; b++) {
            const double share = b == a ? 0 : dot(e->duals[b], e->vectors[a]);
            for (int x = 0; x < 3; x++)
                e->duals[b][x] -= share * e->duals[a][x];
        }
    }
    for (int a = 0; a < e->axes; a++)
        for (int i = 0; i < 9; i++)
            e->across[i / 3][i % 3] -= e->vectors[a][i / 3] * e->duals[a][i % 3];
}

/* The trapezoidal rule in v, where t = alpha / (1 + exp(v - exp(-v))). The integrand
 * narrows with the decay over the distance from the sources. */
static void find_nodes(ewald *e, double distance)
{
    e->n_nodes = (int)fmin(340 * sqrt(1 + e->decay * distance / 6), MOST_NODES);
    const double step = 42.0 / e->n_nodes;
    for (int i = 0; i < e->n_nodes; i++) {
        const double v = i * step - 4, power = exp(v - exp(-v)), t = e->alpha / (1 + power);
        e->nodes[i] = t;
        e->weights[i] = step * t * power / (1 + power) * (1 + exp(-v)) * M_2_SQRTPI *
                        pow(sqrt(M_PI) / t, e->axes) / e->volume * exp(-pow(e->decay / (2 * t), 2));
    }
}

static void prepare(ewald *e, const fmmd_options *options, const fmmd_arrays *arrays)
{
    *e = (ewald){.is_stokes = arrays->forces != NULL, .decay = options->screening};
    memcpy(e->vectors, options->cell, sizeof e->vectors);
    double longest = 0;
    for (; e->axes < 3 && length(e->vectors[e->axes]) > 0; e->axes++)
        longest = fmax(longest, length(e->vectors[e->axes]));
    find_duals(e);
    /* No wave but k = 0 is shorter than 2 pi / longest. */
    e->alpha = e->axes == 3 ? 2.2 / cbrt(e->volume) : M_PI / (longest * sqrt(exponent));
    e->cutoff = sqrt(exponent) / e->alpha;
    if (e->decay * e->cutoff > exponent) {
        e->alpha = 0;
        e->cutoff = exponent / e->decay;
    }
}

/* The function depends on r alone, which `metric` has projected. */
FMMD_UNCHECKED static void add_radial(const double b[4], const double r[3],
                                      const double metric[3][3], const strength *s, double *fields)
{
    const double along = dot(s->vector, r);
    const double first = s->charge * b[1] + along * b[2], second = s->charge * b[2] + along * b[3];
    double dipole[3];
    fields[POTENTIAL] += s->charge * b[0] + along * b[1];
    for (int x = 0; x < 3; x++) {
        dipole[x] = dot(metric[x], s->vector);
        fields[GRADIENT + x] += b[1] * dipole[x] - first * r[x];
    }
    for (int i = 0; i < 6; i++) {
        const int x = hessian_axes[i][0], y = hessian_axes[i][1];
        fields[HESSIAN + i] += second * r[x] * r[y] - first * metric[x][y] -
                               b[2] * (dipole[x] * r[y] + dipole[y] * r[x]);
    }
}

/* Integrating by parts gives each b[n] from the two before it. A skipped pair takes its smooth part
 * back out. */
FMMD_UNCHECKED static void add_image(const ewald *e, const double r[3], bool is_skipped,
                                     const strength *s, double *fields)
{
    const double alpha = e->alpha, decay = e->decay, steep = 2 * alpha * alpha, d = length(r);
    const double shift = alpha > 0 ? decay / (2 * alpha) : INFINITY;
    const double bell = M_2_SQRTPI * alpha * exp(-alpha * alpha * d * d - shift * shift);
    double b[4] = {0};
    if (is_skipped) {
        b[0] = decay * erfc(shift) - bell;
        b[1] = -(steep * bell + decay * decay * b[0]) / 3;
    } else {
        const double falling = exp(-decay * d) * erfc(alpha * d - shift);
        const double rising = decay == 0  ? falling
                              : alpha > 0 ? exp(decay * d) * erfc(alpha * d + shift)
                                          : 0;
        b[0] = (falling + rising) / (2 * d);
        b[1] = (b[0] + decay * (falling - rising) / 2 + bell) / (d * d);
        b[2] = (3 * b[1] + decay * decay * b[0] + steep * bell) / (d * d);
        b[3] = (5 * b[2] + decay * decay * b[1] + steep * steep * bell) / (d * d);
    }
    for (int x = 0; x < 3 && e->is_stokes; x++)
        fields[VELOCITY + x] +=
            ((b[0] - bell) * s->vector[x] + b[1] * dot(s->vector, r) * r[x]) / 2;
    if (!e->is_stokes)
        add_radial(b, r, identity, s, fields);
}

/* Stands for k and -k. */
FMMD_UNCHECKED static void add_wave(const ewald *e, const double k[3], const double r[3],
                                    const strength *s, double *fields)
{
    const double total = dot(k, k) + e->decay * e->decay, fall = total / (4 * e->alpha * e->alpha);
    if (fall > exponent + 4)
        return;
    const double weight = 8 * M_PI * exp(-fall) / (total * e->volume), along = dot(s->vector, k);
    const double cosine = weight * cos(dot(k, r)), sine = weight * sin(dot(k, r));
    const double value = s->charge * cosine + along * sine;
    fields[POTENTIAL] += value;
    for (int x = 0; x < 3; x++) {
        fields[GRADIENT + x] += (along * cosine - s->charge * sine) * k[x];
        fields[VELOCITY + x] += (1 + fall) * cosine * (s->vector[x] - along * k[x] / total);
    }
    for (int i = 0; i < 6; i++)
        fields[HESSIAN + i] -= value * k[hessian_axes[i][0]] * k[hessian_axes[i][1]];
}

FMMD_UNCHECKED static void add_waves(const ewald *e, const double r[3], const strength *s,
                                     double *fields)
{
    int most[3];
    for (int a = 0; a < 3; a++)
        most[a] = (int)(e->alpha * sqrt(exponent + 4) * length(e->vectors[a]) / M_PI);
    for (int i = 0; i <= most[0]; i++)
        for (int j = i ? -most[1] : 0; j <= most[1]; j++)
            for (int l = i || j ? -most[2] : 1; l <= most[2]; l++) {
                double k[3];
                for (int x = 0; x < 3; x++)
                    k[x] =
                        2 * M_PI * (i * e->duals[0][x] + j * e->duals[1][x] + l * e->duals[2][x]);
                add_wave(e, k, r, s, fields);
            }
    const double scale = 4 * e->alpha * e->alpha, squared = e->decay * e->decay;
    fields[POTENTIAL] += 4 * M_PI * s->charge / e->volume *
                         (squared > 0 ? exp(-squared / scale) / squared : -1 / scale);
}

/* Without a decay the integral diverges. Its value at distance 0 is then replaced by the constant
 * that leaves -2 pi |z| / A far from a plane, and -2 ln(d / L) / L far from a line. */
FMMD_UNCHECKED static void add_zero_wave(const ewald *e, const double r[3], const strength *s,
                                         double *fields)
{
    static const double euler_gamma = 0.57721566490153286;
    const double off[3] = {dot(e->across[0], r), dot(e->across[1], r), dot(e->across[2], r)};
    double b[4] = {0};
    if (e->decay == 0)
        b[0] = (e->axes == 2 ? -2 * sqrt(M_PI) / e->alpha
                             : euler_gamma + 2 * log(e->alpha * e->volume)) /
               e->volume;
    for (int i = 0; i < e->n_nodes; i++) {
        const double squared = e->nodes[i] * e->nodes[i], power = -squared * dot(off, off);
        double term = e->weights[i] * exp(power);
        b[0] += e->decay == 0 ? e->weights[i] * expm1(power) : term;
        for (int n = 1; n < 4; n++)
            b[n] += term *= 2 * squared;
    }
    add_radial(b, off, e->across, s, fields);
}

/* Replaces the field of a point charge by that of a softened one. */
static void soften(const double r[3], double radius, double charge, double *fields)
{
    const fmmd_arrays arrays = {.charges = &charge};
    const long double precise[3] = {r[0], r[1], r[2]};
    number soft[FIELDS] = {0}, hard[FIELDS] = {0};
    add_pair_fields(&(fmmd_options){.softening = radius}, &arrays, 0, precise, soft);
    add_pair_fields(&(fmmd_options){0}, &arrays, 0, precise, hard);
    for (int i = 0; i < HESSIAN; i++)
        fields[i] += (double)creall(soft[i] - hard[i]);
}

FMMD_UNCHECKED static void add_images(const ewald *e, const double r[3], double cutoff,
                                      double softening, double rounding, const strength *s,
                                      double *fields)
{
    int most[3];
    for (int a = 0; a < 3; a++)
        most[a] = (int)(cutoff * length(e->duals[a]) + 0.5001);
    for (int i = -most[0]; i <= most[0]; i++)
        for (int j = -most[1]; j <= most[1]; j++)
            for (int l = -most[2]; l <= most[2]; l++) {
                double image[3];
                for (int x = 0; x < 3; x++)
                    image[x] =
                        r[x] + (i * e->vectors[0][x] + j * e->vectors[1][x] + l * e->vectors[2][x]);
                const double squared = dot(image, image);
                const bool is_itself = squared <= rounding * rounding;
                if (squared < cutoff * cutoff)
                    add_image(e, image, is_itself, s, fields);
                if (squared < softening * softening && !is_itself)
                    soften(image, softening, s->charge, fields);
            }
}

/* The target less the image of the source that is in the cell around it. */
static void separate(const ewald *e, const double target[3], const double source[3], double r[3])
{
    long double precise[3];
    for (int x = 0; x < 3; x++)
        r[x] = (double)(precise[x] = (long double)target[x] - source[x]);
    for (int a = 0; a < e->axes; a++) {
        const long double cells = rint(dot(r, e->duals[a]));
        for (int x = 0; x < 3; x++)
            r[x] = (double)(precise[x] -= cells * e->vectors[a][x]);
    }
}

void add_ewald_fields(const fmmd_options *options, size_t n, const double *sources,
                      const double target[3], const fmmd_arrays *arrays, size_t rhs,
                      long double fields[FIELDS])
{
    ewald e;
    prepare(&e, options, arrays);
    if (e.alpha > 0 && e.axes < 3)
        find_nodes(&e, length(target));
    const double rounding = 1e-14 * (length(target) + length(e.vectors[0]));
    const double *vectors = e.is_stokes ? arrays->forces : arrays->dipoles;

    /* A plain sum is cut off relative to its largest term. */
    double r[3], nearest = e.alpha > 0 ? 0 : length(e.vectors[0]) + length(target);
    for (size_t j = 0; j < n && e.alpha == 0; j++) {
        separate(&e, target, sources + 3 * j, r);
        nearest = length(r) > rounding ? fmin(nearest, length(r)) : nearest;
    }
    for (size_t j = 0, at = rhs * n; j < n; j++, at++) {
        strength s = {arrays->charges ? arrays->charges[at] : 0, {0}};
        if (vectors)
            memcpy(s.vector, vectors + 3 * at, sizeof s.vector);
        double pair[FIELDS] = {0};
        separate(&e, target, sources + 3 * j, r);
        add_images(&e, r, fmax(nearest + e.cutoff, options->softening), options->softening,
                   rounding, &s, pair);
        if (e.alpha > 0)
            (e.axes == 3 ? add_waves : add_zero_wave)(&e, r, &s, pair);
        for (int i = 0; i < FIELDS; i++)
            fields[i] += pair[i];
    }
}
