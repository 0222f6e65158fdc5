/* An original is sent with all its numbers together, as [right-hand side][component]. The
 * components are those of the image points, which start with the kernel's first input. */
#include "engine/passes/images.h"

#include "base/memory.h"
#include "engine/passes/leaves.h"
#include "engine/passes/surfaces.h"
#include "engine/passes/translations.h"

#include <string.h>

static void send_own_points(const fmmd_evaluation *view, const fmmd_evaluation *eval,
                            const fmmd_source_group *group, double *to)
{
    const fmmd_particles *sources = &eval->context.sources;
    const int own = eval->context.in.count, all = view->context.in.count;
    const size_t rows = (size_t)eval->context.rhs * all;
    const double *from = sources->in + eval->graph->tree.boxes[group->box].sources.first;
    for (int rhs = 0; rhs < eval->context.rhs; rhs++)
        for (int c = 0; c < own; c++, from += sources->stride)
            for (int32_t i = 0; i < group->points.count; i++)
                to[i * rows + (size_t)rhs * all + all - own + c] = from[i];
}

static void send_surface(const fmmd_evaluation *view, const fmmd_evaluation *eval,
                         const fmmd_source_group *group, double *to)
{
    const int level = eval->graph->tree.boxes[group->box].level, all = view->context.in.count;
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
    const size_t rows = (size_t)eval->context.rhs * all;
    void *densities = fmmd_my_scratch(eval)->values;
    for (int rhs = 0; rhs < eval->context.rhs; rhs++) {
        void *multipole = fmmd_expansion(eval, eval->multipoles, level, group->box, rhs);
        fmmd_convert(eval, ops, false, 1, &densities, &multipole, false);
        for (size_t c = 0; c < (size_t)ops->transform.dimension; c++)
            for (int32_t i = 0; i < group->points.count; i++)
                to[i * rows + (size_t)rhs * all + c] =
                    fmmd_real_get(densities, c * ops->surface.stride + i, ops->precision);
    }
}

static void find_strengths(const fmmd_evaluation *view, const fmmd_evaluation *eval)
{
    const fmmd_originals *originals = &eval->plan->images.originals;
    const fmmd_point_set *points = &view->graph->tree.sources;
    const size_t rows = (size_t)eval->context.rhs * view->context.in.count;
#pragma omp for schedule(dynamic, 16) nowait
    for (int32_t g = 0; g < originals->n_groups; g++) {
        const fmmd_source_group *group = &originals->groups[g];
        double *to = eval->originals[FMMD_SENT] + group->points.first * rows;
        memset(to, 0, group->points.count * rows * sizeof *to);
        (group->kind == FMMD_OWN_POINTS ? send_own_points : send_surface)(view, eval, group, to);
    }
    fmmd_team_barrier(eval->team);
#pragma omp master
    (void)fmmd_exchange(eval->plan->comm, eval->originals[FMMD_SENT],
                        eval->originals[FMMD_RECEIVED], originals->counts, (int)rows);
    fmmd_team_barrier(eval->team);

    for (size_t row = 0; row < rows; row++) {
        const double *from = eval->originals[eval->plan->comm ? FMMD_RECEIVED : FMMD_SENT] + row;
        double *to = view->strengths + row * points->stride;
#pragma omp for nowait
        for (size_t i = 0; i < points->stride; i++)
            to[i] = i < (size_t)points->count ? from[points->order[i] * rows] : 0;
    }
    fmmd_team_barrier(eval->team);
}

void fmmd_pass_image_sources(const fmmd_evaluation *eval)
{
    const fmmd_evaluation view = fmmd_image_view(eval);
    find_strengths(&view, eval);
    if (eval->plan->operators && view.graph->tree.sources.count > 0) {
        fmmd_pass_p2m(&view);
        fmmd_pass_m2m(&view);
    }
}

void fmmd_pass_image_twins(const fmmd_evaluation *eval)
{
    const fmmd_evaluation view = fmmd_image_view(eval);
    const fmmd_tree *tree = &view.graph->tree;
#pragma omp for nowait
    for (int32_t box = 1; box < tree->n_boxes; box++) {
        const int32_t twin = eval->plan->images.twins[box], level = tree->boxes[box].level;
        if (!twin || level < eval->plan->tuning.top || !fmmd_has_sources(&eval->graph->tree, twin))
            continue;
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        for (int rhs = 0; rhs < eval->context.rhs; rhs++) {
            void *sum = fmmd_expansion(&view, view.multipoles, level, box, rhs);
            const void *own = fmmd_expansion(eval, eval->multipoles, level, twin, rhs);
            for (int i = 0; i < ops->size; i++)
                fmmd_real_put(sum, i,
                              fmmd_real_get(sum, i, ops->precision) +
                                  fmmd_real_get(own, i, ops->precision),
                              ops->precision);
        }
    }
    fmmd_team_barrier(eval->team);
}
