/* The layout of a workspace. lay_out runs twice: once to measure the block, and once to divide
 * it. */
#include "engine/passes/workspace.h"

#include "base/memory.h"
#include "engine/passes/convolutions.h"
#include "engine/passes/far_images.h"
#include "engine/passes/polynomials.h"

#include <math.h>
#include <string.h>

/* Hands out the parts of a block. Without a block it only measures them. */
typedef struct arena {
    char *block;
    size_t used;
} arena;

static void *take(arena *memory, size_t bytes)
{
    size_t start = memory->used;
    memory->used += fmmd_round_up(bytes, FMMD_ALIGNMENT);
    return memory->block ? memory->block + start : NULL;
}

/* The sizes of a thread's scratch, each the largest of any level. */
typedef struct scratch_sizes {
    size_t real;         /* the bytes of one number of the operators */
    size_t size, values; /* the numbers in an expansion, and on a surface */
    size_t rows;    /* the most that any product has, and the most columns of one with no images */
    size_t moments; /* the bytes that the loops of kernels/moments.h need */
    size_t sums, fields, convolve; /* the bytes of those members of fmmd_scratch */
} scratch_sizes;

enum { MOST_FAR_RHS = FMMD_MAX((int)FMMD_MAX_BATCH, (int)FMMD_MAX_COPIES) };

static scratch_sizes scratch_sizes_of(const fmmd_evaluation *eval)
{
    const fmmd_operators *operators = eval->plan->operators;
    scratch_sizes sizes = {.real = operators ? fmmd_real_size(operators->spec.precision) : 0};
    for (int level = eval->plan->tuning.top; operators && level <= eval->graph->tree.depth;
         level++) {
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        sizes.size = FMMD_MAX(sizes.size, (size_t)ops->size);
        sizes.convolve =
            FMMD_MAX(sizes.convolve,
                     fmmd_convolve_scratch_bytes(&ops->convolution, operators->spec.precision));
        sizes.moments = FMMD_MAX(sizes.moments, fmmd_polynomial_scratch_bytes(eval, ops));
        sizes.values = FMMD_MAX(sizes.values, (size_t)FMMD_MAX(ops->surface.values,
                                                               fmmd_folded_count(&ops->transform)));
        sizes.rows = FMMD_MAX(sizes.rows,
                              (size_t)FMMD_MAX(ops->polynomials.count, FMMD_CLASSES * ops->size));
    }
    sizes.rows = FMMD_MAX(sizes.rows, sizes.values);
    sizes.sums = FMMD_MAX(FMMD_BLOCK * sizes.size, FMMD_BATCH * sizes.rows) *
                 fmmd_isa_repeated_bytes(eval->isa);
    sizes.fields = MOST_FAR_RHS * sizes.values * sizeof(double);
    return sizes;
}

static void lay_out_far(fmmd_evaluation *eval, arena *memory, size_t foreign_stride)
{
    fmmd_eval_context *context = &eval->far.context;
    context->sources = eval->context.sources;
    context->targets = eval->context.targets;
    eval->far.strengths = eval->strengths;
    eval->far.foreign_strengths = eval->foreign_strengths;
    if (!eval->plan->kernel->has_copies)
        return;
    const size_t row = eval->plan->tuning.sums_directly ? 0 : eval->copies.count * sizeof(double);
    context->sources.in = eval->far.strengths =
        take(memory, row * context->in.count * context->sources.stride);
    eval->far.foreign_strengths = take(memory, row * context->in.count * foreign_stride);
    context->targets.out = take(memory, row * context->out.count * context->targets.stride);
}

