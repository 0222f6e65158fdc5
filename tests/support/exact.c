#include "exact.h"
#include "ewald.h"

#include "base/sanitizer.h"

#include <complex.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

typedef long double complex number;

FMMD_UNCHECKED static long double separate(const double target[3], const double source[3],
                                           long double r[3])
{
    for (int a = 0; a < 3; a++)
        r[a] = (long double)target[a] - source[a];
    return sqrtl(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
}

FMMD_UNCHECKED void add_exact_fields(const double target[3], size_t n, const double *sources,
                                     const double *charges, long double field[4])
{
    long double potential = 0, slope_x = 0, slope_y = 0, slope_z = 0;
    for (size_t j = 0; j < n; j++) {
        const long double x = (long double)target[0] - sources[3 * j];
        const long double y = (long double)target[1] - sources[3 * j + 1];
        const long double z = (long double)target[2] - sources[3 * j + 2];
        const long double squared = x * x + y * y + z * z;
        if (squared == 0)
            continue;
        const long double term = charges[j] / sqrtl(squared), slope = term / squared;
        potential += term;
        slope_x += slope * x, slope_y += slope * y, slope_z += slope * z;
    }
    field[0] += potential;
    field[1] -= slope_x, field[2] -= slope_y, field[3] -= slope_z;
}

FMMD_UNCHECKED void direct_sum(size_t n_sources, const double *sources, const double *charges,
                               size_t n_targets, const double *targets, double *potential,
                               double *gradient)
{
    for (size_t i = 0; i < n_targets; i++) {
        long double field[4] = {0};
        add_exact_fields(targets + 3 * i, n_sources, sources, charges, field);
        potential[i] = (double)(field[0] / (4 * M_PIl));
        for (size_t a = 0; gradient && a < 3; a++)
            gradient[3 * i + a] = (double)(field[1 + a] / (4 * M_PIl));
    }
}

double relative_error(size_t count, const double *computed, const double *exact)
{
    long double wrong = 0, size = 0;
    for (size_t i = 0; i < count; i++) {
        wrong += (long double)(computed[i] - exact[i]) * (computed[i] - exact[i]);
        size += (long double)exact[i] * exact[i];
    }
    return (double)sqrtl(wrong / size);
}

/* With g = exp(-c s) / s as a function of the distance s, and u the direction: the tensors of its
 * derivatives in the target. A dipole gives minus the next one, contracted with itself. */
FMMD_UNCHECKED static void add_scalar(number c, long double s, const long double u[3],
                                      number charge, const number dipole[3], bool hessian,
                                      number *fields)
{
    static const int axes[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};
    const number g = cexpl(-c * s) / s, rate = c + 1 / s;
    const number first = -rate * g, second = (rate * rate + 1 / (s * s)) * g;
    const number third = -(rate * rate * rate + 3 * rate / (s * s) + 2 / (s * s * s)) * g;
    const number bend = second - first / s,
                 along = dipole[0] * u[0] + dipole[1] * u[1] + dipole[2] * u[2];

    fields[POTENTIAL] += charge * g - first * along;
    for (int a = 0; a < 3; a++)
        fields[GRADIENT + a] += (charge * first - bend * along) * u[a] - first / s * dipole[a];
    for (int i = 0; hessian && i < 6; i++) {
        const int a = axes[i][0], b = axes[i][1];
        fields[HESSIAN + i] += charge * (bend * (u[a] * u[b]) + first / s * (a == b)) -
                               (third - 3 * bend / s) * along * (u[a] * u[b]) -
                               bend / s * (along * (a == b) + dipole[a] * u[b] + dipole[b] * u[a]);
    }
}

FMMD_UNCHECKED static number value_at(const double *values, size_t index, bool is_complex)
{
    return !values ? 0 : is_complex ? values[2 * index] + I * values[2 * index + 1] : values[index];
}

/* 4 pi times the fields of right-hand side `rhs`. */
FMMD_UNCHECKED static void sum_fields(const fmmd_options *options, size_t n, const double *sources,
                                      const double target[3], const fmmd_arrays *arrays, size_t rhs,
                                      bool is_complex, number fields[FIELDS])
{
    const number c = options->screening + options->wavenumber[1] - I * options->wavenumber[0];
    const bool is_periodic = options->cell[0][0] || options->cell[0][1] || options->cell[0][2];
    if (is_periodic ||
        (c == 0 && !is_complex && arrays->charges && !arrays->dipoles && !arrays->hessian)) {
        long double real_fields[FIELDS] = {0};
        if (is_periodic)
            add_ewald_fields(options, n, sources, target, arrays, rhs, real_fields);
        else
            add_exact_fields(target, n, sources, arrays->charges + rhs * n, real_fields);
        for (int i = 0; i < FIELDS; i++)
            fields[i] += real_fields[i];
        return;
    }
    for (size_t j = 0, at = rhs * n; j < n; j++, at++) {
        long double u[3], along = 0;
        const long double s = separate(target, sources + 3 * j, u);
        number vector[3];
        for (size_t a = 0; a < 3 && s > 0; a++) {
            u[a] /= s;
            vector[a] =
                value_at(arrays->forces ? arrays->forces : arrays->dipoles, 3 * at + a, is_complex);
            along += creall(vector[a]) * u[a];
        }
        for (int a = 0; a < 3 && s > 0 && arrays->forces; a++)
            fields[VELOCITY + a] += (vector[a] + along * u[a]) / (2 * s);
        if (s > 0 && !arrays->forces)
            add_scalar(c, s, u, value_at(arrays->charges, at, is_complex), vector, arrays->hessian,
                       fields);
    }
}

double exact_error(const fmmd_options *options, size_t n, const double *sources, size_t m,
                   const double *targets, const fmmd_arrays *arrays, size_t sample)
{
    static const size_t start[] = {POTENTIAL, GRADIENT, HESSIAN, VELOCITY, FIELDS};
    const double *outputs[] = {arrays->potential, arrays->gradient, arrays->hessian,
                               arrays->velocity};
    const bool is_complex = options->kernel && strcmp(options->kernel, "helmholtz") == 0;
    double worst = 0;
    for (size_t rhs = 0; rhs == 0 || rhs < arrays->rhs; rhs++) {
        long double wrong[4] = {0}, size[4] = {0};
        for (size_t i = 0; i < m; i += m / sample | 1) {
            number fields[FIELDS] = {0};
            sum_fields(options, n, sources, (targets ? targets : sources) + 3 * i, arrays, rhs,
                       is_complex, fields);
            for (int o = 0; o < 4; o++)
                for (size_t c = 0, width = start[o + 1] - start[o]; outputs[o] && c < width; c++) {
                    const number exact = fields[start[o] + c] / (4 * M_PIl);
                    wrong[o] += powl(
                        cabsl(value_at(outputs[o], (rhs * m + i) * width + c, is_complex) - exact),
                        2);
                    size[o] += powl(cabsl(exact), 2);
                }
        }
        for (int o = 0; o < 4; o++) {
            const double relative = wrong[o] == 0 ? 0 : (double)sqrtl(wrong[o] / size[o]);
            worst = relative <= worst ? worst : isnan(relative) ? INFINITY : relative;
        }
    }
    return worst;
}
