#include "engine/passes/surfaces.h"

/* Boxes of one level that are collected, so that one matrix product serves them all. */
typedef struct surface_batch {
    const fmmd_evaluation *eval;
    const fmmd_scratch *scratch;
    const fmmd_interactions *interactions;
    const fmmd_surface_loop *loop;
    const fmmd_level_operators *ops;
    const fmmd_packed_surface *packed;
    char *expansions;
    int level;
    size_t values_bytes;
    int count;
    int32_t boxes[FMMD_BATCH];
    fmmd_span targets[FMMD_BATCH];
} surface_batch;

static surface_batch open_batch(const fmmd_evaluation *eval, int level, bool to_modes)
{
    const fmmd_arithmetic precision = eval->plan->tuning.far;
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
    const fmmd_eval_context *context = &eval->context;
    return (surface_batch){.eval = eval,
                           .scratch = fmmd_my_scratch(eval),
                           .interactions = fmmd_interactions_for(eval->isa, precision),
                           .loop = fmmd_surface_loop_for(
                               context->kernel, eval->isa, precision,
                               to_modes ? context->in.fields : context->out.fields, to_modes),
                           .ops = ops,
                           .packed = &ops->surface,
                           .expansions = to_modes ? eval->locals : eval->multipoles,
                           .level = level,
                           .values_bytes = ops->surface.values * fmmd_real_size(precision)};
}

static void *values_of(const surface_batch *batch, int member, int rhs)
{
    return batch->scratch->values +
           (size_t)(member * batch->eval->context.rhs + rhs) * batch->values_bytes;
}

void fmmd_convert(const fmmd_evaluation *eval, const fmmd_level_operators *ops, bool to_modes,
                  int count, void *const *values, void *const *expansions, bool add)
{
    const fmmd_multiplier *multiplier = fmmd_multiplier_for(eval->isa, ops->precision);
    const int n_folded = fmmd_folded_count(&ops->transform);
    void *folded[FMMD_BATCH];
    for (int b = 0; b < count; b++) {
        folded[b] =
            fmmd_my_scratch(eval)->folded + (size_t)b * n_folded * fmmd_real_size(ops->precision);
        if (to_modes)
            multiplier->fold_surface(&ops->transform, values[b], folded[b], false);
    }
    if (to_modes) {
        fmmd_multiply_each(eval, ops, FMMD_FROM_SURFACE, count, folded, ops->size, expansions, add);
        return;
    }
    fmmd_multiply_each(eval, ops, FMMD_TO_SURFACE, count, expansions, n_folded, folded, false);
    for (int b = 0; b < count; b++)
        multiplier->fold_surface(&ops->transform, values[b], folded[b], true);
}

static void multiply(const surface_batch *batch, bool to_modes)
{
    for (int rhs = 0; rhs < batch->eval->context.rhs && batch->count > 0; rhs++) {
        void *values[FMMD_BATCH], *expansions[FMMD_BATCH];
        for (int b = 0; b < batch->count; b++) {
            values[b] = values_of(batch, b, rhs);
            expansions[b] =
                fmmd_expansion(batch->eval, batch->expansions, batch->level, batch->boxes[b], rhs);
        }
        fmmd_convert(batch->eval, batch->ops, to_modes, batch->count, values, expansions, to_modes);
    }
}

static void flush_to_modes(surface_batch *batch)
{
    multiply(batch, true);
    batch->count = 0;
}

/* Expands the sources of some leaves about a box. */
static void add_to_modes(surface_batch *batch, int32_t box, const int32_t *leaves, int count)
{
    const fmmd_tree *tree = &batch->eval->graph->tree;
    const fmmd_eval_context *context = &batch->eval->context;
    for (int i = 0; i < count; i++)
        batch->interactions->collect(context, batch->loop, fmmd_frame_of(tree, box),
                                     tree->boxes[leaves[i]].sources, batch->packed,
                                     batch->scratch->fields, batch->scratch->interact);
    batch->interactions->drain(batch->scratch->fields, values_of(batch, batch->count, 0),
                               context->rhs * batch->packed->values);
    batch->boxes[batch->count++] = box;
    if (batch->count == FMMD_BATCH)
        flush_to_modes(batch);
}

static void flush_from_modes(surface_batch *batch)
{
    multiply(batch, false);
    for (int b = 0; b < batch->count; b++)
        batch->interactions->emit(&batch->eval->context, batch->loop,
                                  fmmd_frame_of(&batch->eval->graph->tree, batch->boxes[b]),
                                  batch->targets[b], batch->packed, values_of(batch, b, 0),
                                  batch->scratch->interact);
    batch->count = 0;
}

/* Evaluates a box's expansion at some targets. */
static void add_from_modes(surface_batch *batch, int32_t box, fmmd_span targets)
{
    batch->boxes[batch->count] = box;
    batch->targets[batch->count++] = targets;
    if (batch->count == FMMD_BATCH)
        flush_from_modes(batch);
}

static void visit_p2l(surface_batch *batch, int32_t index, const fmmd_box *box)
{
    const fmmd_list *x = &batch->eval->graph->lists.x;
    if (box->targets.count > 0 && fmmd_list_length(x, index) > 0)
        add_to_modes(batch, index, x->items + x->start[index], fmmd_list_length(x, index));
}

static void visit_m2p(surface_batch *batch, int32_t index, const fmmd_box *box)
{
    const fmmd_list *w = &batch->eval->graph->lists.w;
    for (int32_t i = w->start[index]; i < w->start[index + 1]; i++)
        add_from_modes(batch, w->items[i], box->targets);
}

/* Calls `visit` for each box. M2P visits the level above the expansions that it reads, since W
 * lists hold smaller boxes. The levels are independent, so there is only one barrier. */
static void visit_all(const fmmd_evaluation *eval, bool to_modes,
                      void (*visit)(surface_batch *, int32_t, const fmmd_box *))
{
    const fmmd_tree *tree = &eval->graph->tree;
    for (int level = eval->plan->tuning.top; level <= tree->depth; level++) {
        surface_batch batch = open_batch(eval, level, to_modes);
        const fmmd_blocks blocks = fmmd_blocks_of(eval, to_modes ? level : level - 1);
#pragma omp for schedule(dynamic) nowait
        for (int32_t b = 0; b < blocks.count; b++) {
            const fmmd_span block = fmmd_block(eval, blocks, b);
            for (int32_t i = block.first; i < fmmd_span_end(block); i++)
                visit(&batch, i, &tree->boxes[i]);
        }
        (to_modes ? flush_to_modes : flush_from_modes)(&batch);
    }
    fmmd_team_barrier(eval->team);
}

void fmmd_pass_p2l(const fmmd_evaluation *eval)
{
    visit_all(eval, true, visit_p2l);
    if (eval->foreign) {
        const fmmd_evaluation view = fmmd_foreign_view(eval);
        fmmd_pass_p2l(&view);
    }
}

void fmmd_pass_m2p(const fmmd_evaluation *eval)
{
    visit_all(eval, false, visit_m2p);
}
