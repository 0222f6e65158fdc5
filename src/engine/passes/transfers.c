/* Boxes whose offsets from a target box are mirror images of each other share one matrix; see
 * operators/transfers.h. */
#include "engine/passes/transfers.h"

#include "engine/passes/convolutions.h"
#include "engine/passes/target_block.h"

#include <string.h>

/* What M2L knows of a box of the block. A parent stands for its child in octant 0. */
typedef struct v_list {
    const void **centre; /* its own cell in a table of the multipoles around its parent */
    int octant;
    int kind; /* FMMD_INTO_LEAF or 0 */
} v_list;

/* The multipoles of one level and right-hand side. */
typedef struct multipole_array {
    const char *data;
    int32_t first; /* the box that they start with */
    size_t bytes;  /* of each */
} multipole_array;

/* With FMMD_SMALL_TILES in `kind`, they are the copies in float32. */
static multipole_array multipoles_of(const fmmd_target_block *block, int level, int kind)
{
    const fmmd_evaluation *eval = block->eval;
    const int32_t first = eval->graph->tree.level_start[level];
    const char *data = fmmd_expansion(eval, eval->multipoles, level, first, block->rhs);
    const size_t bytes = block->ops->size * fmmd_real_size(block->ops->precision);
    if (!(kind & FMMD_SMALL_TILES))
        return (multipole_array){data, first, bytes};
    return (multipole_array){(const char *)eval->small_multipoles + (data - eval->multipoles) / 2,
                             first, bytes / 2};
}

/* Fills the table with this number in the scratch, and returns it. */
static const void **tabulate_cells(const fmmd_target_block *block, int number, int32_t parent,
                                   multipole_array multipoles)
{
    const void **table = block->scratch->cells + (ptrdiff_t)number * FMMD_CELLS;
    const void *zero = block->eval->zero;
    int32_t cells[FMMD_CELLS];
    fmmd_source_cells(block->eval, parent, cells);
    for (int c = 0; c < FMMD_CELLS; c++)
        table[c] =
            cells[c] ? multipoles.data + (cells[c] - multipoles.first) * multipoles.bytes : zero;
    return table;
}

/* Applies one bundle's matrices, but not for boxes with no source at any of its offsets. Each box
 * adds its own kind to `kind`, and is taken in the mirrors that bring it to octant 0. */
static void apply_bundle(fmmd_target_block *block, int kind, int index, const v_list *lists,
                         int count)
{
    const fmmd_bundle *bundle = fmmd_bundle_of(block->ops, fmmd_transfer_product(kind, index));
    const int n_images = bundle->n_images;
    const uintptr_t zero = (uintptr_t)block->eval->zero;
    for (int own = 0; own <= fmmd_has_leaf_products(block->ops); own++) {
        const fmmd_product *product =
            &block->ops->products[fmmd_transfer_product(kind | own, index)];
        for (int i = 0; i < count && product->shape.n_tiles > 0; i++) {
            if (lists[i].kind != own)
                continue;
            const void **images = fmmd_next_images(block), **centre = lists[i].centre;
            const int16_t *steps = bundle->steps[lists[i].octant];
            uintptr_t any = 0;
#pragma GCC unroll 4
            for (int m = 0; m < n_images; m++)
                any |= (uintptr_t)(images[m] = centre[steps[m]]) ^ zero;
            if (any)
                fmmd_submit(block, product, i, lists[i].octant);
        }
        fmmd_flush(block, product);
    }
}

/* ---- Box by box ---- */

static void find_v_lists(const fmmd_target_block *block, multipole_array multipoles,
                         v_list lists[FMMD_BLOCK])
{
    const fmmd_box *boxes = block->eval->graph->tree.boxes;
    const void **table = NULL;
    for (int i = 0, tables = 0; i < block->count; i++) {
        const fmmd_box *box = &boxes[block->boxes[i]];
        if (i == 0 || box->parent != boxes[block->boxes[i - 1]].parent)
            table = tabulate_cells(block, tables++, box->parent, multipoles);
        lists[i] =
            (v_list){table + fmmd_cell_of_child(box->octant), box->octant,
                     fmmd_has_leaf_products(block->ops) && !box->children ? FMMD_INTO_LEAF : 0};
    }
}

