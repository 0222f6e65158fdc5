/* How much of the tolerance the engine uses, on every shape: the evidence for
 * engine/tuning/accuracy.c.
 *
 * Usage: calibrate [POINTS [SEEDS [JOB [TOLERANCE...]]]]      JOB may be "all"
 *
 * Each cell has the largest error / tolerance over the seeds and outputs, for four kinds of
 * strengths: of one sign, of random signs, linear in space with no mean, and at a single source.
 * The first three are judged on a sample of the targets, and the last on all of them. A star marks
 * a shape on which a plan's self-test lowered its working tolerance.
 */
#include "exact.h"
#include "jobs.h"
#include "shapes.h"

#include "base/fields.h"
#include "engine/plan.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ONE_SIGN, BOTH_SIGNS, LINEAR, ONE_SOURCE, KINDS, SAMPLE = 300 };

static const char *const usual_tolerances[] = {"1e-1", "1e-3", "1e-6", "1e-9"};

static fmmd_engine *engine;
static fmmd_error error;

typedef struct finding {
    double used[KINDS];
    bool raised;
} finding;

/* Leaves strengths only at the first source, and compares with a direct sum from there. */
static bool measure_one_source(const fmmd_plan *plan, const double *points, size_t n,
                               fmmd_arrays *arrays, double *worst)
{
    fmmd_options options = plan->options;
    options.method = FMMD_METHOD_DIRECT;
    const size_t parts = 1 + plan->kernel->info->is_complex;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        if (options.inputs >> i & 1)
            memset((double *)*fmmd_arrays_input(arrays, i) + parts * fmmd_inputs[i].width, 0,
                   (n - 1) * parts * fmmd_inputs[i].width * sizeof(double));
    fmmd_arrays exact = job_arrays(&options, 1, n, &(rng){0}, 0), both = exact;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        *fmmd_arrays_input(&both, i) = *fmmd_arrays_input(arrays, i);

    fmmd_plan *direct;
    bool ok =
        fmmd_plan_create(engine, &options, 1, points, n, points, &direct, &error) == FMMD_OK &&
        fmmd_plan_apply(direct, &both, NULL, &error) == FMMD_OK &&
        fmmd_plan_apply(plan, arrays, NULL, &error) == FMMD_OK;
    for (int i = 0; ok && i < FMMD_OUTPUT_COUNT; i++)
        if (options.outputs >> i & 1)
            *worst = fmax(*worst, relative_error(n * parts * fmmd_outputs[i].width,
                                                 *fmmd_arrays_output(arrays, i),
                                                 *fmmd_arrays_output(&exact, i)));
    fmmd_plan_destroy(direct);
    job_arrays_free(&exact);
    return ok;
}

static void make_linear(fmmd_arrays *arrays, size_t parts, const double *points, size_t n)
{
    double mean = 0;
    for (size_t j = 0; j < n; j++)
        mean += points[3 * j + 1] / (double)n;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++) {
        double *values = (double *)*fmmd_arrays_input(arrays, i);
        for (size_t j = 0, width = parts * fmmd_inputs[i].width; values && j < n * width; j++)
            values[j] = points[3 * (j / width) + 1] - mean;
    }
}

static bool measure(const job *work, double tolerance, int shape, size_t n, int seed,
                    finding *found)
{
    rng r = {(uint64_t)seed};
    double *points = shape_points(shape, &r, n);
    const fmmd_options options = job_options(work, tolerance, points, n);
    fmmd_plan *plan;
    bool ok = fmmd_plan_create(engine, &options, n, points, 0, NULL, &plan, &error) == FMMD_OK;
    for (int kind = 0; ok && kind < KINDS; kind++) {
        fmmd_arrays arrays = job_arrays(&options, n, n, &r, kind == ONE_SIGN ? 0 : -1);
        fmmd_report report = FMMD_REPORT_INIT;
        double worst = 0;
        if (kind == LINEAR)
            make_linear(&arrays, 1 + plan->kernel->info->is_complex, points, n);
        arrays.verify = kind == ONE_SOURCE ? 0 : SAMPLE;
        ok = kind == ONE_SOURCE ? measure_one_source(plan, points, n, &arrays, &worst)
                                : fmmd_plan_apply(plan, &arrays, &report, &error) == FMMD_OK;
        for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
            worst = fmax(worst, *fmmd_report_error(&report, i));
        found->used[kind] = fmax(found->used[kind], worst / tolerance);
        found->raised |= plan->tuning.working_tolerance < tolerance;
        job_arrays_free(&arrays);
    }
    if (!ok)
        fprintf(stderr, "\n%s: %s\n", shape_name(shape), error.message);
    fmmd_plan_destroy(plan);
    free(points);
    return ok;
}

static bool print_table(const job *work, size_t n, long seeds, const char *const *tolerances,
                        int count)
{
    bool kept = true;
    printf("%-12s", work->name);
    for (int t = 0; t < count; t++)
        printf(" %-21s", tolerances[t]);
    /* Each level of the hard shapes' deep trees would need operators of its own. */
    for (int shape = 0; shape < (work->phase || work->decay ? ORDINARY_SHAPES : ALL_SHAPES);
         shape++) {
        printf("\n%-12s", shape_name(shape));
        for (int t = 0; t < count; t++) {
            finding found = {0};
            for (int seed = 0; seed < seeds; seed++)
                kept &= measure(work, strtod(tolerances[t], NULL), shape, n, seed, &found);
            for (int kind = 0; kind < KINDS; kind++) {
                printf(" %.2f", found.used[kind]);
                kept &= found.used[kind] <= 1;
            }
            printf("%c ", found.raised ? '*' : ' ');
            fflush(stdout);
        }
    }
    printf("\n\n");
    return kept;
}

int main(int argc, char **argv)
{
    const size_t n = argc > 1 ? strtoul(argv[1], NULL, 10) : 60000;
    const long seeds = argc > 2 ? strtol(argv[2], NULL, 10) : 3;
    const bool all = argc <= 3 || strcmp(argv[3], "all") == 0;
    const char *const *tolerances = argc > 4 ? (const char *const *)argv + 4 : usual_tolerances;
    const int count =
        argc > 4 ? argc - 4 : (int)(sizeof usual_tolerances / sizeof *usual_tolerances);
    if (n == 0 || (!all && !job_named(argv[3])) ||
        fmmd_engine_create(NULL, &engine, NULL) != FMMD_OK) {
        fprintf(stderr, "usage: %s [POINTS [SEEDS [JOB [TOLERANCE...]]]]\n", argv[0]);
        return EXIT_FAILURE;
    }
    bool kept = true;
    for (const job *work = jobs; work->name; work++)
        if (all || work == job_named(argv[3]))
            kept &= print_table(work, n, seeds, tolerances, count);
    fmmd_engine_destroy(engine);
    return kept ? EXIT_SUCCESS : EXIT_FAILURE;
}
