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

static needs needs_of(const fmmd_evaluation *eval)
{
    const fmmd_operators *operators = eval->plan->operators;
    needs n = {.real = operators ? fmmd_real_size(operators->spec.precision) : 0};
    for (int level = eval->plan->tuning.top; operators && level <= eval->graph->tree.depth;
         level++) {
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        n.size = FMMD_MAX(n.size, (size_t)ops->size);
        n.convolve = FMMD_MAX(
            n.convolve, fmmd_convolve_scratch_bytes(&ops->convolution, operators->spec.precision));
        for (int side = 0; side < 2; side++)
            n.values =
                FMMD_MAX(n.values, (size_t)FMMD_MAX(ops->surfaces[side].values,
                                                    fmmd_folded_count(&ops->transforms[side])));
    }
    n.sums = FMMD_MAX(FMMD_BLOCK * n.size, FMMD_BATCH * n.values) * FMMD_SUM_BYTES;
    n.fields = FMMD_MAX_BATCH * n.values * sizeof(double);
    return n;
}

static size_t lay_out(fmmd_evaluation *eval, char *block)
{
    const fmmd_tree *tree = &eval->graph->tree;
    const needs n = needs_of(eval);
    const size_t rhs = eval->context.rhs;
    fmmd_eval_context *context = &eval->context;
    carver c = {block, 0};

    eval->strengths = carve(&c, rhs * context->in.count * tree->sources.stride * sizeof(double));
    context->sources =
        (fmmd_particles){tree->sources.xyz, eval->strengths, NULL, tree->sources.stride};
    context->targets = (fmmd_particles){tree->targets.xyz, NULL, NULL, tree->targets.stride};
    context->targets.out =
        carve(&c, rhs * context->out.count * tree->targets.stride * sizeof(double));

    const size_t foreign_stride = eval->foreign ? eval->foreign->tree.sources.stride : 0;
    eval->foreign_strengths = carve(&c, rhs * context->in.count * foreign_stride * sizeof(double));

    const size_t components[FMMD_GROUP_KINDS] = {context->in.count,
                                                 context->kernel->translation->dimension};
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        eval->distant_strengths[kind] = carve(
            &c, rhs * components[kind] * eval->plan->distant.points[kind].stride * sizeof(double));

    const fmmd_foreign *foreign = eval->plan->foreign;
    eval->exchange_space = carve(&c, foreign ? foreign->space(foreign, eval) : 0);

    eval->rhs_bytes = 0;
    for (int level = eval->plan->tuning.top; eval->plan->operators && level <= tree->depth;
         level++) {
        size_t boxes = (size_t)(tree->level_start[level + 1] - tree->level_start[level]);
        eval->level_offset[level] = eval->rhs_bytes;
        eval->rhs_bytes += boxes * fmmd_operators_at(eval->plan, level)->size * n.real;
    }
    eval->multipoles = carve(&c, rhs * eval->rhs_bytes);
    eval->locals = carve(&c, rhs * eval->rhs_bytes);
    eval->zero = carve(&c, n.size * n.real);

    size_t interact = 0;
    for (fmmd_arithmetic p = 0; p < FMMD_ARITHMETIC_COUNT; p++)
        interact = FMMD_MAX(interact, fmmd_interactions_for(eval->isa, p)->scratch_bytes);
    eval->scratch = carve(&c, eval->control.threads * sizeof *eval->scratch);
    for (int t = 0; t < eval->control.threads; t++) {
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
            eval->scratch[t] = scratch;
    }
    return c.used;
}

fmmd_status fmmd_evaluation_open(fmmd_evaluation *eval, const fmmd_plan *plan,
                                 const fmmd_graph *graph, const fmmd_graph *foreign,
                                 unsigned outputs, int rhs, const fmmd_control *control,
                                 fmmd_error *error)
{
    const fmmd_isa isa = fmmd_engine_isa_id(plan->engine);
    const fmmd_near_loops *loops =
        fmmd_near_loops_for(plan->kernel, isa, FMMD_DOUBLE, plan->options.inputs, outputs);
    *eval = (fmmd_evaluation){
        .plan = plan,
        .graph = graph,
        .foreign = foreign,
        .control = *control,
        .isa = isa,
        .context = {.kernel = plan->kernel,
                    .parameter = plan->parameter,
                    .unit = ldexp(1, ilogb(graph->tree.cubes[0].half_width)),
                    .in = fmmd_components_of(plan->kernel, loops->inputs, true),
                    .out = fmmd_components_of(plan->kernel, loops->outputs, false),
                    .rhs = rhs}};
    eval->workspace = fmmd_workspace_acquire(plan->engine, lay_out(eval, NULL));
    if (eval->workspace)
        lay_out(eval, eval->workspace);
    const fmmd_status status =
        fmmd_agree_on_memory(plan->comm, eval->workspace, "the workspace", error);
    if (status)
        fmmd_evaluation_close(eval);
    return status;
}

void fmmd_evaluation_close(fmmd_evaluation *eval)
{
    if (eval->workspace)
        fmmd_workspace_release(eval->plan->engine, eval->workspace);
    eval->workspace = NULL;
}

void fmmd_workspace_clear(const fmmd_evaluation *eval)
{
    enum { CHUNK = 1 << 15 };
    const fmmd_eval_context *context = &eval->context;
    const needs n = needs_of(eval);
    const size_t count = (size_t)context->rhs * context->out.count * context->targets.stride;
    memset(fmmd_my_scratch(eval)->sums, 0, n.sums);
    memset(fmmd_my_scratch(eval)->fields, 0, n.fields);
#pragma omp single nowait
    memset((void *)eval->zero, 0, n.size * n.real);
#pragma omp for
    for (size_t i = 0; i < count; i += CHUNK)
        memset(context->targets.out + i, 0, FMMD_MIN(CHUNK, count - i) * sizeof(double));
}
