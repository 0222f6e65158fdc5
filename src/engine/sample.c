#include "engine/sample.h"

#include "base/memory.h"
#include "base/random.h"

#include <math.h>

bool fmmd_sample_draw(fmmd_cloud *sample, const fmmd_cloud *targets, size_t count, uint64_t seed)
{
    const int64_t all = targets->count, drawn = (int64_t)FMMD_MIN(count, (size_t)all);
    const size_t stride = fmmd_cloud_stride((int32_t)drawn);
    *sample = (fmmd_cloud){(int32_t)drawn, stride, fmmd_alloc_zeroed(3 * stride, sizeof(double)),
                           fmmd_alloc(drawn, sizeof(int32_t))};
    if (!sample->xyz || !sample->order)
        return false;
    for (int64_t i = 0; i < drawn; i++) {
        int64_t begin = all * i / drawn, end = all * (i + 1) / drawn;
        sample->order[i] =
            (int32_t)(begin + (int64_t)(fmmd_random(seed << 32 | i) % (uint64_t)(end - begin)));
        for (size_t a = 0; a < 3; a++)
            sample->xyz[a * stride + i] = targets->xyz[a * targets->stride + sample->order[i]];
    }
    return true;
}

void fmmd_sample_free(fmmd_cloud *sample)
{
    fmmd_free(sample->xyz);
    fmmd_free(sample->order);
    *sample = (fmmd_cloud){0};
}

fmmd_status fmmd_sample_compare(const fmmd_task *task, const fmmd_cloud *sample, fmmd_norms *norms,
                                fmmd_error *error)
{
    const fmmd_physics *physics = &task->physics;
    const int rows = physics->rhs * physics->out.count;
    double *exact = fmmd_alloc_zeroed(rows * sample->stride, sizeof(double));
    if (!exact)
        return FMMD_FAIL_MEMORY(error, "a direct sum");
    fmmd_status status = fmmd_direct_sum(
        task, (fmmd_particles){sample->xyz, NULL, exact, sample->stride}, sample->count, error);

    *norms = (fmmd_norms){0};
    const bool only_sample = physics->targets.xyz == sample->xyz;
    for (int row = 0; row < rows; row++) {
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
    return status;
}
