/* The three operators between expansions. Each sums mirror images through one product, for a block
 * of boxes at a time, so that the product stays in cache. */
#include "engine/passes/translations.h"

#include "base/memory.h"
#include "engine/passes/convolutions.h"

#include <string.h>

/* A block of boxes that receive, for one right-hand side. Box i has place i in the scratch sums. */
typedef struct receiver {
    const fmmd_evaluation *eval;
    const fmmd_scratch *scratch;
    const fmmd_multiplier *multiplier;
    int level, rhs, size;
    int count;
    int32_t boxes[FMMD_BLOCK];
    fmmd_batch batch;
} receiver;

static void flush(receiver *r, const fmmd_product *product)
{
    if (r->batch.count > 0)
        r->multiplier->multiply(product, &r->batch, r->scratch->panel);
    r->batch.count = 0;
}

/* Where to put the images of the next member. */
static const void **next_images(receiver *r)
{
    return r->batch.inputs[r->batch.count];
}

static void submit(receiver *r, const fmmd_product *product, int place)
{
    r->batch.sums[r->batch.count++] = r->scratch->sums + (size_t)place * r->size * FMMD_SUM_BYTES;
    if (r->batch.count == FMMD_BATCH)
        flush(r, product);
}

static void settle(const receiver *r, char *expansions, bool add)
{
    for (int i = 0; i < r->count; i++)
        r->multiplier->settle(r->scratch->sums + (size_t)i * r->size * FMMD_SUM_BYTES, r->size,
                              fmmd_expansion(r->eval, expansions, r->level, r->boxes[i], r->rhs),
                              add);
}

static const fmmd_product *product_at(const receiver *r, int level, int which)
{
    return &fmmd_operators_at(r->eval->plan, level)->products[which];
}

static void receive_from_children(receiver *r)
{
    const fmmd_evaluation *eval = r->eval;
    const fmmd_box *boxes = eval->graph->tree.boxes;
    const fmmd_product *product = product_at(r, r->level, FMMD_FROM_CHILDREN);
    for (int i = 0; i < r->count; i++) {
        const void **images = next_images(r);
        int32_t child = boxes[r->boxes[i]].first_child;
        for (int octant = 0; octant < 8; octant++) {
            bool exists = boxes[r->boxes[i]].children >> octant & 1;
            images[7 - octant] =
                exists && boxes[child].sources.count > 0
                    ? fmmd_expansion(eval, eval->multipoles, r->level + 1, child, r->rhs)
                    : eval->zero;
            child += exists;
        }
        submit(r, product, i);
    }
    flush(r, product);
    settle(r, eval->multipoles, false);
}

static void receive_from_parent(receiver *r)
{
    const fmmd_evaluation *eval = r->eval;
    const fmmd_product *product = product_at(r, r->level - 1, FMMD_TO_CHILD);
    for (int i = 0; i < r->count; i++) {
        const fmmd_box *box = &eval->graph->tree.boxes[r->boxes[i]];
        const void **images = next_images(r);
        for (int m = 0; m < 8; m++)
            images[m] = eval->zero;
        images[7 - box->octant] =
            fmmd_expansion(eval, eval->locals, r->level - 1, box->parent, r->rhs);
        submit(r, product, i);
    }
    flush(r, product);
    settle(r, eval->locals, true);
}

/* Points each box at its own cell in a table of the multipoles around its parent. */
static void locate(const receiver *r, const void **centres[FMMD_BLOCK])
{
    const fmmd_evaluation *eval = r->eval;
    const fmmd_box *boxes = eval->graph->tree.boxes;
    const int32_t first = eval->graph->tree.level_start[r->level];
    const char *multipoles = fmmd_expansion(eval, eval->multipoles, r->level, first, r->rhs);
    const size_t bytes = r->size * fmmd_real_size(eval->plan->operators->spec.precision);
    const void **table = NULL;
    for (int i = 0; i < r->count; i++) {
        const fmmd_box *box = &boxes[r->boxes[i]];
        if (i == 0 || box->parent != boxes[r->boxes[i - 1]].parent) {
            int32_t cells[FMMD_CELLS];
            fmmd_cells_around(&eval->graph->tree, box->parent, cells);
            table = table ? table + FMMD_CELLS : r->scratch->cells;
            for (int c = 0; c < FMMD_CELLS; c++)
                table[c] = cells[c] ? multipoles + (cells[c] - first) * bytes : eval->zero;
        }
        centres[i] = table + fmmd_cell_of_child(box->octant);
    }
}

