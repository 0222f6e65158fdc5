#include "engine/passes/distant.h"

#include "base/memory.h"
#include "engine/groups.h"
#include "engine/passes/surfaces.h"

#include <string.h>

/* A surface carries the kernel's first input, and is given its first output. */
static fmmd_components components_of(const fmmd_task *task, fmmd_group_kind kind, bool is_input)
{
    const fmmd_kernel *kernel = task->physics.kernel;
    if (kind == FMMD_OWN_POINTS)
        return is_input ? task->physics.in : task->physics.out;
    return fmmd_components_of(
        kernel, fmmd_first(is_input ? kernel->info->inputs : kernel->info->outputs), is_input);
}

static size_t strength_count(const fmmd_task *task, fmmd_group_kind kind)
{
    return task->plan->distant.points[kind].stride * task->physics.rhs *
           components_of(task, kind, true).count;
}

static void copy_strengths(const fmmd_task *task, const fmmd_source_group *group)
{
    const fmmd_particles *sources = &task->physics.sources;
    const size_t stride = task->plan->distant.points[FMMD_OWN_POINTS].stride;
    for (int row = 0; row < task->physics.rhs * task->physics.in.count; row++)
        memcpy(task->distant_strengths[FMMD_OWN_POINTS] + row * stride + group->points.first,
               sources->in + row * sources->stride +
                   task->graph->tree.boxes[group->box].sources.first,
               group->points.count * sizeof(double));
}

/* Turns a group's multipole into equivalent sources on its inner surface. */
static void expand_strengths(const fmmd_task *task, const fmmd_source_group *group)
{
    const fmmd_plan *plan = task->plan;
    const fmmd_stage *stage = fmmd_stage_at(plan, plan->tuning.top);
    const size_t stride = plan->distant.points[FMMD_SURFACE_POINTS].stride;
    double *row = task->distant_strengths[FMMD_SURFACE_POINTS] + group->points.first;
    void *densities = fmmd_my_scratch(task)->values;
    for (int rhs = 0; rhs < task->physics.rhs; rhs++) {
        void *multipole = fmmd_expansion(task, task->multipoles, plan->tuning.top, group->box, rhs);
        fmmd_convert(task, stage, FMMD_INNER, false, 1, &densities, &multipole, false);
        for (size_t c = 0; c < (size_t)plan->kernel->form->dimension; c++, row += stride)
            for (int32_t i = 0; i < group->points.count; i++)
                row[i] = fmmd_real_get(densities, c * stage->shells[FMMD_INNER].stride + i,
                                       stage->precision);
    }
}

/* Each rank fills in its own groups, and leaves zeros for those of the others. */
void fmmd_pass_distant_sources(const fmmd_task *task)
{
    const fmmd_distant *distant = &task->plan->distant;
#pragma omp for
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        memset(task->distant_strengths[kind], 0, strength_count(task, kind) * sizeof(double));
#pragma omp for schedule(dynamic)
    for (int32_t i = 0; i < distant->n_sources; i++) {
        const fmmd_source_group *group = &distant->sources[i];
        (group->kind == FMMD_OWN_POINTS ? copy_strengths : expand_strengths)(task, group);
    }
#pragma omp master
    for (fmmd_group_kind kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        fmmd_combine(task->plan->comm, task->distant_strengths[kind],
                     (int)strength_count(task, kind), FMMD_SUM);
#pragma omp barrier
}

/* Adds the field of a group's distant sources to `span` of `targets`. */
static void sum_at(const fmmd_task *task, const fmmd_target_group *group, fmmd_particles targets,
                   fmmd_span span)
{
    const fmmd_distant *distant = &task->plan->distant;
    fmmd_physics physics = task->physics;
    physics.targets = targets;
    physics.out = components_of(task, group->kind, false);
    for (fmmd_group_kind kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        if (group->spans[kind].count == 0)
            continue;
        physics.in = components_of(task, kind, true);
        physics.sources = (fmmd_particles){distant->points[kind].xyz, task->distant_strengths[kind],
                                           NULL, distant->points[kind].stride};
        const fmmd_neighbourhood around = {
            .frame = {task->graph->tree.cubes[group->box].centre, physics.unit},
            .guard = FMMD_RANGE_GUARD,
            .targets = span,
            .outside = distant->spans[kind] + group->spans[kind].first,
            .n_outside = group->spans[kind].count,
            .control = &task->control};
        fmmd_interactions_for(task->isa, FMMD_DOUBLE)
            ->p2p(&physics,
                  fmmd_kernel_sweeps(physics.kernel, task->isa, FMMD_DOUBLE, physics.in.fields,
                                     physics.out.fields),
                  &around, fmmd_my_scratch(task)->interact);
    }
}

/* Sums the field on a group's inner surface, and adds it to the group's local. */
static void sum_into_local(const fmmd_task *task, const fmmd_target_group *group)
{
    const fmmd_plan *plan = task->plan;
    const fmmd_stage *stage = fmmd_stage_at(plan, plan->tuning.top);
    const fmmd_shell *shell = &stage->shells[FMMD_INNER];
    const fmmd_scratch *scratch = fmmd_my_scratch(task);
    memset(scratch->points, 0, sizeof(double[3]) * shell->stride);
    fmmd_surface_around(plan, group->box, scratch->points, shell->stride);
    sum_at(task, group, (fmmd_particles){scratch->points, NULL, scratch->fields, shell->stride},
           (fmmd_span){0, shell->count});

    /* A local holds the field times the box's half-width. */
    const double half_width = plan->graph.tree.cubes[group->box].half_width / task->physics.unit;
    for (int rhs = 0; rhs < task->physics.rhs; rhs++) {
        double *field = scratch->fields + (size_t)rhs * shell->values;
        for (int i = 0; i < shell->values; i++)
            field[i] *= half_width;
        void *values = scratch->values;
        void *local = fmmd_expansion(task, task->locals, plan->tuning.top, group->box, rhs);
        fmmd_interactions_for(task->isa, stage->precision)->drain(field, values, shell->values);
        fmmd_convert(task, stage, FMMD_INNER, true, 1, &values, &local, true);
    }
}

void fmmd_pass_distant_targets(const fmmd_task *task)
{
    const fmmd_distant *distant = &task->plan->distant;
#pragma omp for schedule(dynamic)
    for (int32_t i = 0; i < distant->n_targets; i++) {
        const fmmd_target_group *group = &distant->targets[i];
        const fmmd_span targets = task->graph->tree.boxes[group->box].targets;
        if (targets.count > 0 && group->kind == FMMD_OWN_POINTS)
            sum_at(task, group, task->physics.targets, targets);
        else if (targets.count > 0)
            sum_into_local(task, group);
    }
}