static size_t lay_out(fmmd_evaluation *eval, char *block)
{
    const fmmd_tree *tree = &eval->graph->tree;
    const scratch_sizes sizes = scratch_sizes_of(eval);
    const size_t rhs = eval->context.rhs;
    fmmd_eval_context *context = &eval->context;
    arena memory = {block, 0};

    eval->strengths =
        take(&memory, rhs * context->in.count * tree->sources.stride * sizeof(double));
    context->sources =
        (fmmd_particles){tree->sources.xyz, eval->strengths, NULL, tree->sources.stride};
    context->targets = (fmmd_particles){tree->targets.xyz, NULL, NULL, tree->targets.stride};
    context->targets.out =
        take(&memory, rhs * context->out.count * tree->targets.stride * sizeof(double));

    const size_t foreign_stride = eval->foreign ? eval->foreign->tree.sources.stride : 0;
    eval->foreign_strengths =
        take(&memory, rhs * context->in.count * foreign_stride * sizeof(double));

    lay_out_far(eval, &memory, foreign_stride);
    const size_t far_rhs = fmmd_far_rhs(eval);
    const size_t components[FMMD_GROUP_KINDS] = {eval->far.context.in.count,
                                                 context->kernel->translation->dimension};
    for (int kind = 0; kind < FMMD_GROUP_KINDS; kind++)
        eval->distant_strengths[kind] =
            take(&memory, far_rhs * components[kind] * eval->plan->distant.points[kind].stride *
                              sizeof(double));

    const fmmd_images *images = &eval->plan->images;
    const size_t image_bytes = rhs * eval->image_in.count * sizeof(double); /* for one point */
    eval->image_strengths = take(&memory, images->graph.tree.sources.stride * image_bytes);
    eval->originals[FMMD_SENT] = take(&memory, images->originals.totals[FMMD_SENT] * image_bytes);
    eval->originals[FMMD_RECEIVED] =
        take(&memory, eval->plan->comm ? images->originals.totals[FMMD_RECEIVED] * image_bytes : 0);
    eval->far_space = take(&memory, fmmd_far_images_bytes(eval->plan));
    const fmmd_foreign *foreign = eval->plan->foreign;
    eval->exchange_space = take(&memory, foreign ? foreign->space(foreign, eval) : 0);

    eval->rhs_bytes = 0;
    for (int level = eval->plan->tuning.top; eval->plan->operators && level <= tree->depth;
         level++) {
        size_t boxes = (size_t)(tree->level_start[level + 1] - tree->level_start[level]) +
                       fmmd_image_boxes_at(images, level);
        eval->level_offset[level] = eval->rhs_bytes;
        eval->rhs_bytes += boxes * fmmd_operators_at(eval->plan, level)->size * sizes.real;
    }
    eval->multipoles = take(&memory, far_rhs * eval->rhs_bytes);
    eval->locals = take(&memory, far_rhs * eval->rhs_bytes);
    eval->small_multipoles =
        take(&memory, eval->plan->tuning.is_mixed ? far_rhs * eval->rhs_bytes / 2 : 0);
    eval->zero = take(&memory, sizes.size * sizes.real);

    size_t interact = 0;
    for (fmmd_arithmetic p = 0; p < FMMD_ARITHMETIC_COUNT; p++)
        interact = FMMD_MAX(interact, fmmd_interactions_for(eval->isa, p)->scratch_bytes);
    eval->scratch = take(&memory, eval->control.threads * sizeof *eval->scratch);
    for (int t = 0; t < eval->control.threads; t++) {
        fmmd_scratch scratch;
        scratch.interact = take(&memory, FMMD_MAX(interact + sizes.fields, sizes.moments));
        scratch.panel = take(
            &memory, FMMD_BATCH * FMMD_MAX(FMMD_MAX_IMAGES * sizes.size, sizes.rows) * sizes.real);
        scratch.sums = take(&memory, sizes.sums);
        scratch.fields = take(&memory, sizes.fields);
        scratch.values = take(
            &memory, FMMD_BATCH * FMMD_MAX(MOST_FAR_RHS * sizes.values, sizes.rows) * sizes.real);
        scratch.folded = take(&memory, FMMD_BATCH * sizes.values * sizes.real);
        scratch.points = take(&memory, 3 * sizes.values * sizeof(double));
        scratch.cells =
            take(&memory, sizes.size ? (size_t)FMMD_BLOCK * FMMD_CELLS * sizeof(void *) : 0);
        scratch.convolve = take(&memory, sizes.convolve);
        scratch.progress = take(&memory, sizeof *scratch.progress);
        if (block)
            eval->scratch[t] = scratch;
    }
    return memory.used;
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
        .image_in = fmmd_components_of(
            plan->kernel, loops->inputs | fmmd_first(plan->kernel->info->inputs), true),
        .context = {.kernel = plan->kernel,
                    .parameter = plan->parameter,
                    .unit = ldexp(1, ilogb(graph->tree.cubes[0].half_width)),
                    .coincidence = plan->cell.coincidence,
                    .in = fmmd_components_of(plan->kernel, loops->inputs, true),
                    .out = fmmd_components_of(plan->kernel, loops->outputs, false),
                    .rhs = plan->kernel->has_copies ? 1 : rhs},
        .copies = fmmd_copies_for(plan->kernel, plan->options.inputs, outputs)};
    eval->far.context = eval->context;
    const fmmd_kernel *base = plan->kernel->base;
    if (base) {
        loops =
            fmmd_near_loops_for(base, isa, FMMD_DOUBLE, eval->copies.inputs, eval->copies.outputs);
        eval->far.context.kernel = base;
        eval->far.context.parameter.softness = 0;
        eval->far.context.in = fmmd_components_of(base, loops->inputs, true);
        eval->far.context.out = fmmd_components_of(base, loops->outputs, false);
    }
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

static void clear_results(const fmmd_eval_context *context, int rhs)
{
    enum { CHUNK = 1 << 15 };
    const size_t count = (size_t)rhs * context->out.count * context->targets.stride;
#pragma omp for nowait
    for (size_t i = 0; i < count; i += CHUNK)
        memset(context->targets.out + i, 0, FMMD_MIN(CHUNK, count - i) * sizeof(double));
}

void fmmd_workspace_clear(const fmmd_evaluation *eval)
{
    const scratch_sizes sizes = scratch_sizes_of(eval);
    memset(fmmd_my_scratch(eval)->sums, 0, sizes.sums);
    memset(fmmd_my_scratch(eval)->fields, 0, sizes.fields);
#pragma omp single nowait
    memset((void *)eval->zero, 0, sizes.size * sizes.real);
    clear_results(&eval->context, eval->context.rhs);
    if (eval->plan->kernel->has_copies && !eval->plan->tuning.sums_directly)
        clear_results(&eval->far.context, eval->copies.count);
    fmmd_team_barrier(eval->team);
}
