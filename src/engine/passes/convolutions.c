/* M2L by FFT: multipoles become densities on a grid, which are convolved with the kernel.
 *
 * A family is the children of one parent, whose V lists lie in the same 6 x 6 x 6 cells. Boxes are
 * taken in batches of whole families. A batch transforms each of its source boxes once, one plane
 * of frequencies at a time, so the spectra of a whole level are never in memory together.
 */
#include "engine/passes/convolutions.h"

#include "base/memory.h"
#include "engine/passes/surfaces.h"

#include <string.h>

enum { MAX_FAMILIES = FMMD_BLOCK / 8, MAX_SOURCES = 1280, TABLE_SIZE = 4096 };

/* The members of a batch are its target and source boxes. Each has values on its inner surface, and
 * one plane of its spectrum. */
typedef struct fft_batch {
    fmmd_family families[MAX_FAMILIES];
    int n_families, n_targets, n_sources;
    int32_t sources[MAX_SOURCES];
    int16_t table[TABLE_SIZE]; /* a hash table of boxes: 1 + the index in `sources`, or 0 */
    size_t values_bytes, member_bytes;
    _Alignas(FMMD_ALIGNMENT) char members[]; /* FMMD_BLOCK targets, and then the sources */
} fft_batch;

/* An odd number of cache lines, so that the same frequency of many boxes spreads over the cache. */
static size_t member_bytes(const fmmd_convolution *c, fmmd_arithmetic precision)
{
    return ((size_t)c->dimension * c->stride + fmmd_plane_count(c)) * fmmd_real_size(precision) |
           FMMD_ALIGNMENT;
}

size_t fmmd_convolve_scratch_bytes(const fmmd_convolution *c, fmmd_arithmetic precision)
{
    return c->spectra ? sizeof(fft_batch) + (FMMD_BLOCK + MAX_SOURCES) * member_bytes(c, precision)
                      : 0;
}

static char *values_of(fft_batch *batch, int member)
{
    return batch->members + member * batch->member_bytes;
}

static char *plane_of(fft_batch *batch, int member)
{
    return values_of(batch, member) + batch->values_bytes;
}

/* Finds a source box among the members, or adds it. The hash is the top 12 bits of the product with
 * about 2^32 over the golden ratio. */
static int member_for_source(fft_batch *batch, int32_t box)
{
    uint32_t slot = (uint32_t)box * 2654435761U >> 20;
    while (batch->table[slot] && batch->sources[batch->table[slot] - 1] != box)
        slot = (slot + 1) % TABLE_SIZE;
    if (!batch->table[slot]) {
        batch->sources[batch->n_sources++] = box;
        batch->table[slot] = (int16_t)batch->n_sources;
    }
    return FMMD_BLOCK + batch->table[slot] - 1;
}

/* Adds the first of `boxes` and its siblings. */
static void add_family(fft_batch *batch, const fmmd_evaluation *eval, const int32_t *boxes,
                       int count)
{
    const fmmd_tree *tree = &eval->graph->tree;
    fmmd_family *family = &batch->families[batch->n_families++];
    const int32_t parent = tree->boxes[boxes[0]].parent;
    memset((void *)family->targets, 0, sizeof family->targets);
    for (int i = 0; i < count && tree->boxes[boxes[i]].parent == parent; i++)
        family->targets[tree->boxes[boxes[i]].octant] = plane_of(batch, batch->n_targets++);

    int32_t cells[FMMD_CELLS];
    fmmd_source_cells(eval, parent, cells);
    family->n_sources = 0;
    for (int cell = 0; cell < FMMD_CELLS; cell++)
        if (cells[cell]) {
            family->sources[family->n_sources].plane =
                plane_of(batch, member_for_source(batch, cells[cell]));
            family->sources[family->n_sources++].offset =
                fmmd_offset_index(cell % 6 - 2, cell / 6 % 6 - 2, cell / 36 - 2);
        }
}

/* Takes the multipoles of sources to densities, or the values of targets to locals. */
static void convert(const fmmd_evaluation *eval, fft_batch *batch, int level, int rhs,
                    const int32_t *boxes, int count, bool to_modes)
{
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
    for (int first = 0; first < count; first += FMMD_BATCH) {
        void *values[FMMD_BATCH], *expansions[FMMD_BATCH];
        const int members = FMMD_MIN(FMMD_BATCH, count - first);
        for (int b = 0; b < members; b++) {
            values[b] = values_of(batch, (to_modes ? 0 : FMMD_BLOCK) + first + b);
            expansions[b] = fmmd_expansion(eval, to_modes ? eval->locals : eval->multipoles, level,
                                           boxes[first + b], rhs);
        }
        fmmd_convert(eval, ops, to_modes, members, values, expansions, false);
    }
}

void fmmd_convolve_block(const fmmd_evaluation *eval, int level, int rhs, const int32_t *boxes,
                         int count)
{
    const fmmd_arithmetic precision = eval->plan->operators->spec.precision;
    const fmmd_convolution *c = &fmmd_operators_at(eval->plan, level)->convolution;
    const fmmd_convolver *convolver = fmmd_convolver_for(eval->isa, precision);
    fft_batch *batch = fmmd_my_scratch(eval)->convolve;
    batch->values_bytes = (size_t)c->dimension * c->stride * fmmd_real_size(precision);
    batch->member_bytes = member_bytes(c, precision);

    for (; count > 0; boxes += batch->n_targets, count -= batch->n_targets) {
        batch->n_families = batch->n_targets = batch->n_sources = 0;
        memset(batch->table, 0, sizeof batch->table);
        while (batch->n_targets < count && batch->n_families < MAX_FAMILIES &&
               batch->n_sources + FMMD_CELLS <= MAX_SOURCES)
            add_family(batch, eval, boxes + batch->n_targets, count - batch->n_targets);

        convert(eval, batch, level, rhs, batch->sources, batch->n_sources, false);
        memset(batch->members, 0, batch->n_targets * batch->member_bytes);
        for (int z = 0; z < c->edge; z++) {
            for (int s = FMMD_BLOCK; s < FMMD_BLOCK + batch->n_sources; s++)
                convolver->forward(c, z, values_of(batch, s), plane_of(batch, s));
            convolver->multiply(c, z, batch->families, batch->n_families);
            for (int t = 0; t < batch->n_targets; t++)
                convolver->backward(c, z, plane_of(batch, t), values_of(batch, t));
        }
        convert(eval, batch, level, rhs, boxes, batch->n_targets, true);
    }
}
