/* Generating the self-test's strengths. Each pattern stands for a kind that users often have. */
#include "engine/check/patterns.h"

#include "base/random.h"
#include "engine/check/layers.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Fewer sources or boxes than these are not worth a team of threads. */
enum { PARALLEL_SOURCES = 20000, PARALLEL_BOXES = 1000 };

static void fill_signs(const fmmd_evaluation *eval, int field, bool are_random)
{
    const fmmd_eval_context *context = &eval->context;
    const size_t stride = context->sources.stride, count = eval->graph->tree.sources.count;
    /* In a cell, the errors of all the images add up for a total charge, so the test has a typical
     * one. */
    const uint64_t spacing =
        fmmd_is_periodic(eval->plan) ? (uint64_t)sqrt(fmmd_all_sources(eval->plan)) + 1 : 0;
    for (int c = 0; c < context->in.count; c++) {
        double *strengths = eval->strengths + c * stride;
        if (context->in.component[c].field != field)
            continue;
#pragma omp parallel for num_threads(eval->control.threads) if (count > PARALLEL_SOURCES)
        for (size_t i = 0; i < count; i++) {
            /* Sources i and i + half get opposite signs, so that they cancel in the total. */
            const size_t half = (count + 1) / 2, pair = i < half ? i : i - half;
            const bool is_positive =
                fmmd_random(c * stride + pair) % 2 == (i < half) || (spacing && i % spacing == 0);
            strengths[i] = !are_random || is_positive ? 1 : -1;
        }
    }
}

/* Gives source i the vector `v`. A complex one gets it in both parts, and a stresslet in each row.
 */
static void set_vector(const fmmd_evaluation *eval, int field, int32_t i, const double v[3])
{
    const fmmd_components *in = &eval->context.in;
    const bool is_complex = eval->context.kernel->info->is_complex;
    for (int c = 0; c < in->count; c++)
        if (in->component[c].field == field)
            eval->strengths[c * eval->context.sources.stride + i] =
                v[(in->component[c].index >> is_complex) % 3];
}

/* Vectors that point away from the sources' middle: a smooth field with no mean. Like the vectors
 * of the first two patterns, they have the length sqrt(3). */
static void fill_outward(const fmmd_evaluation *eval, int field)
{
    const fmmd_point_set *sources = &eval->graph->tree.sources;
    const fmmd_cube *root = eval->graph->tree.cubes;
    double middle[3] = {0}; /* in the root's frame */
    for (size_t a = 0; a < 3; a++)
        for (int32_t i = 0; i < sources->count; i++)
            middle[a] += (sources->xyz[a * sources->stride + i] - root->centre[a]) /
                         root->half_width / fmmd_all_sources(eval->plan);
    fmmd_combine(eval->plan->comm, middle, 3, FMMD_SUM);

#pragma omp parallel for num_threads(eval->control.threads) if (sources->count > PARALLEL_SOURCES)
    for (int32_t i = 0; i < sources->count; i++) {
        double r[3];
        for (size_t a = 0; a < 3; a++)
            r[a] = (sources->xyz[a * sources->stride + i] - root->centre[a]) / root->half_width -
                   middle[a];
        const double length = sqrt((r[0] * r[0] + r[1] * r[1] + r[2] * r[2]) / 3) + DBL_MIN;
        set_vector(eval, field, i, (double[]){r[0] / length, r[1] / length, r[2] / length});
    }
}

/* Vectors along the normals, of about unit length. Returns whether more than a third of the sources
 * lie on a surface, without which the pattern does not count. */
static bool fill_layer(const fmmd_evaluation *eval, int field)
{
    static const double e[3] = {0.36, 0.48, 0.8}; /* far from the axes that meshes follow */
    const fmmd_tree *tree = &eval->graph->tree;
    double on_surface = 0;
#pragma omp parallel for num_threads(eval->control.threads) if (tree->n_boxes > PARALLEL_BOXES) \
    reduction(+ : on_surface)
    for (int32_t leaf = 0; leaf < tree->n_boxes; leaf++) {
        const fmmd_span span = tree->boxes[leaf].sources;
        double layer[3][3], v[3];
        if (tree->boxes[leaf].children || span.count == 0 || !fmmd_leaf_layer(tree, leaf, layer))
            continue;
        on_surface += span.count;
        for (int a = 0; a < 3; a++)
            v[a] = (layer[a][0] * e[0] + layer[a][1] * e[1] + layer[a][2] * e[2]) *
                   fmmd_all_sources(eval->plan);
        for (int32_t i = span.first; i < fmmd_span_end(span); i++)
            set_vector(eval, field, i, v);
    }
    fmmd_combine(eval->plan->comm, &on_surface, 1, FMMD_SUM);
    return on_surface > fmmd_all_sources(eval->plan) / 3;
}

bool fmmd_fill_pattern(const fmmd_evaluation *eval, int field, int pattern)
{
    const bool needs_vectors = pattern == FMMD_OUTWARD || pattern == FMMD_LAYER;
    const bool has_layers = 1U << field & (FMMD_DIPOLES | FMMD_FORCES | FMMD_STRESSLETS);
    if ((needs_vectors && fmmd_inputs[field].width == 1) || (pattern == FMMD_LAYER && !has_layers))
        return false;
    memset(eval->strengths, 0,
           eval->context.in.count * eval->context.sources.stride * sizeof(double));
    if (pattern == FMMD_LAYER)
        return fill_layer(eval, field);
    if (pattern == FMMD_OUTWARD)
        fill_outward(eval, field);
    else
        fill_signs(eval, field, pattern == FMMD_RANDOM_SIGNS);
    return true;
}
