#include "operators/spec.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Raise this whenever the same spec would give other numbers, so that older stored sets are not
 * used. */
enum { REVISION = 5 };

/* The error of order 3, and what each further order divides it by, as measured for Laplace. */
static const double third_order_error = 9e-4, order_ratio = 8.7;

/* Empirical rules for the orders and ranks that bases turn out to need. Each radian of phase adds
 * `orders_per_radian` to the order. As for spherical harmonics, the rank is the square of
 *
 *     degree = sqrt(rank_per_digit_squared digits^2 + least_rank) + degrees_per_radian phase.
 *
 * The rules start the search for an order, set the limit on wavelengths, and feed the cost model.
 * Accuracy does not rest on them, since each basis measures its own error.
 */
static const double orders_per_radian = 0.75;
static const double rank_per_digit_squared = 3.6, least_rank = 4;
static const double degrees_per_radian = 1.7, largest_phase = 20;

/* A level drops the parameter once that changes the kernel, across a V list, by less than this
 * share of the error. */
static const double negligible_share = 0.05;

/* No level has a cruder basis than this. */
static const double largest_error = 0.01;

const double fmmd_smallest_error = 1e-14;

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
    const double degree = sqrt(rank_per_digit_squared * digits * digits + least_rank) +
                          degrees_per_radian * fmin(fabs(phase), largest_phase);
    return fmin(translation->dimension, 3) * degree *
           degree; /* A pressure follows from the velocity. */
}

/* Let x be the decay over a half-width. Boxes in a V list are at least two half-widths apart, so
 * their field is weaker by exp(-2 x), and its relative error could be exp(2 x) times larger. Only
 * exp(1.5 x) / (1 + 2 x) is granted. The rest is a margin for derivatives, which bring factors of
 * x, and for the many boxes at that distance. tests/bench/calibrate measures the errors that
 * result. */
double fmmd_screened_error(double error, fmmd_parameter parameter)
{
    static const double credited_gap = 1.5, largest_decay = 100; /* the second keeps exp finite */
    const double x = fmin(parameter.decay, largest_decay);
    return error * fmax(exp(credited_gap * x) / (1 + 2 * x), 1);
}

fmmd_parameter fmmd_level_parameter(const fmmd_operator_spec *spec, int level)
{
    enum { REACH = 8 }; /* the distances in a V list, in half-widths */
    const fmmd_parameter p = fmmd_parameter_times(spec->parameter, ldexp(1, -level));
    const double error = spec->accuracy_index ? fmmd_index_error(spec->accuracy_index)
                                              : fmmd_order_error(spec->order);
    return REACH * hypot(p.wavenumber, p.decay) > negligible_share * error ? p
                                                                           : (fmmd_parameter){0};
}

/* The error is divided by 1 + phase, because the waves
 * from smooth strengths cancel over a large box, while their errors do not. */
double fmmd_level_error(const fmmd_operator_spec *spec, int level)
{
    const fmmd_parameter parameter = fmmd_level_parameter(spec, level);
    double error = fmmd_index_error(spec->accuracy_index);
    /* An expansion's error is relative to the field of sources on the box's near side, but the
     * sources may all be on its far side, two half-widths further away. */
    error = spec->resolves_decay ? fmax(error * exp(-2 * parameter.decay), fmmd_smallest_error)
                                 : fmmd_screened_error(error, parameter);
    return fmin(error / (1 + fabs(parameter.wavenumber)), largest_error);
}

static bool are_packed_alike(const fmmd_operator_spec *a, const fmmd_operator_spec *b)
{
    return a->translation == b->translation && a->precision == b->precision &&
           a->is_mixed == b->is_mixed && a->narrow_leaves == b->narrow_leaves &&
           a->coarse_leaves == b->coarse_leaves && a->sum_bytes == b->sum_bytes &&
           (a->m2l == FMMD_M2L_FFT) == (b->m2l == FMMD_M2L_FFT) && a->order == b->order &&
           a->rank == b->rank &&
           fmmd_has_real_modes(a->translation, a->parameter) ==
               fmmd_has_real_modes(b->translation, b->parameter);
}

int fmmd_twin_level(const fmmd_operator_spec *spec, int level, const fmmd_operator_spec *other)
{
    const fmmd_parameter own = fmmd_level_parameter(spec, level);
    for (int twin = 0; twin < other->n_levels && are_packed_alike(spec, other); twin++) {
        const fmmd_parameter p = fmmd_level_parameter(other, twin);
        if (p.wavenumber == own.wavenumber && p.decay == own.decay &&
            (spec->order || fmmd_level_error(spec, level) == fmmd_level_error(other, twin)))
            return twin;
    }
    return -1;
}

int fmmd_count_twins(const fmmd_operator_spec *spec, const fmmd_operator_spec *other)
{
    int count = 0;
    for (int level = 0; level < spec->n_levels; level++)
        count += fmmd_twin_level(spec, level, other) >= 0;
    return count;
}

void fmmd_spec_set_levels(fmmd_operator_spec *spec, fmmd_parameter parameter, int levels)
{
    spec->parameter =
        (fmmd_parameter){.wavenumber = parameter.wavenumber, .decay = parameter.decay};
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

static void write_lattice_key(const fmmd_operator_spec *spec, char *key, size_t size)
{
    int length = snprintf(key, size, "%s-cell-%dx%dx%d-p%d-r%d-%" PRIx64, spec->translation->name,
                          spec->cubes[0], spec->cubes[1], spec->cubes[2], spec->order, REVISION,
                          bits_of(spec->parameter.decay));
    for (int i = 0; i < 3 * spec->lattice.axes && (size_t)length < size; i++)
        length += snprintf(key + length, size - length, "-%" PRIx64,
                           bits_of(spec->lattice.vectors[i / 3][i % 3]));
}

/* A key names a stored file. Whatever changes the operators must change the key, or REVISION. */
void fmmd_spec_key(const fmmd_operator_spec *spec, char *key, size_t size)
{
    static const char *const methods[] = {"auto", "svd", "fft"};
    char accuracy[48], scale[64] = "";
    if (spec->lattice.axes > 0) {
        write_lattice_key(spec, key, size);
        return;
    }
    if (spec->accuracy_index)
        (void)snprintf(accuracy, sizeof accuracy, "index%d%s%s", spec->accuracy_index,
                       spec->resolves_decay ? "-faint" : "", spec->coarse_leaves ? "-coarse" : "");
    else
        (void)snprintf(accuracy, sizeof accuracy, "p%d-k%d", spec->order, spec->rank);
    if (fmmd_has_scale(spec->parameter))
        (void)snprintf(scale, sizeof scale, "-%" PRIx64 "-%" PRIx64 "-levels%d",
                       bits_of(spec->parameter.wavenumber), bits_of(spec->parameter.decay),
                       spec->n_levels);
    const char *numbers = spec->narrow_leaves                ? "mixed-narrow"
                          : spec->is_mixed                   ? "mixed"
                          : fmmd_is_float64(spec->precision) ? "float64"
                                                             : "float32";
    (void)snprintf(key, size, "%s%s-%s-%s-%s-tile%d-r%d", spec->translation->name, scale,
                   methods[spec->m2l], accuracy, numbers, spec->sum_bytes, REVISION);
}
