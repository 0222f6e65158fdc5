/* The self-test: an apply of the patterns with only a sample as targets, and the norm by which each
 * pattern's error is divided. */
#include "engine/check/self_test.h"

#include "base/memory.h"
#include "engine/check/compare.h"
#include "engine/check/patterns.h"
#include "engine/passes/passes.h"
#include "engine/passes/workspace.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { SAMPLE_SIZE = 128, SEED = 1, PARALLEL_BOXES = 1000 };

/* Smooth strengths all have about the same errors, but the user's may have a weaker field than the
 * pattern that stands for them, by these factors. Strengths of one sign need a margin only if their
 * sum does not cancel already, through waves or derivatives. tests/bench/trust gives the values. */
static const double one_sign_margin = 4, single_layer_margin = 2, double_layer_margin = 8;

/* A pattern must keep the tolerance unless its field is this many times weaker than that of random
 * signs. Aligned dipoles on a lattice cancel by a few times. A double layer on a flat sheet cancels
 * by far more, since d . r nearly vanishes in every term, while the errors of expansions depend
 * only on the size of d. */
static const double most_cancellation = 10, most_layer_cancellation = 1e4;

/* The random pattern is credited with the field of a total strength of this many times sqrt(N). */
static const double typical_total = 0.3;

/* In a cell, a few long waves make up most of the potential of random strengths. So its norm
 * scatters from one draw to the next, while that of its error does not. The pattern's may be this
 * many times that of the user's. tests/python/test_periodic.py checks it against the scatter. */
static const double long_wave_margin = 2;

/* A layer whose field is below this share of that of random signs is taken to have none. */
static const double vanishing_share = 1e-10;