/* Sets the locals from M2L's tiles, or with FMMD_SMALL_TILES adds the part that those give. */
static void apply_transfers(fmmd_target_block *block, int tiles)
{
    const fmmd_evaluation *eval = block->eval;
    const fmmd_level_operators *ops = block->ops;
    const multipole_array multipoles = multipoles_of(block, block->level, tiles);
    v_list lists[FMMD_BLOCK] = {{0}};
    find_v_lists(block, multipoles, lists);
    block->multiplier = fmmd_multiplier_for(eval->isa, tiles ? FMMD_SINGLE : ops->precision);
    block->batch.signs = tiles ? &ops->small_signs : &ops->signs;

    /* In float32, a few short sums lose less than one long one. */
    enum { BUNDLES_IN_FLOAT32 = 16 };
    const int last = ops->n_bundles - 1;
    const int bundles_per_sum =
        eval->plan->tuning.far == FMMD_SINGLE || (tiles && ops->narrow_leaves) ? BUNDLES_IN_FLOAT32
                                                                               : FMMD_GROUPS;
    for (int bundle = 0; bundle <= last; bundle++) {
        apply_bundle(block, tiles, bundle, lists, block->count);
        for (int i = 0; i < block->count && (last - bundle) % bundles_per_sum == 0; i++) {
            const char *signs =
                (const char *)block->batch.signs->rows + lists[i].octant * multipoles.bytes;
            void *sums = fmmd_sums_of(block, i), *local = fmmd_expansion_of(block, eval->locals, i);
            if (tiles)
                block->multiplier->settle_wide(sums, ops->size, signs, local);
            else
                block->multiplier->settle(sums, ops->size, signs, local, bundle >= bundles_per_sum);
        }
    }
}

static void serve_boxes(fmmd_target_block *block)
{
    if (block->ops->m2l == FMMD_M2L_FFT) {
        fmmd_convolve_block(block->eval, block->level, block->rhs, block->boxes, block->count);
        return;
    }
    apply_transfers(block, 0);
    if (block->ops->is_mixed)
        apply_transfers(block, FMMD_SMALL_TILES);
}

static bool is_served_alone(const fmmd_target_block *block, const fmmd_box *box)
{
    return box->targets.count > 0 &&
           !fmmd_serves_siblings(block->ops, &block->eval->graph->tree.boxes[box->parent]);
}

/* ---- Parent by parent ---- */

static bool has_only_leaves(const fmmd_box *boxes, const fmmd_box *parent)
{
    for (int c = 0; c < fmmd_child_count(parent); c++)
        if (boxes[parent->first_child + c].children)
            return false;
    return true;
}

/* Sets the locals of the children of the block's boxes. */
static void serve_siblings(fmmd_target_block *block)
{
    const fmmd_box *boxes = block->eval->graph->tree.boxes;
    const multipole_array multipoles = multipoles_of(block, block->level + 1, 0);
    const int count = block->count;
    v_list lists[FMMD_BLOCK] = {{0}};
    for (int i = 0; i < count; i++) {
        const int32_t parent = block->boxes[i];
        lists[i].centre = tabulate_cells(block, i, parent, multipoles) + fmmd_cell_of_child(0);
        if (fmmd_has_leaf_products(block->ops) && has_only_leaves(boxes, &boxes[parent]))
            lists[i].kind = FMMD_INTO_LEAF;
    }
    block->batch.signs = &block->ops->signs;
    for (int bundle = 0; bundle < FMMD_SIBLING_BUNDLES; bundle++)
        apply_bundle(block, FMMD_FOR_SIBLINGS, bundle, lists, count);

    for (int i = 0; i < count; i++) {
        void *locals[8], *parts = block->scratch->values;
        fmmd_list_children(block, i, false, NULL, locals);
        for (int octant = 0; octant < 8; octant++)
            if (locals[octant])
                memset(locals[octant], 0, multipoles.bytes);
        block->multiplier->settle(fmmd_sums_of(block, i), block->rows, NULL, parts, false);
        block->multiplier->spread(parts, &block->ops->signs, locals);
    }
}

static bool has_siblings_to_serve(const fmmd_target_block *block, const fmmd_box *box)
{
    return box->targets.count > 0 && fmmd_serves_siblings(block->ops, box);
}

/* ---- The pass ---- */

static void round_multipoles(const fmmd_evaluation *eval)
{
    const double *multipoles = (const double *)eval->multipoles;
    const size_t count = eval->context.rhs * eval->rhs_bytes / sizeof *multipoles;
#pragma omp for simd nowait
    for (size_t i = 0; i < count; i++)
        eval->small_multipoles[i] = (float)multipoles[i];
    fmmd_team_barrier(eval->team);
}

/* The largest boxes come last, since their blocks are the smallest, and even out the team's work.
 */
void fmmd_pass_m2l(const fmmd_evaluation *eval)
{
    if (eval->plan->tuning.is_mixed)
        round_multipoles(eval);
    for (int level = eval->graph->tree.depth; level >= eval->plan->tuning.top; level--) {
        const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
        if (ops->sibling_bundles)
            fmmd_translate_level(eval, level - 1,
                                 (fmmd_translation){has_siblings_to_serve, serve_siblings, ops,
                                                    fmmd_transfer_rows(ops, FMMD_FOR_SIBLINGS)});
        fmmd_translate_level(eval, level,
                             (fmmd_translation){is_served_alone, serve_boxes, ops, ops->size});
    }
    fmmd_team_barrier(eval->team);
}
