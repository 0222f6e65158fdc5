#include "engine/sample.h"

#include "base/memory.h"
#include "base/random.h"
#include "engine/peers.h"

#include <math.h>

static int64_t share_of(const fmmd_plan *plan, double count)
{
    const double all = fmmd_all_targets(plan), here = plan->graph.tree.targets.count;
    const double before = plan->peers ? plan->peers->targets_before : 0;
    if (count >= all || here == all)
        return (int64_t)fmin(count, here);
    return (int64_t)fmin(floor(count * (before + here) / all) - floor(count * before / all), here);
}

fmmd_status fmmd_sample_draw(fmmd_cloud *sample, const fmmd_plan *plan, size_t count, uint64_t seed,
                             fmmd_error *error)
{
    const fmmd_cloud *targets = &plan->graph.tree.targets;
    const int64_t all = targets->count, drawn = share_of(plan, (double)count);
    const size_t stride = fmmd_cloud_stride((int32_t)drawn);
    *sample = (fmmd_cloud){(int32_t)drawn, stride, fmmd_alloc_zeroed(3 * stride, sizeof(double)),
                           fmmd_alloc(drawn, sizeof(int32_t))};
    FMMD_TRY(fmmd_agree(
        plan,
        sample->xyz && sample->order ? FMMD_OK : FMMD_FAIL_MEMORY(error, "a sample of the targets"),
        error));
    for (int64_t i = 0; i < drawn; i++) {
        int64_t begin = all * i / drawn, end = all * (i + 1) / drawn;
        sample->order[i] =
            (int32_t)(begin + (int64_t)(fmmd_random(seed << 32 | i) % (uint64_t)(end - begin)));
        for (size_t a = 0; a < 3; a++)
            sample->xyz[a * stride + i] = targets->xyz[a * targets->stride + sample->order[i]];
    }
    return FMMD_OK;
}

void fmmd_sample_free(fmmd_cloud *sample)
{
    fmmd_free(sample->xyz);
    fmmd_free(sample->order);
    *sample = (fmmd_cloud){0};
}

/* Scaled by the largest, the squares stay in range. */
static void combine_norms(const fmmd_plan *plan, double norms[FMMD_MAX_BATCH][4])
{
    enum { COUNT = FMMD_MAX_BATCH * 4 };
    double largest[COUNT], squares[COUNT];
    for (int i = 0; i < COUNT; i++)
        largest[i] = isnan(norms[i / 4][i % 4]) ? INFINITY : norms[i / 4][i % 4];
    fmmd_combine(plan, largest, COUNT, FMMD_LARGEST);
    for (int i = 0; i < COUNT; i++)
        squares[i] = isnormal(largest[i]) ? pow(norms[i / 4][i % 4] / largest[i], 2) : 1;
    fmmd_combine(plan, squares, COUNT, FMMD_SUM);
    for (int i = 0; i < COUNT; i++)
        norms[i / 4][i % 4] = largest[i] * sqrt(squares[i]);
}

fmmd_status fmmd_sample_compare(const fmmd_task *task, const fmmd_cloud *sample, fmmd_norms *norms,
                                fmmd_error *error)
{
    const fmmd_physics *physics = &task->physics;
    const int rows = physics->rhs * physics->out.count;
    double *exact = fmmd_alloc_zeroed(rows * sample->stride, sizeof(double));
    fmmd_status status =
        fmmd_agree(task->plan, exact ? FMMD_OK : FMMD_FAIL_MEMORY(error, "a direct sum"), error);
    if (status == FMMD_OK)
        status = fmmd_whole_direct_sum(
            task, (fmmd_particles){sample->xyz, NULL, exact, sample->stride}, sample->count, error);

    *norms = (fmmd_norms){0};
    const bool only_sample = physics->targets.xyz == sample->xyz;
    for (int row = 0; row < rows && status == FMMD_OK; row++) {
        int rhs = row / physics->out.count;
        int field = physics->out.component[row % physics->out.count].field;
        const double *computed = physics->targets.out + row * physics->targets.stride;
        for (int32_t i = 0; i < sample->count; i++) {
            double value = exact[row * sample->stride + i];
            double difference = computed[only_sample ? i : sample->order[i]] - value;
            norms->error[rhs][field] = hypot(norms->error[rhs][field], difference);
            norms->exact[rhs][field] = hypot(norms->exact[rhs][field], value);
        }
    }
    fmmd_free(exact);
    combine_norms(task->plan, norms->error);
    combine_norms(task->plan, norms->exact);
    return status;
}
