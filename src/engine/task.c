/* Laying out a task's workspace, and running the passes in it. */
#include "engine/task.h"

#include "base/clock.h"
#include "base/memory.h"
#include "engine/convolutions.h"
#include "engine/peers.h"

#include <math.h>
#include <omp.h>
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
    for (int level = task->plan->top; operators && level <= task->graph->tree.depth; level++) {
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

    const fmmd_peers *peers = task->plan->peers;
    task->exchange_space = carve(&c, peers ? peers->exchange_bytes(peers, task) : 0);

    task->rhs_bytes = 0;
    for (int level = task->plan->top; task->plan->operators && level <= tree->depth; level++) {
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
    const fmmd_status status = fmmd_agree(
        plan, task->workspace ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the workspace"), error);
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

const fmmd_scratch *fmmd_my_scratch(const fmmd_task *task)
{
    return &task->scratch[omp_get_thread_num()];
}

fmmd_blocks fmmd_blocks_of(const fmmd_task *task, int level)
{
    enum { SMALLEST = 4 * FMMD_BATCH, BLOCKS_PER_THREAD = 4 };
    const int32_t *start = &task->graph->tree.level_start[level], boxes = start[1] - start[0];
    int32_t size = (boxes / (BLOCKS_PER_THREAD * task->control.threads * SMALLEST) + 1) * SMALLEST;
    /* The partial sums of a block are to stay in the L2 cache, beside its sources and a product. */
    const int rank = fmmd_stage_at(task->plan, FMMD_MAX(level, task->plan->top))->size;
    size = FMMD_MIN(size, rank <= 64 ? FMMD_BLOCK : FMMD_BLOCK / 2);
    return (fmmd_blocks){start[0], start[1], size, (boxes + size - 1) / size};
}

fmmd_span fmmd_block(const fmmd_task *task, fmmd_blocks blocks, int32_t index)
{
    int32_t first = blocks.first + index * blocks.size;
    return (fmmd_span){
        first, fmmd_cancelled(&task->control) ? 0 : FMMD_MIN(blocks.size, blocks.end - first)};
}

static void clear(const fmmd_task *task)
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

static void timed(fmmd_task *task, int operator, void (*pass)(const fmmd_task *))
{
    double start = fmmd_now();
    pass(task);
    if (omp_get_thread_num() == 0)
        task->seconds[operator] += fmmd_now() - start;
}

/* The thread that made the call does the talking. */
static void exchange(const fmmd_task *task, fmmd_moment moment)
{
    if (!task->halo)
        return;
#pragma omp master
    task->plan->peers->exchange(task->plan->peers, task, moment);
#pragma omp barrier
}

/* A pass over the sources of other ranks. */
static void timed_in_halo(fmmd_task *task, int operator, void (*pass)(const fmmd_task *))
{
    if (!task->halo)
        return;
#pragma omp barrier
    fmmd_task view = *task;
    const fmmd_cloud *sources = &task->halo->tree.sources;
    view.graph = task->halo;
    view.physics.sources =
        (fmmd_particles){sources->xyz, task->halo_strengths, NULL, sources->stride};
    timed(&view, operator, pass);
#pragma omp master
    task->seconds[operator] = view.seconds[operator];
}

/* Among peers, the near field comes early, to fill the time that their messages take. */
static void run_passes(fmmd_task *task)
{
    const bool has_far_field = task->plan->operators;
    const bool has_distant_field = task->plan->distant.all_pairs > 0;
    exchange(task, FMMD_STRENGTHS_READY);
    if (has_far_field) {
        timed(task, FMMD_P2M, fmmd_pass_p2m); /* Upward. */
        timed(task, FMMD_M2M, fmmd_pass_m2m);
    }
    if (has_distant_field)
        timed(task, FMMD_M2P, fmmd_pass_distant_sources);
    exchange(task, FMMD_MULTIPOLES_READY);
    if (task->halo)
        timed(task, FMMD_P2P, fmmd_pass_p2p);
    exchange(task, FMMD_HALO_NEEDED);
    if (has_far_field) {
        timed(task, FMMD_M2L, fmmd_pass_m2l); /* Across. */
        timed(task, FMMD_P2L, fmmd_pass_p2l);
        timed_in_halo(task, FMMD_P2L, fmmd_pass_p2l);
    }
    if (has_distant_field)
        timed(task, FMMD_M2P, fmmd_pass_distant_targets);
    if (has_far_field) {
        timed(task, FMMD_L2L, fmmd_pass_l2l); /* Downward. */
        timed(task, FMMD_L2P, fmmd_pass_l2p);
        timed(task, FMMD_M2P, fmmd_pass_m2p);
    }
    (task->halo ? timed_in_halo : timed)(task, FMMD_P2P, fmmd_pass_p2p);
    exchange(task, FMMD_PASSES_DONE);
}

fmmd_status fmmd_task_evaluate(fmmd_task *task, fmmd_error *error)
{
    const fmmd_plan *plan = task->plan;
#pragma omp parallel num_threads(task->control.threads)
    {
        unsigned mode = fmmd_float_mode_enter();
        clear(task);
        if (!plan->sums_directly)
            run_passes(task);
        fmmd_float_mode_leave(mode);
    }
    if (plan->sums_directly) {
        double start = fmmd_now();
        FMMD_TRY(fmmd_whole_direct_sum(task, task->physics.targets, task->graph->tree.targets.count,
                                       FMMD_IN_FLOAT64, error));
        task->seconds[FMMD_P2P] += fmmd_now() - start;
    }
    return fmmd_agree(plan, fmmd_check_cancelled(&task->control, error), error);
}
