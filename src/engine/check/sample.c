/* The memory of a sample, and the drawing of an even one. importance.c draws uneven ones. */
#include "engine/check/sample.h"

#include "base/memory.h"
#include "base/random.h"

#include <math.h>

fmmd_status fmmd_sample_open(fmmd_sample *sample, const fmmd_plan *plan, int32_t count,
                             fmmd_error *error)
{
    const size_t stride = fmmd_point_stride(count);
    *sample = (fmmd_sample){{count, stride, fmmd_alloc_zeroed(3 * stride, sizeof(double)),
                             fmmd_alloc(count, sizeof(int32_t))},
                            fmmd_alloc(count, sizeof(double))};
    const bool ok = sample->points.xyz && sample->points.order && sample->weights;
    return fmmd_agree_on_memory(plan->comm, ok, "a sample of the targets", error);
}

void fmmd_sample_set(fmmd_sample *sample, const fmmd_plan *plan, int32_t i, int32_t place,
                     double weight)
{
    const fmmd_point_set *targets = &plan->graph.tree.targets;
    sample->points.order[i] = place;
    sample->weights[i] = weight;
    for (size_t a = 0; a < 3; a++)
        sample->points.xyz[a * sample->points.stride + i] =
            targets->xyz[a * targets->stride + place];
}

/* This rank's part of an even sample of `count` targets. */
static int64_t share_of(const fmmd_plan *plan, double count)
{
    const double all = fmmd_all_targets(plan), here = plan->graph.tree.targets.count;
    const double before = fmmd_sum_before(plan->comm, here);
    if (count >= all || here == all)
        return (int64_t)fmin(count, here);
    return (int64_t)fmin(floor(count * (before + here) / all) - floor(count * before / all), here);
}

fmmd_status fmmd_sample_evenly(fmmd_sample *sample, const fmmd_plan *plan, size_t count,
                               uint64_t seed, fmmd_error *error)
{
    const int64_t here = plan->graph.tree.targets.count, drawn = share_of(plan, (double)count);
    const double weight = fmax(fmmd_all_targets(plan) / (double)count, 1);
    FMMD_TRY(fmmd_sample_open(sample, plan, (int32_t)drawn, error));
    for (int64_t i = 0; i < drawn; i++) {
        const int64_t begin = here * i / drawn, end = here * (i + 1) / drawn;
        const int64_t offset = (int64_t)(fmmd_random(seed << 32 | i) % (uint64_t)(end - begin));
        fmmd_sample_set(sample, plan, (int32_t)i, (int32_t)(begin + offset), weight);
    }
    return FMMD_OK;
}

void fmmd_sample_free(fmmd_sample *sample)
{
    fmmd_free(sample->points.xyz);
    fmmd_free(sample->points.order);
    fmmd_free(sample->weights);
    *sample = (fmmd_sample){0};
}
