/* The two passes of the distant field. Both the points of a group and the surface that stands in
 * for them go through the float64 loop of P2P. */
#include "engine/passes/distant.h"

#include "engine/groups.h"
#include "engine/passes/surfaces.h"

#include <string.h>

/* The components of a group's strengths or results. An equivalent density is the kernel's first
 * input, such as charges, and check values are its first output, such as the potential. */
static fmmd_components components_of(const fmmd_evaluation *eval, fmmd_group_kind kind,
                                     bool is_input)
{
    const fmmd_kernel *kernel = eval->context.kernel;
    if (kind == FMMD_OWN_POINTS)
        return is_input ? eval->context.in : eval->context.out;
    return fmmd_components_of(
        kernel, fmmd_first(is_input ? kernel->info->inputs : kernel->info->outputs), is_input);
}

static size_t strength_count(const fmmd_evaluation *eval, fmmd_group_kind kind)
{
    return eval->plan->distant.points[kind].stride * eval->context.rhs *
           components_of(eval, kind, true).count;
}

static void copy_strengths(const fmmd_evaluation *eval, const fmmd_source_group *group)
{
    const fmmd_particles *sources = &eval->context.sources;
    const size_t stride = eval->plan->distant.points[FMMD_OWN_POINTS].stride;
    for (int row = 0; row < eval->context.rhs * eval->context.in.count; row++)
        memcpy(eval->distant_strengths[FMMD_OWN_POINTS] + row * stride + group->points.first,
               sources->in + row * sources->stride +
                   eval->graph->tree.boxes[group->box].sources.first,
               group->points.count * sizeof(double));
}

/* Turns a group's multipole into equivalent sources on its inner surface. */
static void expand_strengths(const fmmd_evaluation *eval, const fmmd_source_group *group)
{
    const fmmd_plan *plan = eval->plan;
    const fmmd_level_operators *ops = fmmd_operators_at(plan, plan->tuning.top);
    const size_t stride = plan->distant.points[FMMD_SURFACE_POINTS].stride;
    double *row = eval->distant_strengths[FMMD_SURFACE_POINTS] + group->points.first;
    void *densities = fmmd_my_scratch(eval)->values;
    for (int rhs = 0; rhs < eval->context.rhs; rhs++) {
        void *multipole = fmmd_expansion(eval, eval->multipoles, plan->tuning.top, group->box, rhs);
        fmmd_convert(eval, ops, false, 1, &densities, &multipole, false);
        for (size_t c = 0; c < (size_t)plan->kernel->translation->dimension; c++, row += stride)
            for (int32_t i = 0; i < group->points.count; i++)
                row[i] = fmmd_real_get(densities, c * ops->surface.stride + i, ops->precision);
    }
}

/* Each rank fills in its own groups, and leaves zeros for those of the others. */
void fmmd_pass_distant_sources(const fmmd_evaluation *eval)
{
    const fmmd_distant *distant = &eval->plan->distant;
#pragma omp for nowait
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        memset(eval->distant_strengths[kind], 0, strength_count(eval, kind) * sizeof(double));
    fmmd_team_barrier(eval->team);
#pragma omp for schedule(dynamic) nowait
    for (int32_t i = 0; i < distant->n_sources; i++) {
        const fmmd_source_group *group = &distant->sources[i];
        (group->kind == FMMD_OWN_POINTS ? copy_strengths : expand_strengths)(eval, group);
    }
    fmmd_team_barrier(eval->team);
#pragma omp master
    for (fmmd_group_kind kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        fmmd_combine(eval->plan->comm, eval->distant_strengths[kind],
                     (int)strength_count(eval, kind), FMMD_SUM);
    fmmd_team_barrier(eval->team);
}

/* Adds the field of a group's distant sources to `span` of `targets`. */
static void sum_at(const fmmd_evaluation *eval, const fmmd_target_group *group,
                   fmmd_particles targets, fmmd_span span)
{
    const fmmd_distant *distant = &eval->plan->distant;
    fmmd_eval_context context = eval->context;
    context.targets = targets;
    context.out = components_of(eval, group->kind, false);
    for (fmmd_group_kind kind = 0; kind < FMMD_GROUP_KINDS; kind++) {
        if (group->spans[kind].count == 0)
            continue;
        context.in = components_of(eval, kind, true);
        context.sources = (fmmd_particles){distant->points[kind].xyz, eval->distant_strengths[kind],
                                           NULL, distant->points[kind].stride};
        const fmmd_neighbourhood around = {
            .frame = {eval->graph->tree.cubes[group->box].centre, context.unit},
            .guard = FMMD_RANGE_GUARD,
            .targets = span,
            .outside = distant->spans[kind] + group->spans[kind].first,
            .n_outside = group->spans[kind].count,
            .control = &eval->control};
        fmmd_interactions_for(eval->isa, FMMD_DOUBLE)
            ->p2p(&context,
                  fmmd_near_loops_for(context.kernel, eval->isa, FMMD_DOUBLE, context.in.fields,
                                      context.out.fields),
                  &around, fmmd_my_scratch(eval)->interact);
    }
}

/* Sums the field on a group's inner surface, and adds it to the group's local. */
static void sum_into_local(const fmmd_evaluation *eval, const fmmd_target_group *group)
{
    const fmmd_plan *plan = eval->plan;
    const fmmd_level_operators *ops = fmmd_operators_at(plan, plan->tuning.top);
    const fmmd_packed_surface *packed = &ops->surface;
    const fmmd_scratch *scratch = fmmd_my_scratch(eval);
    memset(scratch->points, 0, sizeof(double[3]) * packed->stride);
    fmmd_surface_around(plan, group->box, scratch->points, 1, packed->stride);
    sum_at(eval, group, (fmmd_particles){scratch->points, NULL, scratch->fields, packed->stride},
           (fmmd_span){0, packed->count});

    /* A local holds the field times the box's half-width. */
    const double half_width = plan->graph.tree.cubes[group->box].half_width / eval->context.unit;
    for (int rhs = 0; rhs < eval->context.rhs; rhs++) {
        double *field = scratch->fields + (size_t)rhs * packed->values;
        for (int i = 0; i < packed->values; i++)
            field[i] *= half_width;
        void *values = scratch->values;
        void *local = fmmd_expansion(eval, eval->locals, plan->tuning.top, group->box, rhs);
        fmmd_interactions_for(eval->isa, ops->precision)->drain(field, values, packed->values);
        fmmd_convert(eval, ops, true, 1, &values, &local, true);
    }
}

void fmmd_pass_distant_targets(const fmmd_evaluation *eval)
{
    const fmmd_distant *distant = &eval->plan->distant;
#pragma omp for schedule(dynamic) nowait
    for (int32_t i = 0; i < distant->n_targets; i++) {
        const fmmd_target_group *group = &distant->targets[i];
        const fmmd_span targets = eval->graph->tree.boxes[group->box].targets;
        if (targets.count > 0 && group->kind == FMMD_OWN_POINTS)
            sum_at(eval, group, eval->context.targets, targets);
        else if (targets.count > 0)
            sum_into_local(eval, group);
    }
    fmmd_team_barrier(eval->team);
}
