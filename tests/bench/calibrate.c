/* How much of the tolerance the engine uses, on every shape: the evidence for engine/accuracy.c.
 *
 * Usage: calibrate [POINTS [SEEDS [TOLERANCE...]]]
 *
 * Each cell has the largest error / tolerance over the seeds, for three kinds of charges: of one
 * sign, of both, and a single one. A star marks a shape on which a plan's own test lowered its
 * goal.
 */
#include "shapes.h"

#include "engine/plan.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { KINDS = 3, SAMPLE = 300 };

static const char *const usual_tolerances[] = {"1e-1", "1e-3", "1e-6", "1e-9"};

typedef struct finding {
    double used[KINDS];
    bool raised;
} finding;

static bool measure(fmmd_engine *engine, const fmmd_options *options, int shape, size_t n, int seed,
                    finding *found)
{
    rng r = {(uint64_t)seed};
    double *points = shape_points(shape, &r, n), *results = malloc(4 * n * sizeof(double));
    fmmd_plan *plan;
    fmmd_error error = {.message = "out of memory"};
    bool ok =
        results && fmmd_plan_create(engine, options, n, points, 0, NULL, &plan, &error) == FMMD_OK;
    for (int kind = 0; ok && kind < KINDS; kind++) {
        double *charges = random_values(&r, n, -kind);
        if (kind == 2) {
            memset(charges, 0, n * sizeof *charges);
            charges[n / 2] = 1;
        }
        fmmd_arrays arrays = {sizeof arrays, .verify = SAMPLE, .charges = charges,
                              .potential = results,
                              .gradient = options->outputs & FMMD_GRADIENT ? results + n : NULL};
        fmmd_report report = FMMD_REPORT_INIT;
        ok = fmmd_plan_apply(plan, &arrays, &report, &error) == FMMD_OK;
        found->used[kind] =
            fmax(found->used[kind],
                 fmax(report.potential_error, report.gradient_error) / options->tolerance);
        found->raised |= plan->goal < options->tolerance;
        free(charges);
    }
    if (results)
        fmmd_plan_destroy(plan);
    if (!ok)
        fprintf(stderr, "\n%s: %s\n", shape_name(shape), error.message);
    free(points);
    free(results);
    return ok;
}

int main(int argc, char **argv)
{
    const size_t n = argc > 1 ? strtoul(argv[1], NULL, 10) : 100000;
    const char *const *tolerances = argc > 3 ? (const char *const *)argv + 3 : usual_tolerances;
    const size_t count =
        argc > 3 ? (size_t)argc - 3 : sizeof usual_tolerances / sizeof *usual_tolerances;
    const long seeds = argc > 2 ? strtol(argv[2], NULL, 10) : 3;
    fmmd_engine *engine;
    if (fmmd_engine_create(NULL, &engine, NULL) != FMMD_OK)
        return EXIT_FAILURE;

    bool kept = true;
    for (unsigned outputs = FMMD_POTENTIAL; outputs <= (FMMD_POTENTIAL | FMMD_GRADIENT);
         outputs += FMMD_GRADIENT) {
        printf("%-11s", outputs & FMMD_GRADIENT ? "gradient" : "potential");
        for (size_t t = 0; t < count; t++)
            printf(" %-16s", tolerances[t]);
        for (int shape = 0; shape < ALL_SHAPES; shape++) {
            printf("\n%-11s", shape_name(shape));
            for (size_t t = 0; t < count; t++) {
                const fmmd_options options = {
                    sizeof options, .tolerance = strtod(tolerances[t], NULL), .outputs = outputs};
                finding found = {0};
                for (int seed = 0; seed < seeds; seed++)
                    kept &= measure(engine, &options, shape, n, seed, &found);
                printf(" %.2f %.2f %.2f%c ", found.used[0], found.used[1], found.used[2],
                       found.raised ? '*' : ' ');
                kept &= found.used[0] <= 1 && found.used[1] <= 1 && found.used[2] <= 1;
                fflush(stdout);
            }
        }
        printf("\n\n");
    }
    fmmd_engine_destroy(engine);
    return kept ? EXIT_SUCCESS : EXIT_FAILURE;
}
