/* The four operators between particles and expansions. Each is a pair loop with one of a box's
 * surfaces, and a product between that surface and the modes:
 *
 *                   particles in the box    particles in a leaf beyond its neighbours
 *     to modes      P2M, outer surface      P2L, inner surface
 *     from modes    L2P, outer surface      M2P, inner surface
 */
#include "engine/passes/surfaces.h"

/* Boxes of one level that wait for their product. */
typedef struct station {
    const fmmd_task *task;
    const fmmd_scratch *scratch;
    const fmmd_interactions *interactions;
    const fmmd_surface_loop *loop;
    const fmmd_stage *stage;
    fmmd_side side;
    const fmmd_shell *shell;
    char *expansions;
    int level;
    size_t values_bytes;
    int count;
    int32_t boxes[FMMD_BATCH];
    fmmd_span targets[FMMD_BATCH];
} station;

static station open_station(const fmmd_task *task, int level, fmmd_side side, bool to_modes)
{
    const fmmd_arithmetic precision = task->plan->tuning.far;
    const fmmd_stage *stage = fmmd_stage_at(task->plan, level);
    const fmmd_physics *physics = &task->physics;
    return (station){
        .task = task,
        .scratch = fmmd_my_scratch(task),
        .interactions = fmmd_interactions_for(task->isa, precision),
        .loop =
            fmmd_surface_loop_for(physics->kernel, task->isa, precision,
                                  to_modes ? physics->in.fields : physics->out.fields, to_modes),
        .stage = stage,
        .side = side,
        .shell = &stage->shells[side],
        .expansions = to_modes == (side == FMMD_OUTER) ? task->multipoles : task->locals,
        .level = level,
        .values_bytes = stage->shells[side].values * fmmd_real_size(precision)};
}

static void *values_of(const station *s, int member, int rhs)
{
    return s->scratch->values + (size_t)(member * s->task->physics.rhs + rhs) * s->values_bytes;
}

void fmmd_convert(const fmmd_task *task, const fmmd_stage *stage, fmmd_side side, bool to_modes,
                  int count, void *const *values, void *const *expansions, bool add)
{
    const fmmd_multiplier *multiplier =
        fmmd_multiplier_for(task->isa, task->plan->operators->recipe.precision);
    const fmmd_scratch *scratch = fmmd_my_scratch(task);
    const fmmd_folding *folding = &stage->foldings[side];
    const int n_folded = fmmd_folded_count(folding), rows = to_modes ? stage->size : n_folded;
    const size_t folded_bytes = n_folded * fmmd_real_size(task->plan->operators->recipe.precision);
    fmmd_batch batch;
    batch.count = count;
    for (int b = 0; b < count; b++) {
        char *folded = scratch->folded + b * folded_bytes;
        if (to_modes)
            multiplier->fold_surface(folding, values[b], folded, false);
        batch.inputs[b][0] = to_modes ? folded : expansions[b];
        batch.sums[b] = scratch->sums + (size_t)b * rows * FMMD_SUM_BYTES;
    }
    multiplier->multiply(&stage->products[(to_modes ? FMMD_FROM_SURFACE : FMMD_TO_SURFACE) + side],
                         &batch, scratch->panel);
    for (int b = 0; b < count; b++) {
        multiplier->settle(batch.sums[b], rows, to_modes ? expansions[b] : scratch->folded, add);
        if (!to_modes)
            multiplier->fold_surface(folding, values[b], scratch->folded, true);
    }
}

static void multiply(const station *s, bool to_modes)
{
    for (int rhs = 0; rhs < s->task->physics.rhs && s->count > 0; rhs++) {
        void *values[FMMD_BATCH], *expansions[FMMD_BATCH];
        for (int b = 0; b < s->count; b++) {
            values[b] = values_of(s, b, rhs);
            expansions[b] = fmmd_expansion(s->task, s->expansions, s->level, s->boxes[b], rhs);
        }
        fmmd_convert(s->task, s->stage, s->side, to_modes, s->count, values, expansions,
                     to_modes && s->side == FMMD_INNER);
    }
}

