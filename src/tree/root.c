#include "tree/root.h"

#include "base/error.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

enum { MEDIAN_SAMPLES = 255, PARALLEL_POINTS = 10000 };

/* The root's centre is rounded to a multiple of about 2^-CENTRE_BITS of its size. That leaves the
 * low bits of a float64 free for the centres of smaller boxes. */
enum { CENTRE_BITS = 24 };

static fmmd_status include(const fmmd_points *points, const char *field, int threads,
                           fmmd_bounds *bounds, fmmd_error *error)
{
    double *low = bounds->low, *high = bounds->high;
    int32_t bad = points->count;
/* clang-format off */
#pragma omp parallel for num_threads(threads) if (points->count > PARALLEL_POINTS) \
    reduction(min : low[:3], bad) reduction(max : high[:3])
    /* clang-format on */
    for (int32_t i = 0; i < points->count; i++) {
        const double *point = fmmd_point(points, i);
        for (int a = 0; a < 3; a++) {
            low[a] = FMMD_MIN(low[a], point[a]);
            high[a] = FMMD_MAX(high[a], point[a]);
            if (!isfinite(point[a]))
                bad = FMMD_MIN(bad, i);
        }
    }
    if (bad == points->count)
        return FMMD_OK;
    const double *point = fmmd_point(points, bad);
    return FMMD_FAIL(error, FMMD_INVALID, field,
                     "%s[%d] is (%g, %g, %g); every coordinate must be finite", field, (int)bad,
                     point[0], point[1], point[2]);
}

static int compare(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double median(const fmmd_points *points, int axis)
{
    double sample[MEDIAN_SAMPLES];
    int count = FMMD_MIN(points->count, MEDIAN_SAMPLES);
    for (int i = 0; i < count; i++)
        sample[i] = fmmd_point(points, (int32_t)((int64_t)i * points->count / count))[axis];
    qsort(sample, count, sizeof sample[0], compare);
    return sample[count / 2];
}

fmmd_status fmmd_bounds_of(const fmmd_points *sources, const fmmd_points *targets, int threads,
                           fmmd_bounds *bounds, fmmd_error *error)
{
    *bounds = (fmmd_bounds){.low = {INFINITY, INFINITY, INFINITY},
                            .high = {-INFINITY, -INFINITY, -INFINITY}};
    fmmd_status status = include(sources, "sources", threads, bounds, error);
    if (status == FMMD_OK && targets)
        status = include(targets, "targets", threads, bounds, error);
    if (status != FMMD_OK)
        return status;

    const fmmd_points *most = targets && targets->count > sources->count ? targets : sources;
    if (most->count == 0)
        *bounds = (fmmd_bounds){0};
    for (int a = 0; a < 3 && most->count > 0; a++)
        bounds->median[a] = median(most, a);
    return FMMD_OK;
}

double fmmd_bounds_radius(const fmmd_bounds *bounds)
{
    double radius = 0;
    for (int a = 0; a < 3; a++)
        radius = fmax(radius, bounds->high[a] / 2 - bounds->low[a] / 2);
    return radius;
}

/* A half-width, enlarged so that the points still fit after the root's centre has been rounded: by
 * 0.1% for the rounding to CENTRE_BITS, and by a few ulps of the coordinates. */
static double with_margin(const fmmd_bounds *bounds, int axis, double half_width)
{
    return 1.001 * half_width + (half_width > 0 ? 0x1p-50 * fabs(bounds->median[axis]) : 0);
}

/* The root whose half-width is `steps` up the ladder from `least`. Along each axis, the side of the
 * median on which the points reach further gets two thirds of the root, as nearly as is possible
 * with all the points inside. */
static fmmd_cube place_root(const fmmd_bounds *bounds, double least, int steps)
{
    int exponent;
    int rung = (int)ceil(2 * FMMD_LADDER_STEPS * frexp(least > 0 ? least : 1, &exponent)) + steps;
    for (; rung >= 2 * FMMD_LADDER_STEPS; rung -= FMMD_LADDER_STEPS)
        exponent++;

    fmmd_cube root = {.half_width = ldexp(rung / (2.0 * FMMD_LADDER_STEPS), exponent)};
    for (int a = 0; a < 3; a++) {
        const double low = bounds->low[a], high = bounds->high[a], median = bounds->median[a];
        const double radius = high / 2 - low / 2, middle = low + radius;
        const double slack = root.half_width - with_margin(bounds, a, radius);
        double centre = median + (high - median >= median - low ? 1 : -1) * root.half_width / 3;
        centre = fmin(fmax(centre, middle - slack), middle + slack);
        root.centre[a] = centre - remainder(centre, ldexp(1, exponent - CENTRE_BITS));
    }
    return root;
}

/* With the median a third of the way along a root of half-width H, there is room for 4 H / 3 on one
 * side of it, and for 2 H / 3 on the other. Hence the factors 3/4 and 3/2. */
fmmd_cube fmmd_root_around(const fmmd_bounds *bounds, int steps)
{
    double least = 0;
    for (int a = 0; a < 3; a++) {
        const double below = bounds->median[a] - bounds->low[a];
        const double above = bounds->high[a] - bounds->median[a];
        least = fmax(least, with_margin(bounds, a,
                                        fmax(0.75 * fmax(below, above), 1.5 * fmin(below, above))));
    }
    return place_root(bounds, least, steps);
}

fmmd_cube fmmd_root_snug(const fmmd_bounds *bounds)
{
    double least = 0;
    for (int a = 0; a < 3; a++)
        least = fmax(least, with_margin(bounds, a, bounds->high[a] / 2 - bounds->low[a] / 2));
    return place_root(bounds, least, 0);
}
