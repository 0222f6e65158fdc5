#include "exact.h"
#include "ewald.h"
#include "formulas.h"

#include "base/sanitizer.h"

#include <math.h>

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

/* 4 pi times the fields of right-hand side `rhs`. */
FMMD_UNCHECKED static void sum_fields(const fmmd_options *options, size_t n, const double *sources,
                                      const double target[3], const fmmd_arrays *arrays, size_t rhs,
                                      number fields[FIELDS])
{
    const bool is_periodic = options->cell[0][0] || options->cell[0][1] || options->cell[0][2];
    const bool is_plain =
        !has_complex_numbers(options) && options->screening == 0 && options->softening == 0;
    if (is_periodic || (is_plain && arrays->charges && !arrays->dipoles && !arrays->hessian)) {
        long double real_fields[FIELDS] = {0};
        if (is_periodic)
            add_ewald_fields(options, n, sources, target, arrays, rhs, real_fields);
        else
            add_exact_fields(target, n, sources, arrays->charges + rhs * n, real_fields);
        for (int i = 0; i < FIELDS; i++)
            fields[i] += real_fields[i];
        return;
    }
    for (size_t j = 0; j < n; j++) {
        long double r[3];
        for (size_t a = 0; a < 3; a++)
            r[a] = (long double)target[a] - sources[3 * j + a];
        if (r[0] || r[1] || r[2])
            add_pair_fields(options, arrays, rhs * n + j, r, fields);
    }
}

double exact_error(const fmmd_options *options, size_t n, const double *sources, size_t m,
                   const double *targets, const fmmd_arrays *arrays, size_t sample)
{
    enum { OUTPUTS = 10 };
    static const size_t start[OUTPUTS + 1] = {POTENTIAL, GRADIENT,          HESSIAN, VELOCITY,
                                              PRESSURE,  VELOCITY_GRADIENT, FIELD,   FIELD_GRADIENT,
                                              CURL,      DIVERGENCE,        FIELDS};
    const double *outputs[OUTPUTS] = {
        arrays->potential, arrays->gradient,          arrays->hessian, arrays->velocity,
        arrays->pressure,  arrays->velocity_gradient, arrays->field,   arrays->field_gradient,
        arrays->curl,      arrays->divergence};
    const bool is_complex = has_complex_numbers(options);
    double worst = 0;
    for (size_t rhs = 0; rhs == 0 || rhs < arrays->rhs; rhs++) {
        long double wrong[OUTPUTS] = {0}, size[OUTPUTS] = {0};
        for (size_t i = 0; i < m; i += m / sample | 1) {
            number fields[FIELDS] = {0};
            sum_fields(options, n, sources, (targets ? targets : sources) + 3 * i, arrays, rhs,
                       fields);
            for (int o = 0; o < OUTPUTS; o++)
                for (size_t c = 0, width = start[o + 1] - start[o]; outputs[o] && c < width; c++) {
                    const number exact = fields[start[o] + c] / (4 * M_PIl);
                    wrong[o] += powl(
                        cabsl(value_at(outputs[o], (rhs * m + i) * width + c, is_complex) - exact),
                        2);
                    size[o] += powl(cabsl(exact), 2);
                }
        }
        for (int o = 0; o < OUTPUTS; o++) {
            const double relative = wrong[o] == 0 ? 0 : (double)sqrtl(wrong[o] / size[o]);
            worst = relative <= worst ? worst : isnan(relative) ? INFINITY : relative;
        }
    }
    return worst;
}
