#include "jobs.h"

#include "base/catalogue.h"
#include "base/fields.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const job jobs[] = {
    {"potential", "laplace", FMMD_CHARGES, FMMD_POTENTIAL, .phase = 0},
    {"gradient", "laplace", FMMD_CHARGES, FMMD_SLOPES, .phase = 0},
    {"hessian", "laplace", FMMD_CHARGES, FMMD_SLOPES | FMMD_HESSIAN, .phase = 0},
    {"dipoles", "laplace", FMMD_DIPOLES, FMMD_POTENTIAL, .phase = 0},
    {"dipoles-2", "laplace", FMMD_DIPOLES, FMMD_SLOPES, .phase = 0},
    {"dipoles-3", "laplace", FMMD_POLES, FMMD_SLOPES | FMMD_HESSIAN, .phase = 0},
    {"stokes", "stokes", FMMD_FORCES, FMMD_VELOCITY, .phase = 0},
    {"layers", "stokes", FMMD_FORCES | FMMD_STRESSLETS, FMMD_VELOCITY, .phase = 0},
    {"flow", "stokes", FMMD_LAYERS, FMMD_FLOW, .phase = 0},
    {"biot-savart", "biot_savart", FMMD_CURRENTS, FMMD_FIELD, .phase = 0},
    {"biot-savart-2", "biot_savart", FMMD_CURRENTS, FMMD_FIELD | FMMD_FIELD_GRADIENT, .phase = 0},
    {"softened", "laplace", FMMD_CHARGES, FMMD_SLOPES, .softening = 0.02},
    {"yukawa", "yukawa", FMMD_CHARGES, FMMD_POTENTIAL, .decay = 6},
    {"yukawa-2", "yukawa", FMMD_POLES, FMMD_SLOPES, .decay = 60},
    {"helmholtz", "helmholtz", FMMD_CHARGES, FMMD_POTENTIAL, .phase = 4 * M_PI},
    {"helmholtz-2", "helmholtz", FMMD_POLES, FMMD_SLOPES, .phase = -6, .decay = 1},
    {"maxwell", "maxwell", FMMD_CURRENTS | FMMD_CHARGES, FMMD_FIELD, .phase = 4 * M_PI},
    {"maxwell-2", "maxwell", FMMD_RADIATORS, FMMD_RADIATION, .phase = -6, .decay = 1},
    {0}};

const job *job_named(const char *name)
{
    const job *work = jobs;
    while (work->name && strcmp(work->name, name) != 0)
        work++;
    return work->name ? work : NULL;
}

static double longest_side(const double *points, size_t n)
{
    double side = 0;
    for (size_t a = 0; a < 3; a++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t i = 0; i < n; i++) {
            low = fmin(low, points[3 * i + a]);
            high = fmax(high, points[3 * i + a]);
        }
        side = fmax(side, high - low);
    }
    return side;
}

/* The side is rounded to a few bits, so that samples of one shape share their operators. */
fmmd_options job_options(const job *work, double tolerance, const double *points, size_t n)
{
    const double exact = longest_side(points, n);
    const double side = exact - remainder(exact, exp2(logb(exact) - 3));
    fmmd_options options = {sizeof options, work->kernel, .tolerance = tolerance,
                            .inputs = work->inputs, .outputs = work->outputs};
    options.wavenumber[0] = work->phase / side;
    *(work->phase ? &options.wavenumber[1] : &options.screening) = work->decay / side;
    options.softening = work->softening * side;
    return options;
}

fmmd_arrays job_arrays(const fmmd_options *options, size_t n, size_t m, rng *r, double low)
{
    const size_t parts = 1 + fmmd_kernel_find(options->kernel)->is_complex;
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        if (options->inputs >> i & 1)
            *fmmd_arrays_input(&arrays, i) =
                random_values(r, n * parts * fmmd_inputs[i].width, low);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        if (options->outputs >> i & 1)
            *fmmd_arrays_output(&arrays, i) =
                random_values(r, m * parts * fmmd_outputs[i].width, 0);
    return arrays;
}

void job_arrays_free(fmmd_arrays *arrays)
{
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        free((void *)*fmmd_arrays_input(arrays, i));
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        free(*fmmd_arrays_output(arrays, i));
}
