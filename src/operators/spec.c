#include "operators/spec.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Changes whenever a recipe would give other numbers, so that stored sets are not mistaken. */
enum { REVISION = 2 };

/* The error of order 3, and what each further order divides it by, as measured for Laplace. */
static const double third_order_error = 9e-4, order_ratio = 8.7;
static const double orders_per_radian = 0.75;

double fmmd_index_error(int accuracy_index)
{
    return pow(10, -(double)accuracy_index / FMMD_INDICES_PER_DECADE);
}

double fmmd_order_error(int order)
{
    return third_order_error * pow(order_ratio, 3 - order);
}

int fmmd_order_for(double error)
{
    int order = FMMD_MIN_ORDER;
    while (order < FMMD_MAX_ORDER && fmmd_order_error(order) > error)
        order++;
    return order;
}

int fmmd_expected_order(double error, double phase)
{
    return (int)fmin(fmmd_order_for(error) + orders_per_radian * fabs(phase), FMMD_MAX_ORDER);
}

double fmmd_phase_for(double error, double order)
{
    return (order - fmmd_order_for(error)) / orders_per_radian;
}

double fmmd_expected_rank(const fmmd_translation_kernel *translation, double error, double phase)
{
    const double digits = -log10(error);
    const double degree = sqrt(3.6 * digits * digits + 4) + 1.7 * fmin(fabs(phase), 20);
    return translation->dimension * degree * degree;
}

/* The gap is two half-widths. A quarter of the decay is held back, and so is the growth that
 * derivatives and the many boxes at that distance bring. */
double fmmd_screened_error(double error, fmmd_parameter parameter)
{
    const double x = fmin(parameter.decay, 100);
    return error * fmax(exp(1.5 * x) / (1 + 2 * x), 1);
}

fmmd_parameter fmmd_level_parameter(const fmmd_operator_spec *spec, int level)
{
    enum { REACH = 8 }; /* the distances in a V list, in half-widths */
    const fmmd_parameter p = fmmd_parameter_times(spec->parameter, ldexp(1, -level));
    const double error = spec->accuracy_index ? fmmd_index_error(spec->accuracy_index)
                                              : fmmd_order_error(spec->order);
    return REACH * hypot(p.wavenumber, p.decay) > 0.05 * error ? p : (fmmd_parameter){0};
}

void fmmd_spec_set_levels(fmmd_operator_spec *spec, fmmd_parameter parameter, int levels)
{
    spec->parameter = parameter;
    spec->parameter = fmmd_level_parameter(spec, 0);
    spec->n_levels = 1;
    while (spec->n_levels < levels &&
           fmmd_has_scale(fmmd_level_parameter(spec, spec->n_levels - 1)))
        spec->n_levels++;
}

static uint64_t bits_of(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return x == 0 ? 0 : bits;
}

void fmmd_spec_key(const fmmd_operator_spec *spec, char *key, size_t size)
{
    static const char *const methods[] = {"auto", "svd", "fft"};
    char accuracy[48], scale[64] = "";
    if (spec->accuracy_index)
        (void)snprintf(accuracy, sizeof accuracy, "grade%d%s%s", spec->accuracy_index,
                       spec->resolves_decay ? "-faint" : "", spec->coarse_leaves ? "-lenient" : "");
    else
        (void)snprintf(accuracy, sizeof accuracy, "p%d-k%d", spec->order, spec->rank);
    if (fmmd_has_scale(spec->parameter))
        (void)snprintf(scale, sizeof scale, "-%" PRIx64 "-%" PRIx64 "-levels%d",
                       bits_of(spec->parameter.wavenumber), bits_of(spec->parameter.decay),
                       spec->n_levels);
    (void)snprintf(key, size, "%s%s-%s-%s-float%d-r%d", spec->translation->name, scale,
                   methods[spec->m2l], accuracy, 8 * (int)fmmd_real_size(spec->precision),
                   REVISION);
}
