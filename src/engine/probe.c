#include "engine/probe.h"

#include "base/fields.h"
#include "base/memory.h"
#include "base/random.h"
#include "engine/peers.h"
#include "engine/sample.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { SAMPLE_SIZE = 128, SEED = 1 };

/* The last is for vectors only. They point away from the middle, as on a closed surface the normals
 * do, whose fields may cancel altogether. */
enum { ONE_SIGN, RANDOM_SIGNS, OUTWARD, PATTERNS };

static int32_t count_before(const fmmd_cloud *sample, int32_t place)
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

/* A tree with only the sample as targets. It owns its boxes, lists and schedule. */
static bool narrow(fmmd_graph *view, const fmmd_tree *tree, const fmmd_cloud *sample, int small,
                   int threads)
{
    view->tree = *tree;
    view->tree.symmetric = false;
    view->tree.targets = *sample;
    fmmd_box *boxes = view->tree.boxes = fmmd_alloc(tree->n_boxes, sizeof *boxes);
    if (!boxes)
        return false;
#pragma omp parallel for num_threads(threads) if (tree->n_boxes > 1000)
    for (int32_t i = 0; i < tree->n_boxes; i++) {
        boxes[i] = tree->boxes[i];
        int32_t first = count_before(sample, boxes[i].targets.first);
        boxes[i].targets =
            (fmmd_span){first, count_before(sample, fmmd_span_end(boxes[i].targets)) - first};
    }
    return fmmd_graph_link(view, small, threads);
}

static void fill_strengths(const fmmd_task *task, int field)
{
    const fmmd_physics *physics = &task->physics;
    const size_t stride = physics->sources.stride, count = task->graph->tree.sources.count;
    for (int c = 0; c < physics->in.count; c++) {
        double *one_sign = task->strengths + (ONE_SIGN * physics->in.count + c) * stride;
        double *random = task->strengths + (RANDOM_SIGNS * physics->in.count + c) * stride;
        const bool used = physics->in.component[c].field == field;
#pragma omp parallel for num_threads(task->control.threads) if (count > 20000)
        for (size_t i = 0; i < stride; i++) {
            /* Points half the curve apart are opposites, so the total is zero. */
            size_t half = (count + 1) / 2, pair = i < half ? i : i - half;
            one_sign[i] = used && i < count;
            random[i] = one_sign[i] * (fmmd_random(c * stride + pair) % 2 == (i < half) ? 1 : -1);
        }
    }
}

static void fill_outward(const fmmd_task *task, int field)
{
    const fmmd_physics *physics = &task->physics;
    const fmmd_cloud *sources = &task->graph->tree.sources;
    const fmmd_cube *root = task->graph->tree.cubes;
    double middle[3] = {0}; /* in the root's frame */
    for (size_t a = 0; a < 3; a++)
        for (int32_t i = 0; i < sources->count; i++)
            middle[a] += (sources->xyz[a * sources->stride + i] - root->centre[a]) /
                         root->half_width / fmmd_all_sources(task->plan);
    fmmd_combine(task->plan, middle, 3, FMMD_SUM);

    double *outward = task->strengths + OUTWARD * physics->in.count * sources->stride;
    memset(outward, 0, physics->in.count * sources->stride * sizeof *outward);
#pragma omp parallel for num_threads(task->control.threads) if (sources->count > 20000)
    for (int32_t i = 0; i < sources->count; i++) {
        double r[3];
        for (size_t a = 0; a < 3; a++)
            r[a] = (sources->xyz[a * sources->stride + i] - root->centre[a]) / root->half_width -
                   middle[a];
        /* They get the length of the other patterns, which have 1 in each component. */
        const double length = sqrt((r[0] * r[0] + r[1] * r[1] + r[2] * r[2]) / 3) + DBL_MIN;
        for (int c = 0; c < physics->in.count; c++)
            if (physics->in.component[c].field == field)
                outward[c * sources->stride + i] =
                    r[physics->in.component[c].index >> physics->kernel->info->is_complex] / length;
    }
}

/* Random strengths are hardest when their total is small, so the probe's have none. From afar that
 * cancels more than the tolerance covers, and they are credited with 0.3 of a typical total. Sums
 * of one sign may cancel too, as inside a charged shell, and then count against the random ones.
 *
 * Smooth strengths of both signs have about the errors of those of one sign. Unless that sum
 * cancels already, through waves or derivatives, their field is several times weaker. */
static double worst_of(const fmmd_plan *plan, const fmmd_norms *norms, int input)
{
    const double n_sources = fmmd_all_sources(plan);
    double worst = 0;
    for (unsigned outputs = plan->options.outputs; outputs; outputs &= outputs - 1)
        for (int pattern = 0, field = __builtin_ctz(outputs); pattern < PATTERNS; pattern++) {
            double typical_total = norms->exact[ONE_SIGN][field] / sqrt(n_sources);
            const bool cancels = plan->parameter.wavenumber != 0 ||
                                 fmmd_inputs[input].derivatives || fmmd_outputs[field].derivatives;
            double size =
                fmax(norms->exact[pattern][field] / (cancels || pattern == OUTWARD ? 1 : 4),
                     hypot(norms->exact[RANDOM_SIGNS][field], 0.3 * typical_total));
            if (size > 0 && isfinite(size))
                worst = isfinite(norms->error[pattern][field])
                            ? fmax(worst, norms->error[pattern][field] / size)
                            : INFINITY;
        }
    return worst;
}

fmmd_status fmmd_probe(const fmmd_plan *plan, int small, const fmmd_control *control, double *worst,
                       fmmd_error *error)
{
    const fmmd_options *options = &plan->options;
    fmmd_cloud sample;
    fmmd_graph view = {0}, halo = {0};
    fmmd_task task = {0};
    fmmd_status status = fmmd_sample_draw(&sample, plan, SAMPLE_SIZE, SEED, error);
    if (status == FMMD_OK) {
        const bool ok = narrow(&view, &plan->graph.tree, &sample, small, control->threads) &&
                        (!plan->peers ||
                         narrow(&halo, &plan->peers->halo.tree, &sample, small, control->threads));
        status = fmmd_agree(
            plan, ok ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the plan's test of itself"), error);
    }
    if (status == FMMD_OK)
        status =
            fmmd_task_open(&task, plan, &view, plan->peers ? &halo : NULL, options->outputs,
                           options->inputs == FMMD_CHARGES ? OUTWARD : PATTERNS, control, error);
    *worst = 0;
    for (unsigned inputs = options->inputs; inputs && status == FMMD_OK; inputs &= inputs - 1) {
        fmmd_norms norms;
        const int input = __builtin_ctz(inputs);
        task.physics.rhs = fmmd_inputs[input].width == 3 ? PATTERNS : OUTWARD;
        fill_strengths(&task, input);
        if (task.physics.rhs > OUTWARD)
            fill_outward(&task, input);
        status = fmmd_task_evaluate(&task, error);
        if (status == FMMD_OK)
            status = fmmd_sample_compare(&task, &sample, &norms, error);
        if (status == FMMD_OK)
            *worst = fmax(*worst, worst_of(plan, &norms, input));
    }
    fmmd_task_close(&task);
    fmmd_view_free(&view);
    fmmd_view_free(&halo);
    fmmd_sample_free(&sample);
    return status;
}
