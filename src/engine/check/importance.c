/* Importance sampling of the targets, in two steps.
 *
 * Candidates are drawn by the size of their results: first a chunk of consecutive targets, and then
 * a target in it, so that only one probability for each chunk is stored. The sample is then drawn
 * from the candidates by their places in their boxes, which are too costly to find for all targets.
 */
#include "engine/check/importance.h"

#include "base/memory.h"
#include "base/random.h"

#include <float.h>
#include <math.h>

enum {
    CHUNK = 64,               /* targets */
    CANDIDATES = 8,           /* for each target of the sample */
    PARALLEL_TARGETS = 300000 /* fewer are not worth a team of threads */
};

/* The shares of the sample that are drawn evenly, and by each power. The fourth finds the few
 * targets whose results stand out. */
static const double even_share = 0.5, power_shares[FMMD_POWERS] = {0.25, 0.15, 0.1};

/* A target in the corner of a box is drawn 1 + this many times as often as one in its middle. From
 * 30 to 300, tests/bench/trust finds about the same scatter. */
static const double corner_preference = 60;

static void list_channels(fmmd_importance *importance, unsigned outputs)
{
    const fmmd_eval_context *context = &importance->eval->context;
    for (int row = 0; row < context->rhs * context->out.count; row++) {
        const int c = row % context->out.count, field = context->out.component[c].field;
        if (!(outputs >> field & 1))
            continue;
        if (context->out.component[c].index == 0)
            importance->channels[importance->n_channels++] =
                (fmmd_channel){context->targets.out + row * context->targets.stride,
                               .rhs = row / context->out.count, .field = field};
        importance->channels[importance->n_channels - 1].rows++;
    }
}

static fmmd_span chunk_of(const fmmd_evaluation *eval, int32_t chunk)
{
    return (fmmd_span){chunk * CHUNK,
                       FMMD_MIN(CHUNK, eval->graph->tree.targets.count - chunk * CHUNK)};
}

static double largest_value(const fmmd_evaluation *eval, const fmmd_channel *channel)
{
    const int32_t count = eval->graph->tree.targets.count;
    double largest = 0;
    for (int row = 0; row < channel->rows; row++) {
        const double *values = channel->values + row * eval->context.targets.stride;
#pragma omp parallel for simd num_threads(eval->control.threads) if (parallel                      \
                                                                     : count > PARALLEL_TARGETS)   \
    reduction(max                                                                                  \
              : largest)
        for (int32_t i = 0; i < count; i++)
            largest = FMMD_MAX(largest, fabs(values[i]));
    }
    fmmd_combine(eval->plan->comm, &largest, 1, FMMD_LARGEST);
    return largest;
}

/* The sums of the powers of a channel's scaled values, over some targets. */
static void sum_powers(const fmmd_evaluation *eval, const fmmd_channel *channel, fmmd_span targets,
                       double sums[FMMD_POWERS])
{
    const double scale = channel->scale;
    double first = 0, second = 0, fourth = 0;
    for (int row = 0; row < channel->rows; row++) {
        const double *values = channel->values + row * eval->context.targets.stride + targets.first;
#pragma omp simd reduction(+ : first, second, fourth)
        for (int32_t i = 0; i < targets.count; i++) {
            const double size = fabs(values[i] * scale), square = size * size;
            first += size;
            second += square;
            fourth += square * square;
        }
    }
    sums[FMMD_FIRST_POWER] = first;
    sums[FMMD_SECOND_POWER] = second;
    sums[FMMD_FOURTH_POWER] = fourth;
}

static double probability_of(const fmmd_channel *channel, const double sums[FMMD_POWERS])
{
    double probability = 0;
    for (int p = 0; p < FMMD_POWERS; p++)
        probability += channel->factors[p] * sums[p];
    return probability;
}

/* Fills `sums` for each chunk, and `totals` for all ranks. */
static void sum_chunks(const fmmd_importance *importance, const fmmd_channel *channel,
                       double (*sums)[FMMD_POWERS], double totals[FMMD_POWERS])
{
    const fmmd_evaluation *eval = importance->eval;
    const int32_t n_chunks = importance->n_chunks;
#pragma omp parallel num_threads(eval->control.threads) if (n_chunks > PARALLEL_TARGETS / CHUNK)
    {
        const unsigned mode = fmmd_float_mode_enter();
#pragma omp for nowait
        for (int32_t k = 0; k < n_chunks; k++)
            sum_powers(eval, channel, chunk_of(eval, k), sums[k]);
        fmmd_float_mode_leave(mode);
    }
    for (int p = 0; p < FMMD_POWERS; p++) {
        totals[p] = 0;
        for (int32_t k = 0; k < n_chunks; k++)
            totals[p] += sums[k][p];
    }
    fmmd_combine(eval->plan->comm, totals, FMMD_POWERS, FMMD_SUM);
}