static void receive_bundle(receiver *r, const fmmd_product *product, const fmmd_bundle *bundle,
                           const void **const *centres, const int *places, int count)
{
    const int n_images = bundle->n_images;
    const uintptr_t zero = (uintptr_t)r->eval->zero;
    ptrdiff_t steps[FMMD_MAX_IMAGES];
    for (int m = 0; m < n_images; m++)
        steps[m] =
            fmmd_cell_step(bundle->offsets[m][0], bundle->offsets[m][1], bundle->offsets[m][2]);
    for (int i = 0; i < count; i++) {
        const void **images = next_images(r), **centre = centres[places[i]];
        uintptr_t any = 0;
#pragma GCC unroll 4
        for (int m = 0; m < n_images; m++)
            any |= (uintptr_t)(images[m] = centre[steps[m]]) ^ zero;
        if (any)
            submit(r, product, places[i]);
    }
    flush(r, product);
}

/* The boxes that bundles serve, by their `far` and `flips`. */
typedef struct octant_groups {
    int counts[8][8];
    int places[8][8][FMMD_BLOCK];
} octant_groups;

static void receive_from_v_list(receiver *r)
{
    const fmmd_level_operators *ops = fmmd_operators_at(r->eval->plan, r->level);
    const void **centres[FMMD_BLOCK];
    locate(r, centres);

    octant_groups groups[2]; /* of the full and the lenient products */
    for (int leaves = 0; leaves < 2; leaves++)
        memset(groups[leaves].counts, 0, sizeof groups[leaves].counts);
    for (int i = 0; i < r->count; i++) {
        const fmmd_box *box = &r->eval->graph->tree.boxes[r->boxes[i]];
        octant_groups *a = &groups[ops->coarse_leaves && !box->children];
        for (int far = 0; far < 8; far++)
            a->places[far][box->octant & far][a->counts[far][box->octant & far]++] = i;
    }

    /* In float32, a few short sums lose less than one long one. */
    const int last = ops->n_bundles - 1;
    const int stretch = r->eval->plan->tuning.far == FMMD_SINGLE ? 16 : FMMD_GROUPS;
    for (int i = 0; i <= last; i++) {
        const fmmd_bundle *bundle = &ops->bundles[i];
        for (int leaves = 0; leaves < 2; leaves++)
            receive_bundle(r, &ops->products[(leaves ? FMMD_LEAF_TRANSFER : FMMD_TRANSFER) + i],
                           bundle, centres, groups[leaves].places[bundle->far][bundle->flips],
                           groups[leaves].counts[bundle->far][bundle->flips]);
        if ((last - i) % stretch == 0)
            settle(r, r->eval->locals, i >= stretch);
    }
}

static void receive_by_convolution(receiver *r)
{
    fmmd_convolve_block(r->eval, r->level, r->rhs, r->boxes, r->count);
}

/* Upward it is the parents with sources that receive, and otherwise all boxes with targets. */
static void receive_level(const fmmd_evaluation *eval, int level, bool upward,
                          void (*receive)(receiver *))
{
    const fmmd_operators *operators = eval->plan->operators;
    const fmmd_blocks blocks = fmmd_blocks_of(eval, level);
    receiver r = {.eval = eval,
                  .scratch = fmmd_my_scratch(eval),
                  .multiplier = fmmd_multiplier_for(eval->isa, operators->spec.precision),
                  .level = level,
                  .size = fmmd_operators_at(eval->plan, level)->size};
#pragma omp for schedule(dynamic) nowait
    for (int32_t b = 0; b < blocks.count; b++) {
        const fmmd_span block = fmmd_block(eval, blocks, b);
        r.count = 0;
        for (int32_t i = block.first; i < fmmd_span_end(block); i++) {
            const fmmd_box *box = &eval->graph->tree.boxes[i];
            if (upward ? box->children && box->sources.count > 0 : box->targets.count > 0)
                r.boxes[r.count++] = i;
        }
        for (r.rhs = 0; r.rhs < eval->context.rhs && r.count > 0; r.rhs++)
            receive(&r);
    }
}

void fmmd_pass_m2m(const fmmd_evaluation *eval)
{
    for (int level = eval->graph->tree.depth - 1; level >= eval->plan->tuning.top; level--) {
        receive_level(eval, level, true, receive_from_children);
#pragma omp barrier
    }
}

void fmmd_pass_m2l(const fmmd_evaluation *eval)
{
    for (int level = eval->graph->tree.depth; level >= eval->plan->tuning.top; level--)
        receive_level(eval, level, false,
                      fmmd_operators_at(eval->plan, level)->m2l == FMMD_M2L_FFT
                          ? receive_by_convolution
                          : receive_from_v_list);
#pragma omp barrier
}

void fmmd_pass_l2l(const fmmd_evaluation *eval)
{
    for (int level = eval->plan->tuning.top + 1; level <= eval->graph->tree.depth; level++) {
        receive_level(eval, level, false, receive_from_parent);
#pragma omp barrier
    }
}
