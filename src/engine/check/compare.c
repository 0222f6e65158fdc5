/* Direct sums at a sample of the targets, and the norms of their differences from an answer. */
#include "engine/check/compare.h"

#include "base/memory.h"
#include "base/random.h"

#include <float.h>
#include <math.h>

/* Turns each rank's norms into those over all ranks. Each is divided by the largest on any rank
 * before it is squared, so that nothing overflows. */
static void combine_norms(const fmmd_plan *plan, fmmd_norms *norms)
{
    enum { ROW = FMMD_OUTPUT_COUNT, COUNT = FMMD_MAX_BATCH * ROW };
    double largest[COUNT], squares[COUNT];
    for (int i = 0; i < COUNT; i++)
        largest[i] = isnan(norms->of[i / ROW][i % ROW]) ? INFINITY : norms->of[i / ROW][i % ROW];
    fmmd_combine(plan->comm, largest, COUNT, FMMD_LARGEST);
    for (int i = 0; i < COUNT; i++) {
        const double ratio = isnormal(largest[i]) ? norms->of[i / ROW][i % ROW] / largest[i] : 1;
        squares[i] = ratio * ratio;
    }
    fmmd_combine(plan->comm, squares, COUNT, FMMD_SUM);
    for (int i = 0; i < COUNT; i++)
        norms->of[i / ROW][i % ROW] = largest[i] * sqrt(squares[i]);
}

/* Values at a sample are laid out in rows like an evaluation's results, with the sample's
 * stride. */
static int row_count(const fmmd_evaluation *eval)
{
    return eval->context.rhs * eval->context.out.count;
}

/* Sets `*values` to a new block of zeros, which the caller frees whatever the outcome. */
static fmmd_status new_values(const fmmd_evaluation *eval, const fmmd_sample *sample,
                              double **values, fmmd_error *error)
{
    *values = fmmd_alloc_zeroed(row_count(eval) * sample->points.stride, sizeof **values);
    return fmmd_agree_on_memory(eval->plan->comm, *values, "a direct sum", error);
}

static fmmd_status sum_at(const fmmd_evaluation *eval, const fmmd_sample *sample,
                          fmmd_summation summation, double **values, fmmd_error *error)
{
    const fmmd_point_set *points = &sample->points;
    FMMD_TRY(new_values(eval, sample, values, error));
    return fmmd_direct_sum(eval, (fmmd_particles){points->xyz, NULL, *values, points->stride},
                           points->count, summation, error);
}

static fmmd_status results_at(const fmmd_evaluation *eval, const fmmd_sample *sample,
                              double **values, fmmd_error *error)
{
    const fmmd_point_set *points = &sample->points;
    const fmmd_particles *targets = &eval->context.targets;
    const bool only_sample = targets->xyz == points->xyz;
    FMMD_TRY(new_values(eval, sample, values, error));
    for (int row = 0; row < row_count(eval); row++)
        for (int32_t i = 0; i < points->count; i++)
            (*values)[row * points->stride + i] =
                targets->out[row * targets->stride + (only_sample ? i : points->order[i])];
    return FMMD_OK;
}

/* The norms sqrt(sum of weight (value - subtracted)^2). `subtracted` may be NULL. */
static fmmd_norms norms_of(const fmmd_evaluation *eval, const fmmd_sample *sample,
                           const double *values, const double *subtracted)
{
    const fmmd_components *out = &eval->context.out;
    fmmd_norms norms = {0};
    for (int row = 0; row < row_count(eval); row++) {
        double *norm = &norms.of[row / out->count][out->component[row % out->count].field];
        for (int32_t i = 0; i < sample->points.count; i++) {
            const size_t at = row * sample->points.stride + i;
            *norm = hypot(*norm, sqrt(sample->weights[i]) *
                                     (values[at] - (subtracted ? subtracted[at] : 0)));
        }
    }
    combine_norms(eval->plan, &norms);
    return norms;
}

static fmmd_status compare(const fmmd_evaluation *eval, const fmmd_sample *sample,
                           const double *computed, fmmd_summation summation, fmmd_comparison *norms,
                           fmmd_error *error)
{
    double *exact;
    const fmmd_status status = sum_at(eval, sample, summation, &exact, error);
    if (status == FMMD_OK) {
        norms->error = norms_of(eval, sample, computed, exact);
        norms->exact = norms_of(eval, sample, exact, NULL);
    }
    fmmd_free(exact);
    return status;
}

fmmd_status fmmd_sample_compare(const fmmd_evaluation *eval, const fmmd_sample *sample,
                                fmmd_summation summation, fmmd_comparison *norms, fmmd_error *error)
{
    double *computed;
    fmmd_status status = results_at(eval, sample, &computed, error);
    if (status == FMMD_OK)
        status = compare(eval, sample, computed, summation, norms, error);
    fmmd_free(computed);
    return status;
}

/* Multiplies each source by a random factor among 1, -1, 2 and -1/2, or with `undo` divides by it.
 * Both are exact. Consecutive sources get different factors, so that a pair which cancels does not
 * cancel again. */
static void scramble(const fmmd_evaluation *eval, bool undo)
{
    static const double factors[2][4] = {{1, -1, 2, -0.5}, {1, -1, 0.5, -2}};
    const fmmd_point_set *sources = &eval->graph->tree.sources;
    for (int row = 0; row < eval->context.rhs * eval->context.in.count; row++)
        for (int32_t i = 0; i < sources->count; i++)
            eval->strengths[row * sources->stride + i] *=
                factors[undo][(fmmd_random(i / 4) + i) % 4];
}

/* A sum has two kinds of rounding error. That of its additions shows when the terms are added in
 * another order. That of the terms themselves is the same in any order, and is about epsilon times
 * the root of the sum of their squares. That root is the typical size of the sum with random signs.
 */
fmmd_status fmmd_sample_rounding(const fmmd_evaluation *eval, const fmmd_sample *sample,
                                 bool of_results, fmmd_comparison *norms, fmmd_error *error)
{
    double *first, *scrambled = NULL;
    fmmd_status status = of_results ? results_at(eval, sample, &first, error)
                                    : sum_at(eval, sample, FMMD_IN_FLOAT64, &first, error);
    if (status == FMMD_OK)
        status = compare(eval, sample, first, FMMD_REORDERED, norms, error);
    if (status == FMMD_OK) {
        scramble(eval, false);
        status = sum_at(eval, sample, FMMD_IN_FLOAT64, &scrambled, error);
        scramble(eval, true);
    }
    if (status == FMMD_OK) {
        const fmmd_norms terms = norms_of(eval, sample, scrambled, NULL);
        for (int rhs = 0; rhs < eval->context.rhs; rhs++)
            for (int field = 0; field < FMMD_OUTPUT_COUNT; field++)
                norms->error.of[rhs][field] =
                    hypot(norms->error.of[rhs][field], DBL_EPSILON * terms.of[rhs][field]);
    }
    fmmd_free(first);
    fmmd_free(scrambled);
    return status;
}
