#include "engine/passes/workspace.h"

#include "base/memory.h"
#include "engine/passes/convolutions.h"

#include <math.h>
#include <string.h>

/* Hands out the parts of a block. Without a block it only measures them. */
typedef struct carver {
    char *block;
    size_t used;
} carver;

static void *carve(carver *c, size_t bytes)
{
    size_t start = c->used;
    c->used += fmmd_round_up(bytes, FMMD_ALIGNMENT);
    return c->block ? c->block + start : NULL;
}

/* The largest needs of any level. */
typedef struct needs {
    size_t real, size, values, sums, fields, convolve;
} needs;

static needs needs_of(const fmmd_task *task)
{
    const fmmd_operators *operators = task->plan->operators;
    needs n = {.real = operators ? fmmd_real_size(operators->recipe.precision) : 0};
    for (int level = task->plan->tuning.top; operators && level <= task->graph->tree.depth;
         level++) {
        const fmmd_stage *stage = fmmd_stage_at(task->plan, level);
        n.size = FMMD_MAX(n.size, (size_t)stage->size);
        n.convolve = FMMD_MAX(n.convolve, fmmd_convolve_scratch_bytes(&stage->convolution,
                                                                      operators->recipe.precision));
        for (int side = 0; side < 2; side++)
            n.values =
                FMMD_MAX(n.values, (size_t)FMMD_MAX(stage->shells[side].values,
                                                    fmmd_folded_count(&stage->foldings[side])));
    }
    n.sums = FMMD_MAX(FMMD_BLOCK * n.size, FMMD_BATCH * n.values) * FMMD_SUM_BYTES;
    n.fields = FMMD_MAX_BATCH * n.values * sizeof(double);
    return n;
}

static size_t lay_out(fmmd_task *task, char *block)
{
    const fmmd_tree *tree = &task->graph->tree;
    const needs n = needs_of(task);
    const size_t rhs = task->physics.rhs;
    fmmd_physics *physics = &task->physics;
    carver c = {block, 0};

    task->strengths = carve(&c, rhs * physics->in.count * tree->sources.stride * sizeof(double));
    physics->sources =
        (fmmd_particles){tree->sources.xyz, task->strengths, NULL, tree->sources.stride};
    physics->targets = (fmmd_particles){tree->targets.xyz, NULL, NULL, tree->targets.stride};
    physics->targets.out =
        carve(&c, rhs * physics->out.count * tree->targets.stride * sizeof(double));

    const size_t halo_stride = task->halo ? task->halo->tree.sources.stride : 0;
    task->halo_strengths = carve(&c, rhs * physics->in.count * halo_stride * sizeof(double));

    const size_t components[FMMD_GROUP_KINDS] = {physics->in.count,
                                                 physics->kernel->form->dimension};
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        task->distant_strengths[kind] = carve(
            &c, rhs * components[kind] * task->plan->distant.points[kind].stride * sizeof(double));

    const fmmd_foreign *foreign = task->plan->foreign;
    task->exchange_space = carve(&c, foreign ? foreign->space(foreign, task) : 0);

    task->rhs_bytes = 0;
    for (int level = task->plan->tuning.top; task->plan->operators && level <= tree->depth;
         level++) {
        size_t boxes = (size_t)(tree->level_start[level + 1] - tree->level_start[level]);
        task->level_offset[level] = task->rhs_bytes;
        task->rhs_bytes += boxes * fmmd_stage_at(task->plan, level)->size * n.real;
    }
    task->multipoles = carve(&c, rhs * task->rhs_bytes);
    task->locals = carve(&c, rhs * task->rhs_bytes);
    task->zero = carve(&c, n.size * n.real);

    size_t interact = 0;
    for (fmmd_arithmetic p = 0; p < FMMD_ARITHMETIC_COUNT; p++)
        interact = FMMD_MAX(interact, fmmd_interactions_for(task->isa, p)->scratch_bytes);
    task->scratch = carve(&c, task->control.threads * sizeof *task->scratch);
    for (int t = 0; t < task->control.threads; t++) {
        fmmd_scratch scratch;
        scratch.interact = carve(&c, interact + n.fields);
        scratch.panel =
            carve(&c, FMMD_BATCH * FMMD_MAX(FMMD_MAX_IMAGES * n.size, n.values) * n.real);
        scratch.sums = carve(&c, n.sums);
        scratch.fields = carve(&c, n.fields);
        scratch.values = carve(&c, (size_t)FMMD_BATCH * FMMD_MAX_BATCH * n.values * n.real);
        scratch.folded = carve(&c, FMMD_BATCH * n.values * n.real);
        scratch.points = carve(&c, 3 * n.values * sizeof(double));
        scratch.cells = carve(&c, n.size ? (size_t)FMMD_BLOCK * FMMD_CELLS * sizeof(void *) : 0);
        scratch.convolve = carve(&c, n.convolve);
        scratch.progress = carve(&c, sizeof *scratch.progress);
        if (block)
            task->scratch[t] = scratch;
    }
    return c.used;
}

fmmd_status fmmd_task_open(fmmd_task *task, const fmmd_plan *plan, const fmmd_graph *graph,
                           const fmmd_graph *halo, unsigned outputs, int rhs,
                           const fmmd_control *control, fmmd_error *error)
{
    const fmmd_isa isa = fmmd_engine_isa_id(plan->engine);
    const fmmd_sweeps *loops =
        fmmd_kernel_sweeps(plan->kernel, isa, FMMD_DOUBLE, plan->options.inputs, outputs);
    *task = (fmmd_task){.plan = plan,
                        .graph = graph,
                        .halo = halo,
                        .control = *control,
                        .isa = isa,
                        .physics = {.kernel = plan->kernel,
                                    .parameter = plan->parameter,
                                    .unit = ldexp(1, ilogb(graph->tree.cubes[0].half_width)),
                                    .in = fmmd_components_of(plan->kernel, loops->inputs, true),
                                    .out = fmmd_components_of(plan->kernel, loops->outputs, false),
                                    .rhs = rhs}};
    task->workspace = fmmd_workspace_acquire(plan->engine, lay_out(task, NULL));
    if (task->workspace)
        lay_out(task, task->workspace);
    const fmmd_status status =
        fmmd_agree_on_memory(plan->comm, task->workspace, "the workspace", error);
    if (status)
        fmmd_task_close(task);
    return status;
}

void fmmd_task_close(fmmd_task *task)
{
    if (task->workspace)
        fmmd_workspace_release(task->plan->engine, task->workspace);
    task->workspace = NULL;
}

void fmmd_task_clear(const fmmd_task *task)
{
    enum { CHUNK = 1 << 15 };
    const fmmd_physics *physics = &task->physics;
    const needs n = needs_of(task);
    const size_t count = (size_t)physics->rhs * physics->out.count * physics->targets.stride;
    memset(fmmd_my_scratch(task)->sums, 0, n.sums);
    memset(fmmd_my_scratch(task)->fields, 0, n.fields);
#pragma omp single nowait
    memset((void *)task->zero, 0, n.size * n.real);
#pragma omp for
    for (size_t i = 0; i < count; i += CHUNK)
        memset(physics->targets.out + i, 0, FMMD_MIN(CHUNK, count - i) * sizeof(double));
}