/* Finds a channel's norm, and adds its part to the probability of each chunk. */
static void add_channel(fmmd_importance *importance, fmmd_channel *channel,
                        double (*sums)[FMMD_POWERS])
{
    const int32_t n_chunks = importance->n_chunks;
    double totals[FMMD_POWERS];
    channel->scale = 1;
    sum_chunks(importance, channel, sums, totals);
    /* If the fourth powers may have left the range of float64, scale the values and sum again. */
    if (!(totals[FMMD_FIRST_POWER] > 0x1p-100 && totals[FMMD_FIRST_POWER] < 0x1p100)) {
        const double largest = largest_value(importance->eval, channel);
        channel->scale = isnormal(largest) ? 1 / largest : 0;
        if (channel->scale == 0)
            return;
        sum_chunks(importance, channel, sums, totals);
    }

    importance->norms.of[channel->rhs][channel->field] =
        sqrt(totals[FMMD_SECOND_POWER]) / channel->scale;
    for (int p = 0; p < FMMD_POWERS; p++)
        channel->factors[p] = power_shares[p] / importance->n_channels / totals[p];
    for (int32_t k = 0; k < n_chunks; k++)
        importance->cumulative[k + 1] += probability_of(channel, sums[k]);
}

fmmd_status fmmd_importance_make(fmmd_importance *importance, const fmmd_evaluation *eval,
                                 unsigned outputs, fmmd_error *error)
{
    const int32_t n_chunks = (eval->graph->tree.targets.count + CHUNK - 1) / CHUNK;
    *importance = (fmmd_importance){eval, .n_chunks = n_chunks,
                                    .cumulative = fmmd_alloc_zeroed(n_chunks + 1U, sizeof(double))};
    double(*sums)[FMMD_POWERS] = fmmd_alloc(n_chunks, sizeof *sums);
    const fmmd_status status = fmmd_agree_on_memory(
        eval->plan->comm, sums && importance->cumulative, "the error estimate", error);
    if (status == FMMD_OK) {
        list_channels(importance, outputs);
        for (int c = 0; c < importance->n_channels; c++)
            add_channel(importance, &importance->channels[c], sums);
        const double even = even_share / fmmd_all_targets(eval->plan);
        for (int32_t k = 0; k < n_chunks; k++)
            importance->cumulative[k + 1] +=
                importance->cumulative[k] + even * chunk_of(eval, k).count;
    }
    fmmd_free(sums);
    return status;
}

void fmmd_importance_free(fmmd_importance *importance)
{
    fmmd_free(importance->cumulative);
    importance->cumulative = NULL;
}

/* Picks among `count` items, of which item i has the weight cumulative[i + 1] - cumulative[i]. `u`
 * is in [0, 1). Returns the item, and sets `probability` to its chance of being picked. */
static int32_t pick(const double *cumulative, int32_t count, double u, double *probability)
{
    const double at = fmin(u, 1 - DBL_EPSILON) * cumulative[count];
    int32_t low = 0, high = count - 1;
    while (low < high) {
        const int32_t middle = low + (high - low) / 2;
        if (cumulative[middle + 1] <= at)
            low = middle + 1;
        else
            high = middle;
    }
    *probability = (cumulative[low + 1] - cumulative[low]) / cumulative[count];
    return low;
}

/* The cumulative probabilities of a chunk's targets. */
static void weigh_chunk(const fmmd_importance *importance, fmmd_span chunk,
                        double cumulative[CHUNK + 1])
{
    const double even = even_share / fmmd_all_targets(importance->eval->plan);
    cumulative[0] = 0;
    for (int32_t i = 0; i < chunk.count; i++) {
        cumulative[i + 1] = cumulative[i] + even;
        for (int c = 0; c < importance->n_channels; c++) {
            double sums[FMMD_POWERS];
            sum_powers(importance->eval, &importance->channels[c], (fmmd_span){chunk.first + i, 1},
                       sums);
            cumulative[i + 1] += probability_of(&importance->channels[c], sums);
        }
    }
}

