#include "engine/passes/leaves.h"

#include "engine/passes/polynomials.h"
#include "kernels/prefetch.h"

/* Leaves of one level that are collected, so that one matrix product serves them all. */
typedef struct leaf_batch {
    const fmmd_evaluation *eval;
    const fmmd_level_operators *ops;
    int level, count;
    int32_t leaves[FMMD_BATCH];
    void *terms[FMMD_BATCH]; /* each leaf's moments or coefficients */
} leaf_batch;

/* The box whose points are fetched while a leaf is worked on. */
static const fmmd_box *box_ahead(const leaf_batch *batch, int32_t leaf)
{
    enum { AHEAD = 2 };
    const fmmd_tree *tree = &batch->eval->graph->tree;
    return &tree->boxes[FMMD_MIN(leaf + AHEAD, tree->n_boxes - 1)];
}

static void p2m_batch(const leaf_batch *batch, int rhs)
{
    const fmmd_evaluation *eval = batch->eval;
    const fmmd_tree *tree = &eval->graph->tree;
    void *multipoles[FMMD_BATCH];
    for (int b = 0; b < batch->count; b++) {
        const int32_t leaf = batch->leaves[b];
        fmmd_prefetch_sources(&eval->context, box_ahead(batch, leaf)->sources);
        fmmd_take_moments(eval, batch->ops, fmmd_frame_of(tree, leaf), tree->boxes[leaf].sources,
                          rhs, batch->terms[b]);
        multipoles[b] = fmmd_expansion(eval, eval->multipoles, batch->level, leaf, rhs);
    }
    fmmd_multiply_each(eval, batch->ops, FMMD_FROM_MOMENTS, batch->count, batch->terms,
                       batch->ops->size, multipoles, false);
}

static void l2p_batch(const leaf_batch *batch, int rhs)
{
    const fmmd_evaluation *eval = batch->eval;
    const fmmd_tree *tree = &eval->graph->tree;
    void *locals[FMMD_BATCH];
    for (int b = 0; b < batch->count; b++)
        locals[b] = fmmd_expansion(eval, eval->locals, batch->level, batch->leaves[b], rhs);
    fmmd_multiply_each(eval, batch->ops, FMMD_TO_COEFFICIENTS, batch->count, locals,
                       batch->ops->polynomials.count, batch->terms, false);
    for (int b = 0; b < batch->count; b++) {
        fmmd_prefetch_targets(&eval->context, box_ahead(batch, batch->leaves[b])->targets);
        fmmd_evaluate_polynomial(eval, batch->ops, fmmd_frame_of(tree, batch->leaves[b]),
                                 tree->boxes[batch->leaves[b]].targets, rhs, batch->terms[b]);
    }
}

static void flush(leaf_batch *batch, bool upward)
{
    for (int rhs = 0; rhs < batch->eval->context.rhs && batch->count > 0; rhs++)
        (upward ? p2m_batch : l2p_batch)(batch, rhs);
    batch->count = 0;
}

/* Takes the leaves with sources if `upward`, and otherwise those with targets. The levels are
 * independent, so there is only one barrier. */
static void visit_leaves(const fmmd_evaluation *eval, bool upward)
{
    const fmmd_tree *tree = &eval->graph->tree;
    for (int level = eval->plan->tuning.top; level <= tree->depth; level++) {
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        leaf_batch batch = {eval, ops, .level = level};
        for (size_t b = 0; b < FMMD_BATCH; b++)
            batch.terms[b] = fmmd_my_scratch(eval)->values +
                             b * ops->polynomials.count * fmmd_real_size(ops->precision);
        const fmmd_blocks blocks = fmmd_blocks_of(eval, level);
#pragma omp for schedule(dynamic) nowait
        for (int32_t b = 0; b < blocks.count; b++) {
            const fmmd_span block = fmmd_block(eval, blocks, b);
            for (int32_t i = block.first; i < fmmd_span_end(block); i++) {
                const fmmd_box *box = &tree->boxes[i];
                if (!box->children && (upward ? box->sources : box->targets).count > 0)
                    batch.leaves[batch.count++] = i;
                if (batch.count == FMMD_BATCH)
                    flush(&batch, upward);
            }
        }
        flush(&batch, upward);
    }
    fmmd_team_barrier(eval->team);
}

void fmmd_pass_p2m(const fmmd_evaluation *eval)
{
    visit_leaves(eval, true);
}

void fmmd_pass_l2p(const fmmd_evaluation *eval)
{
    visit_leaves(eval, false);
}