/* The number of the sample's targets that come before `place` among the plan's. */
static int32_t count_before(const fmmd_point_set *sample, int32_t place)
{
    int32_t low = 0, high = sample->count;
    while (low < high) {
        int32_t middle = (low + high) / 2;
        if (sample->order[middle] < place)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Makes `view` a graph over the same boxes, with only the sample as targets. Free it with
 * fmmd_view_free. */
static bool restrict_to_sample(fmmd_graph *view, const fmmd_tree *tree,
                               const fmmd_point_set *sample, int direct_below, int threads)
{
    view->tree = *tree;
    view->tree.targets_are_sources = false;
    view->tree.targets = *sample;
    fmmd_box *boxes = view->tree.boxes = fmmd_alloc(tree->n_boxes, sizeof *boxes);
    if (!boxes)
        return false;
#pragma omp parallel for num_threads(threads) if (tree->n_boxes > PARALLEL_BOXES)
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        boxes[i] = tree->boxes[i];
        int32_t first = count_before(sample, boxes[i].targets.first);
        boxes[i].targets =
            (fmmd_span){first, count_before(sample, fmmd_span_end(boxes[i].targets)) - first};
    }
    return fmmd_graph_link(view, direct_below, threads);
}

/* The norm by which the error of a pattern is divided, or 0 if the pattern does not count. */
static double reference_norm(const fmmd_plan *plan, const fmmd_norms *exact, int pattern, int input,
                             int output)
{
    const double own = exact->of[pattern][output];
    /* The test's random strengths sum to zero, so their far field is weaker than that of real
     * random strengths, whose total is about sqrt(N). Add the field of such a total, which is that
     * of the pattern of one sign, scaled down from its total of N. */
    const double random =
        hypot(exact->of[FMMD_RANDOM_SIGNS][output],
              typical_total * exact->of[FMMD_ONE_SIGN][output] / sqrt(fmmd_all_sources(plan)));
    const bool has_long_waves =
        fmmd_is_periodic(plan) &&
        plan->parameter.decay * fmmd_lattice_spacing(&plan->cell.lattice) < 2 * M_PI &&
        fmmd_inputs[input].derivatives == 0 && fmmd_outputs[output].derivatives == 0;
    if (pattern == FMMD_RANDOM_SIGNS)
        return random / (has_long_waves ? long_wave_margin : 1);
    if (pattern == FMMD_OUTWARD) /* On a sphere it is a pressure, which may cancel altogether. */
        return fmax(own, random);

    /* On an exactly flat sheet, a double layer has no potential at all. */
    const bool is_double = fmmd_input_derivatives(plan->kernel->info, input) > 0;
    if (pattern == FMMD_LAYER && own < vanishing_share * random)
        return 0;
    if (pattern == FMMD_LAYER)
        return fmax(own / (is_double ? double_layer_margin : single_layer_margin),
                    random / most_layer_cancellation);

    const bool cancels =
        plan->parameter.wavenumber != 0 || is_double || fmmd_outputs[output].derivatives;
    return fmax(own / (cancels ? 1 : one_sign_margin), random / most_cancellation);
}

static void record_errors(const fmmd_plan *plan, int n_patterns, const fmmd_comparison *norms,
                          int input, fmmd_miss *miss)
{
    for (unsigned outputs = plan->options.outputs; outputs; outputs &= outputs - 1)
        for (int pattern = 0, output = __builtin_ctz(outputs); pattern < n_patterns; pattern++) {
            const double size = reference_norm(plan, &norms->exact, pattern, input, output);
            const double wrong = norms->error.of[pattern][output];
            if (!(size > 0 && isfinite(size)))
                continue;
            miss->error = isfinite(wrong) ? fmax(miss->error, wrong / size) : INFINITY;
            miss->faintness =
                fmax(miss->faintness, fmin(sqrt(fmmd_all_targets(plan)) / size, DBL_MAX));
        }
}

/* The plan's graphs, with only a sample as targets. */
typedef struct test_graphs {
    fmmd_sample sample;
    fmmd_box_totals *totals;
    fmmd_graph view, foreign;
} test_graphs;

/* The lists depend on how many points each box has. The views keep the plan's numbers in their
 * `totals`, so that they use the same operator for each pair as the plan does. */
static bool make_test_graphs(test_graphs *graphs, const fmmd_plan *plan, int threads)
{
    fmmd_tree tree = plan->graph.tree;
    if (!tree.totals) {
        tree.totals = graphs->totals = fmmd_alloc(tree.n_boxes, sizeof *tree.totals);
        for (int32_t i = 0; graphs->totals && i < tree.n_boxes; i++)
            graphs->totals[i] = (fmmd_box_totals){
                tree.boxes[i].sources.count, fmmd_box_points(&tree.boxes[i]), .is_local = true};
    }
    const fmmd_point_set *sample = &graphs->sample.points;
    return tree.totals &&
           restrict_to_sample(&graphs->view, &tree, sample, plan->direct_below, threads) &&
           (!plan->foreign || restrict_to_sample(&graphs->foreign, &plan->foreign->graph.tree,
                                                 sample, plan->direct_below, threads));
}

/* The patterns take turns, so that the test needs no more memory than an apply. */
static fmmd_status test_input(fmmd_evaluation *eval, const fmmd_sample *sample, int input,
                              fmmd_miss *miss, fmmd_error *error)
{
    fmmd_comparison norms = {0}, one;
    int n = 0;
    for (; n < FMMD_PATTERNS && fmmd_fill_pattern(eval, input, n); n++) {
        if (fmmd_refines_net_strengths(eval->plan) && (n == FMMD_ONE_SIGN || n == FMMD_LAYER))
            continue;
        FMMD_TRY(fmmd_run_passes(eval, error));
        FMMD_TRY(fmmd_sample_compare(eval, sample, FMMD_FOR_A_CHECK, &one, error));
        memcpy(norms.error.of[n], one.error.of[0], sizeof one.error.of[0]);
        memcpy(norms.exact.of[n], one.exact.of[0], sizeof one.exact.of[0]);
    }
    record_errors(eval->plan, n, &norms, input, miss);
    return FMMD_OK;
}

fmmd_status fmmd_self_test(const fmmd_plan *plan, const fmmd_control *control, fmmd_miss *miss,
                           fmmd_error *error)
{
    const fmmd_options *options = &plan->options;
    test_graphs graphs = {0};
    fmmd_evaluation eval = {0};
    /* A tree without a far field has only rounding errors. Those matter only in float32, and for
     * vectors that cancel, as aligned ones do. */
    if (plan->graph.tree.depth < 2 && (options->inputs == FMMD_CHARGES || fmmd_is_linear(plan)))
        return FMMD_OK;
    fmmd_status status = fmmd_sample_evenly(&graphs.sample, plan, SAMPLE_SIZE, SEED, error);
    if (status == FMMD_OK)
        status = fmmd_agree_on_memory(plan->comm, make_test_graphs(&graphs, plan, control->threads),
                                      "the plan's test of itself", error);
    if (status == FMMD_OK)
        status =
            fmmd_evaluation_open(&eval, plan, &graphs.view, plan->foreign ? &graphs.foreign : NULL,
                                 options->outputs, 1, control, error);
    for (unsigned inputs = options->inputs; inputs && status == FMMD_OK; inputs &= inputs - 1)
        status = test_input(&eval, &graphs.sample, __builtin_ctz(inputs), miss, error);
    fmmd_evaluation_close(&eval);
    fmmd_view_free(&graphs.view);
    fmmd_view_free(&graphs.foreign);
    fmmd_free(graphs.totals);
    fmmd_sample_free(&graphs.sample);
    return status;
}
