#include "formulas.h"

#include "base/sanitizer.h"

#include <math.h>
#include <string.h>

static bool is_kernel(const fmmd_options *options, const char *name)
{
    return options->kernel && strcmp(options->kernel, name) == 0;
}

bool has_complex_numbers(const fmmd_options *options)
{
    return is_kernel(options, "helmholtz") || is_kernel(options, "maxwell");
}

FMMD_UNCHECKED number value_at(const double *values, size_t index, bool is_complex)
{
    return !values ? 0 : is_complex ? values[2 * index] + I * values[2 * index + 1] : values[index];
}

FMMD_UNCHECKED static long double length(const long double r[3])
{
    return sqrtl(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
}

/* g = exp(-c s) / s as a function of the distance s, with its first three derivatives. */
typedef struct green {
    long double s, u[3]; /* `u` is the direction */
    number g, first, second, third;
} green;

FMMD_UNCHECKED static green green_at(number c, const long double r[3])
{
    const long double s = length(r);
    const number g = (c == 0 ? 1 : cexpl(-c * s)) / s, rate = c + 1 / s;
    return (green){s,
                   {r[0] / s, r[1] / s, r[2] / s},
                   g,
                   -rate * g,
                   (rate * rate + 1 / (s * s)) * g,
                   -(rate * rate * rate + 3 * rate / (s * s) + 2 / (s * s * s)) * g};
}

FMMD_UNCHECKED static number hessian_of(const green *at, int a, int b)
{
    return (at->second - at->first / at->s) * (at->u[a] * at->u[b]) + at->first / at->s * (a == b);
}

/* A charge gives the tensors of g's derivatives in the target. A dipole gives minus the next one,
 * contracted with itself. */
FMMD_UNCHECKED static void add_poles(const green *at, number charge, const number dipole[3],
                                     bool hessian, number *fields)
{
    static const int axes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
    const long double s = at->s, *u = at->u;
    const number first = at->first, bend = at->second - first / s,
                 along = dipole[0] * u[0] + dipole[1] * u[1] + dipole[2] * u[2];

    fields[POTENTIAL] += charge * at->g - first * along;
    for (int a = 0; a < 3; a++)
        fields[GRADIENT + a] += (charge * first - bend * along) * u[a] - first / s * dipole[a];
    for (int i = 0; hessian && i < 6; i++) {
        const int a = axes[i][0], b = axes[i][1];
        fields[HESSIAN + i] += charge * hessian_of(at, a, b) -
                               (at->third - 3 * bend / s) * along * (u[a] * u[b]) -
                               bend / s * (along * (a == b) + dipole[a] * u[b] + dipole[b] * u[a]);
    }
}

/* The integral of 4 pi w(u) u^power from `from` to `to`, where w is the density of the cubic spline
 * of radius 1. Each of its two pieces is a polynomial, for which Gauss's three points are exact. */
FMMD_UNCHECKED static long double spline_integral(int power, long double from, long double to)
{
    if (from < 0.5L && to > 0.5L)
        return spline_integral(power, from, 0.5L) + spline_integral(power, 0.5L, to);
    long double sum = 0;
    for (int k = -1; k <= 1; k++) {
        const long double u = (from + to + k * sqrtl(0.6L) * (to - from)) / 2;
        const long double w = u < 0.5L ? 1 - 6 * u * u * (1 - u) : 2 * powl(1 - u, 3);
        sum += (k ? 5 : 8) * 32 * w * powl(u, power);
    }
    return sum * (to - from) / 18;
}

/* By Newton's theorem, the shells within the target act as a point, and each shell beyond it adds a
 * constant potential. */
FMMD_UNCHECKED static void add_softened(const green *at, long double radius, number charge,
                                        number *fields)
{
    const long double u = at->s / radius, within = spline_integral(2, 0, u);
    fields[POTENTIAL] += charge * (within * at->g + spline_integral(1, u, 1) / radius);
    for (int a = 0; a < 3; a++)
        fields[GRADIENT + a] += charge * within * at->first * at->u[a];
}

/* Adds the curl of g v, and that curl's gradient unless `gradient` is NULL. */
FMMD_UNCHECKED static void add_curl(const green *at, const number v[3], number curl[3],
                                    number *gradient)
{
    for (int a = 0; a < 3; a++) {
        const int b = (a + 1) % 3, c = (a + 2) % 3;
        curl[a] += at->first * (at->u[b] * v[c] - at->u[c] * v[b]);
        for (int j = 0; gradient && j < 3; j++)
            gradient[3 * a + j] += hessian_of(at, b, j) * v[c] - hessian_of(at, c, j) * v[b];
    }
}

/* The field is g J + curl (g M) + grad (g q), and the Laplacian of g is c^2 g. */
FMMD_UNCHECKED static void add_radiation(const green *at, number c, const number current[3],
                                         const number magnetic[3], number charge, number *fields)
{
    add_curl(at, magnetic, fields + FIELD, NULL);
    add_curl(at, current, fields + CURL, NULL);
    for (int a = 0; a < 3; a++) {
        fields[FIELD + a] += at->g * current[a] + at->first * at->u[a] * charge;
        fields[DIVERGENCE] += at->first * at->u[a] * current[a];
        fields[CURL + a] -= c * c * at->g * magnetic[a];
        for (int b = 0; b < 3; b++)
            fields[CURL + a] += hessian_of(at, a, b) * magnetic[b];
    }
    fields[DIVERGENCE] += c * c * at->g * charge;
}

typedef struct layers {
    long double force[3], stresslet[9], torque[3];
} layers;

/* The velocity, and then the pressure. */
FMMD_UNCHECKED static void flow_at(const layers *source, const long double r[3],
                                   long double flow[4])
{
    const long double s = length(r), cube = s * s * s, *t = source->torque;
    long double along = 0, form = 0, trace = 0;
    for (size_t a = 0; a < 3; a++) {
        along += source->force[a] * r[a];
        trace += source->stresslet[4 * a];
        for (size_t b = 0; b < 3; b++)
            form += 3 * r[a] * source->stresslet[3 * a + b] * r[b] / (s * s);
    }
    for (int a = 0; a < 3; a++) {
        const int b = (a + 1) % 3, c = (a + 2) % 3;
        flow[a] = source->force[a] / (2 * s) +
                  ((along + 2 * form) * r[a] + t[b] * r[c] - t[c] * r[b]) / (2 * cube);
    }
    flow[3] = (along + 2 * (form - trace)) / cube;
}

/* The gradient is a central difference of fourth order, which is good to about 1e-14. */
FMMD_UNCHECKED static void add_flow(const fmmd_arrays *arrays, size_t at, const long double r[3],
                                    number *fields)
{
    static const int steps[] = {-2, -1, 1, 2}, weights[] = {1, -8, 8, -1};
    layers source;
    for (size_t i = 0; i < 9; i++)
        source.stresslet[i] = creall(value_at(arrays->stresslets, 9 * at + i, false));
    for (size_t a = 0; a < 3; a++) {
        source.force[a] = creall(value_at(arrays->forces, 3 * at + a, false));
        source.torque[a] = creall(value_at(arrays->torques, 3 * at + a, false));
    }
    long double flow[4];
    flow_at(&source, r, flow);
    for (int a = 0; a < 4; a++)
        fields[VELOCITY + a] += flow[a];

    const long double step = 5e-5L * length(r);
    for (int j = 0; arrays->velocity_gradient && j < 3; j++)
        for (int k = 0; k < 4; k++) {
            long double moved[3] = {r[0], r[1], r[2]};
            moved[j] += steps[k] * step;
            flow_at(&source, moved, flow);
            for (int a = 0; a < 3; a++)
                fields[VELOCITY_GRADIENT + 3 * a + j] += weights[k] * flow[a] / (12 * step);
        }
}

FMMD_UNCHECKED void add_pair_fields(const fmmd_options *options, const fmmd_arrays *arrays,
                                    size_t at, const long double r[3], number fields[FIELDS])
{
    if (is_kernel(options, "stokes")) {
        add_flow(arrays, at, r, fields);
        return;
    }
    const bool is_complex = has_complex_numbers(options);
    const number c = options->screening + options->wavenumber[1] - I * options->wavenumber[0];
    const green pair = green_at(c, r);
    const number charge = value_at(arrays->charges, at, is_complex);
    number dipole[3], current[3], magnetic[3];
    for (size_t a = 0; a < 3; a++) {
        dipole[a] = value_at(arrays->dipoles, 3 * at + a, is_complex);
        current[a] = value_at(arrays->currents, 3 * at + a, is_complex);
        magnetic[a] = value_at(arrays->magnetic_currents, 3 * at + a, is_complex);
    }
    if (is_kernel(options, "biot_savart"))
        add_curl(&pair, current, fields + FIELD,
                 arrays->field_gradient ? fields + FIELD_GRADIENT : NULL);
    else if (is_kernel(options, "maxwell"))
        add_radiation(&pair, c, current, magnetic, charge, fields);
    else if (pair.s < options->softening)
        add_softened(&pair, options->softening, charge, fields);
    else
        add_poles(&pair, charge, dipole, arrays->hessian, fields);
}