/* A target's weight for the second step: 1 + corner_preference times the mean of s^8 over its boxes
 * with expansions. s is its distance from the box's centre, and is 1 in a corner. The squared error
 * of an expansion grows as a high power of s. */
static double corner_weight(const fmmd_plan *plan, int32_t target)
{
    const fmmd_tree *tree = &plan->graph.tree;
    double sum = 0;
    int levels = 0;
    for (int32_t index = 0; tree->boxes[index].children;) {
        index = tree->boxes[index].first_child;
        while (target >= fmmd_span_end(tree->boxes[index].targets))
            index++;
        if (tree->boxes[index].level < plan->tuning.top)
            continue;
        double squared = 0; /* of the distance, in units of that to a corner */
        for (size_t a = 0; a < 3; a++) {
            const double x = (tree->targets.xyz[a * tree->targets.stride + target] -
                              tree->cubes[index].centre[a]) /
                             tree->cubes[index].half_width;
            squared += x * x / 3;
        }
        sum += (squared * squared) * (squared * squared);
        levels++;
    }
    return 1 + corner_preference * sum / FMMD_MAX(levels, 1);
}

/* Draws candidates by the size of the field. The Morton curve is cut into stretches of equal
 * probability, and each gives one. */
static void draw_candidates(const fmmd_importance *importance, uint64_t seed, fmmd_sample *drawn)
{
    const int32_t count = drawn->points.count;
    double within[CHUNK + 1] = {0};
    for (int32_t i = 0, weighed = -1; i < count; i++) {
        double p_chunk, p_target;
        const int32_t k = pick(importance->cumulative, importance->n_chunks,
                               (i + fmmd_uniform(seed + 2U * i)) / count, &p_chunk);
        const fmmd_span chunk = chunk_of(importance->eval, k);
        if (k != weighed)
            weigh_chunk(importance, chunk, within);
        weighed = k;
        const int32_t target =
            pick(within, chunk.count, fmmd_uniform(seed + 2U * i + 1), &p_target);
        fmmd_sample_set(drawn, importance->eval->plan, i, chunk.first + target,
                        1 / (count * p_chunk * p_target));
    }
}

/* Draws the sample from the candidates, by their places in their boxes. */
static void draw_among(const fmmd_plan *plan, const fmmd_sample *candidates, double *cumulative,
                       uint64_t seed, fmmd_sample *sample)
{
    const int32_t count = sample->points.count;
    for (int32_t j = 0; j < candidates->points.count; j++)
        cumulative[j + 1] = cumulative[j] + corner_weight(plan, candidates->points.order[j]);
    for (int32_t i = 0; i < count; i++) {
        double p;
        const int32_t j =
            pick(cumulative, candidates->points.count, (i + fmmd_uniform(seed + i)) / count, &p);
        fmmd_sample_set(sample, plan, i, candidates->points.order[j],
                        candidates->weights[j] / (count * p));
    }
}

fmmd_status fmmd_importance_draw(const fmmd_importance *importance, int count, uint64_t seed,
                                 fmmd_sample *sample, fmmd_error *error)
{
    const fmmd_plan *plan = importance->eval->plan;
    if (count >= fmmd_all_targets(plan))
        return fmmd_sample_evenly(sample, plan, count, seed, error);

    const double here = importance->cumulative[importance->n_chunks];
    double everywhere = here;
    fmmd_combine(plan->comm, &everywhere, 1, FMMD_SUM);
    const int32_t own = (int32_t)ceil(count * (here / everywhere));
    const int32_t n_candidates = (plan->operators ? CANDIDATES : 1) * own;
    fmmd_sample candidates = {0};
    double *cumulative = fmmd_alloc_zeroed(n_candidates + 1U, sizeof *cumulative);
    fmmd_status status = fmmd_sample_open(sample, plan, own, error);
    if (status == FMMD_OK)
        status = fmmd_sample_open(&candidates, plan, n_candidates, error);
    if (status == FMMD_OK)
        status = fmmd_agree_on_memory(plan->comm, cumulative, "the error estimate", error);
    if (status == FMMD_OK) {
        draw_candidates(importance, seed << 33, &candidates);
        draw_among(plan, &candidates, cumulative, (2 * seed + 1) << 32, sample);
    }
    fmmd_sample_free(&candidates);
    fmmd_free(cumulative);
    return status;
}
