#include "scenes.h"
#include "exact.h"
#include "tree_use.h"

#include "base/fields.h"

#include <fmmd/fmm.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The rows after the periodic ones are unit vectors along the free axes. */
static const struct named_cell {
    const char *name;
    int axes;
    double rows[3][3];
} cells[] = {{"cube", 3, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}},
             {"triclinic", 3, {{1, 0.1, -0.2}, {0.3, 0.9, 0.1}, {-0.25, 0.35, 1.2}}},
             {"left-handed", 3, {{0, 0.7, 0.7}, {0.7, 0.7, 0}, {0.7, 0, 0.7}}},
             {"skewed", 3, {{1, 0, 0}, {3.4, 1, 0}, {-1.3, 2.2, 1}}},
             {"flat", 3, {{2, 0, 0}, {0.3, 2, 0}, {0, 0, 0.2}}},
             {"column", 3, {{0.3, 0, 0}, {0, 0.3, 0}, {0, 0, 13}}},
             {"square", 2, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}},
             {"tilted plane", 2, {{0.6, 0, 0.8}, {0.3, 0.9, 0.4}, {0.8, 0, -0.6}}},
             {"line", 1, {{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}},
             {"tilted line", 1, {{0.72, 0.96, 0.9}, {0.8, -0.6, 0}, {0.36, 0.48, -0.8}}},
             {0}};

const char *cell_name(int index)
{
    return cells[index].name;
}

double scene_tightening(scene s)
{
    return strcmp(s.work, "stokes") == 0 || s.layout == OPPOSITE ? 20 : SLIGHT_TIGHTENING;
}

/* A point's coordinate along one of the cell's rows. */
static double coordinate(layout kind, bool is_target, bool is_periodic, rng *r)
{
    const double u = rng_uniform(r);
    switch (kind) {
    case ON_FACES:
        return rng_uniform(r) < 0.3 ? rint(u) : u;
    case UNWRAPPED:
        return is_periodic ? 2000 * u - 1000 : u;
    case CLUSTERED:
        return 0.5 + 0.02 * rng_normal(r) + (is_periodic && u < 0.5);
    case OPPOSITE:
        return 0.2 * u + 0.5 * is_target;
    case BESIDE:
    case FAR_OFF:
        return u + (!is_target || is_periodic ? 0 : kind == BESIDE ? 3 : 300);
    default:
        return u;
    }
}

static double *points_of(const scene *s, const struct named_cell *cell, bool are_targets, rng *r)
{
    double *points = calloc(s->n, sizeof(double[3]));
    for (size_t i = 0; i < s->n; i++)
        for (int a = 0; a < 3; a++) {
            const double along = coordinate(s->layout, are_targets, a < cell->axes, r);
            for (int x = 0; x < 3; x++)
                points[3 * i + x] += along * cell->rows[a][x] * s->unit;
        }
    return points;
}

static void shift_sources_to_targets(workload *w, rng *r)
{
    for (size_t i = 0; i < w->n; i++) {
        const double *vector = w->options.cell[i % 3], count = rint(6 * rng_uniform(r) - 3);
        for (int x = 0; x < 3; x++)
            w->targets[3 * i + x] = w->sources[3 * i + x] + count * vector[x];
    }
}

workload scene_make(scene s)
{
    s.unit = s.unit ? s.unit : 1;
    s.n = s.n ? s.n : 1000;
    const job *work = job_named(s.work);
    const struct named_cell *cell = cells;
    while (strcmp(cell->name, s.cell) != 0)
        cell++;
    rng r = {1};
    workload w = {s.cell, .n = s.n, .m = s.n, .sources = points_of(&s, cell, false, &r)};
    w.options = (fmmd_options){sizeof w.options,
                               work->kernel,
                               (s.screening ? s.screening : work->decay) / s.unit,
                               .tolerance = s.tolerance,
                               .inputs = work->inputs,
                               .outputs = work->outputs,
                               .leaf_size = s.leaf_size ? s.leaf_size : 30};
    for (int i = 0; i < 3 * cell->axes; i++)
        w.options.cell[i / 3][i % 3] = cell->rows[i / 3][i % 3] * s.unit;
    w.targets = s.layout >= SHIFTED ? points_of(&s, cell, true, &r) : NULL;
    if (s.layout == SHIFTED)
        shift_sources_to_targets(&w, &r);
    w.arrays = job_arrays(&w.options, w.n, w.m, &r, s.is_net ? 0 : -1);
    return w;
}

double scene_error(const workload *w)
{
    enum { SAMPLE = 3 };
    fmmd_options options = w->options;
    options.method = FMMD_METHOD_DIRECT;
    options.m2l = FMMD_M2L_AUTO;
    options.order = options.leaf_size = 0;
    fmmd_arrays exact = w->arrays, computed = w->arrays;
    const size_t rhs = exact.rhs ? exact.rhs : 1;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        if (*fmmd_arrays_output(&exact, i))
            *fmmd_arrays_output(&exact, i) =
                calloc(rhs * w->m * fmmd_outputs[i].width, sizeof(double));
    double disagreement = INFINITY, worst = 0;
    if (fmmd_evaluate(NULL, &options, w->n, w->sources, w->targets ? w->m : 0, w->targets, &exact,
                      NULL, NULL) == FMMD_OK)
        disagreement = exact_error(&options, w->n, w->sources, w->m, w->targets, &exact, SAMPLE);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        double *values = *fmmd_arrays_output(&exact, i);
        const size_t count = w->m * fmmd_outputs[i].width;
        for (size_t at = 0; values && at < rhs * count; at += count) {
            const double error =
                relative_error(count, *fmmd_arrays_output(&computed, i) + at, values + at);
            worst = isnan(error) ? INFINITY : fmax(worst, error);
        }
        free(values);
    }
    if (disagreement <= 1e-11)
        return worst;
    (void)fprintf(stderr, "the direct sum is off by %g\n", disagreement);
    return INFINITY;
}
