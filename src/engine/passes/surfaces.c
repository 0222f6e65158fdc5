/* The four operators between particles and expansions. Each is a pair loop with one of a box's
 * surfaces, and a product between that surface and the modes:
 *
 *                   particles in the box    particles in a leaf beyond its neighbours
 *     to modes      P2M, outer surface      P2L, inner surface
 *     from modes    L2P, outer surface      M2P, inner surface
 */
#include "engine/passes/surfaces.h"

/* Boxes of one level that are collected, so that one matrix product serves them all. */
typedef struct surface_batch {
    const fmmd_evaluation *eval;
    const fmmd_scratch *scratch;
    const fmmd_interactions *interactions;
    const fmmd_surface_loop *loop;
    const fmmd_level_operators *ops;
    fmmd_side side;
    const fmmd_packed_surface *packed;
    char *expansions;
    int level;
    size_t values_bytes;
    int count;
    int32_t boxes[FMMD_BATCH];
    fmmd_span targets[FMMD_BATCH];
} surface_batch;

static surface_batch open_batch(const fmmd_evaluation *eval, int level, fmmd_side side,
                                bool to_modes)
{
    const fmmd_arithmetic precision = eval->plan->tuning.far;
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
    const fmmd_eval_context *context = &eval->context;
    return (surface_batch){
        .eval = eval,
        .scratch = fmmd_my_scratch(eval),
        .interactions = fmmd_interactions_for(eval->isa, precision),
        .loop =
            fmmd_surface_loop_for(context->kernel, eval->isa, precision,
                                  to_modes ? context->in.fields : context->out.fields, to_modes),
        .ops = ops,
        .side = side,
        .packed = &ops->surfaces[side],
        .expansions = to_modes == (side == FMMD_OUTER) ? eval->multipoles : eval->locals,
        .level = level,
        .values_bytes = ops->surfaces[side].values * fmmd_real_size(precision)};
}

static void *values_of(const surface_batch *batch, int member, int rhs)
{
    return batch->scratch->values +
           (size_t)(member * batch->eval->context.rhs + rhs) * batch->values_bytes;
}

void fmmd_convert(const fmmd_evaluation *eval, const fmmd_level_operators *ops, fmmd_side side,
                  bool to_modes, int count, void *const *values, void *const *expansions, bool add)
{
    const fmmd_multiplier *multiplier =
        fmmd_multiplier_for(eval->isa, eval->plan->operators->spec.precision);
    const fmmd_scratch *scratch = fmmd_my_scratch(eval);
    const fmmd_parity_transform *transform = &ops->transforms[side];
    const int n_folded = fmmd_folded_count(transform), rows = to_modes ? ops->size : n_folded;
    const size_t folded_bytes = n_folded * fmmd_real_size(eval->plan->operators->spec.precision);
    fmmd_batch batch;
    batch.count = count;
    for (int b = 0; b < count; b++) {
        char *folded = scratch->folded + b * folded_bytes;
        if (to_modes)
            multiplier->fold_surface(transform, values[b], folded, false);
        batch.inputs[b][0] = to_modes ? folded : expansions[b];
        batch.sums[b] = scratch->sums + (size_t)b * rows * FMMD_SUM_BYTES;
    }
    multiplier->multiply(&ops->products[(to_modes ? FMMD_FROM_SURFACE : FMMD_TO_SURFACE) + side],
                         &batch, scratch->panel);
    for (int b = 0; b < count; b++) {
        multiplier->settle(batch.sums[b], rows, to_modes ? expansions[b] : scratch->folded, add);
        if (!to_modes)
            multiplier->fold_surface(transform, values[b], scratch->folded, true);
    }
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
        fmmd_convert(batch->eval, batch->ops, batch->side, to_modes, batch->count, values,
                     expansions, to_modes && batch->side == FMMD_INNER);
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

static void visit_p2m(surface_batch *batch, int32_t index, const fmmd_box *box)
{
    if (!box->children && box->sources.count > 0)
        add_to_modes(batch, index, &index, 1);
}

static void visit_p2l(surface_batch *batch, int32_t index, const fmmd_box *box)
{
    const fmmd_list *x = &batch->eval->graph->lists.x;
    if (box->targets.count > 0 && fmmd_list_length(x, index) > 0)
        add_to_modes(batch, index, x->items + x->start[index], fmmd_list_length(x, index));
}

static void visit_l2p(surface_batch *batch, int32_t index, const fmmd_box *box)
{
    if (!box->children && box->targets.count > 0)
        add_from_modes(batch, index, box->targets);
}

static void visit_m2p(surface_batch *batch, int32_t index, const fmmd_box *box)
{
    const fmmd_list *w = &batch->eval->graph->lists.w;
    for (int32_t i = w->start[index]; i < w->start[index + 1]; i++)
        add_from_modes(batch, w->items[i], box->targets);
}

/* Calls `visit` for each box that works with expansions `finer` levels below its own: 1 for M2P,
 * whose W lists hold smaller boxes, and otherwise 0. The levels are independent, so there is only
 * one barrier. */
static void visit_all(const fmmd_evaluation *eval, fmmd_side side, bool to_modes, int finer,
                      void (*visit)(surface_batch *, int32_t, const fmmd_box *))
{
    const fmmd_tree *tree = &eval->graph->tree;
    for (int level = eval->plan->tuning.top; level <= tree->depth; level++) {
        surface_batch batch = open_batch(eval, level, side, to_modes);
        const fmmd_blocks blocks = fmmd_blocks_of(eval, level - finer);
#pragma omp for schedule(dynamic) nowait
        for (int32_t b = 0; b < blocks.count; b++) {
            const fmmd_span block = fmmd_block(eval, blocks, b);
            for (int32_t i = block.first; i < fmmd_span_end(block); i++)
                visit(&batch, i, &tree->boxes[i]);
        }
        (to_modes ? flush_to_modes : flush_from_modes)(&batch);
    }
#pragma omp barrier
}

void fmmd_pass_p2m(const fmmd_evaluation *eval)
{
    visit_all(eval, FMMD_OUTER, true, 0, visit_p2m);
}

void fmmd_pass_p2l(const fmmd_evaluation *eval)
{
    visit_all(eval, FMMD_INNER, true, 0, visit_p2l);
    if (eval->foreign) {
        const fmmd_evaluation view = fmmd_foreign_view(eval);
        fmmd_pass_p2l(&view);
    }
}

void fmmd_pass_l2p(const fmmd_evaluation *eval)
{
    visit_all(eval, FMMD_OUTER, false, 0, visit_l2p);
}

void fmmd_pass_m2p(const fmmd_evaluation *eval)
{
    visit_all(eval, FMMD_INNER, false, 1, visit_m2p);
}