static void flush_to_modes(station *s)
{
    multiply(s, true);
    s->count = 0;
}

/* Expands the sources of some leaves about a box. */
static void add_to_modes(station *s, int32_t box, const int32_t *leaves, int count)
{
    const fmmd_tree *tree = &s->task->graph->tree;
    const fmmd_physics *physics = &s->task->physics;
    for (int i = 0; i < count; i++)
        s->interactions->collect(physics, s->loop, fmmd_frame_of(tree, box),
                                 tree->boxes[leaves[i]].sources, s->shell, s->scratch->fields,
                                 s->scratch->interact);
    s->interactions->drain(s->scratch->fields, values_of(s, s->count, 0),
                           physics->rhs * s->shell->values);
    s->boxes[s->count++] = box;
    if (s->count == FMMD_BATCH)
        flush_to_modes(s);
}

static void flush_from_modes(station *s)
{
    multiply(s, false);
    for (int b = 0; b < s->count; b++)
        s->interactions->emit(&s->task->physics, s->loop,
                              fmmd_frame_of(&s->task->graph->tree, s->boxes[b]), s->targets[b],
                              s->shell, values_of(s, b, 0), s->scratch->interact);
    s->count = 0;
}

/* Evaluates a box's expansion at some targets. */
static void add_from_modes(station *s, int32_t box, fmmd_span targets)
{
    s->boxes[s->count] = box;
    s->targets[s->count++] = targets;
    if (s->count == FMMD_BATCH)
        flush_from_modes(s);
}

static void visit_p2m(station *s, int32_t index, const fmmd_box *box)
{
    if (!box->children && box->sources.count > 0)
        add_to_modes(s, index, &index, 1);
}

static void visit_p2l(station *s, int32_t index, const fmmd_box *box)
{
    const fmmd_list *x = &s->task->graph->lists.x;
    if (box->targets.count > 0 && fmmd_list_length(x, index) > 0)
        add_to_modes(s, index, x->items + x->start[index], fmmd_list_length(x, index));
}

static void visit_l2p(station *s, int32_t index, const fmmd_box *box)
{
    if (!box->children && box->targets.count > 0)
        add_from_modes(s, index, box->targets);
}

static void visit_m2p(station *s, int32_t index, const fmmd_box *box)
{
    const fmmd_list *w = &s->task->graph->lists.w;
    for (int32_t i = w->start[index]; i < w->start[index + 1]; i++)
        add_from_modes(s, w->items[i], box->targets);
}

/* Visits every box whose expansions, `finer` levels below it, exist. No level waits for another. */
static void visit_all(const fmmd_task *task, fmmd_side side, bool to_modes, int finer,
                      void (*visit)(station *, int32_t, const fmmd_box *))
{
    const fmmd_tree *tree = &task->graph->tree;
    for (int level = task->plan->tuning.top; level <= tree->depth; level++) {
        station s = open_station(task, level, side, to_modes);
        const fmmd_blocks blocks = fmmd_blocks_of(task, level - finer);
#pragma omp for schedule(dynamic) nowait
        for (int32_t b = 0; b < blocks.count; b++) {
            const fmmd_span block = fmmd_block(task, blocks, b);
            for (int32_t i = block.first; i < fmmd_span_end(block); i++)
                visit(&s, i, &tree->boxes[i]);
        }
        (to_modes ? flush_to_modes : flush_from_modes)(&s);
    }
#pragma omp barrier
}

void fmmd_pass_p2m(const fmmd_task *task)
{
    visit_all(task, FMMD_OUTER, true, 0, visit_p2m);
}

void fmmd_pass_p2l(const fmmd_task *task)
{
    visit_all(task, FMMD_INNER, true, 0, visit_p2l);
    if (task->halo) {
        const fmmd_task view = fmmd_foreign_view(task);
        fmmd_pass_p2l(&view);
    }
}

void fmmd_pass_l2p(const fmmd_task *task)
{
    visit_all(task, FMMD_OUTER, false, 0, visit_l2p);
}

void fmmd_pass_m2p(const fmmd_task *task)
{
    visit_all(task, FMMD_INNER, false, 1, visit_m2p);
}
