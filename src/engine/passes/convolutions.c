/* Boxes are taken in turns of whole families. A turn transforms each of its sources once, so the
 * spectra of a whole level are never in memory together. */
#include "engine/passes/convolutions.h"

#include "base/memory.h"
#include "engine/passes/surfaces.h"

#include <string.h>

enum { MAX_FAMILIES = FMMD_BLOCK / 8, MAX_SOURCES = 1280, TABLE = 4096 };

/* Each member of a turn has values on its inner surface and one plane of its spectrum. */
typedef struct turn {
    fmmd_family families[MAX_FAMILIES];
    int n_families, n_targets, n_sources;
    int32_t sources[MAX_SOURCES];
    int16_t table[TABLE]; /* one more than a source's place, by the hash of its box; or 0 */
    size_t values_bytes, member_bytes;
    _Alignas(FMMD_ALIGNMENT) char members[]; /* FMMD_BLOCK targets, and then the sources */
} turn;

/* An odd number of cache lines, so that the same frequency of many boxes spreads over the cache. */
static size_t member_bytes(const fmmd_convolution *c, fmmd_arithmetic precision)
{
    return ((size_t)c->dimension * c->stride + fmmd_plane_count(c)) * fmmd_real_size(precision) |
           FMMD_ALIGNMENT;
}

size_t fmmd_convolve_scratch_bytes(const fmmd_convolution *c, fmmd_arithmetic precision)
{
    return c->spectra ? sizeof(turn) + (FMMD_BLOCK + MAX_SOURCES) * member_bytes(c, precision) : 0;
}

static char *values_of(turn *r, int member)
{
    return r->members + member * r->member_bytes;
}

static char *plane_of(turn *r, int member)
{
    return values_of(r, member) + r->values_bytes;
}

static int member_for_source(turn *r, int32_t box)
{
    uint32_t slot = (uint32_t)box * 2654435761U >> 20;
    while (r->table[slot] && r->sources[r->table[slot] - 1] != box)
        slot = (slot + 1) % TABLE;
    if (!r->table[slot]) {
        r->sources[r->n_sources++] = box;
        r->table[slot] = (int16_t)r->n_sources;
    }
    return FMMD_BLOCK + r->table[slot] - 1;
}

/* Adds the first of `boxes` and its siblings. */
static void add_family(turn *r, const fmmd_tree *tree, const int32_t *boxes, int count)
{
    fmmd_family *family = &r->families[r->n_families++];
    const int32_t parent = tree->boxes[boxes[0]].parent;
    memset((void *)family->targets, 0, sizeof family->targets);
    for (int i = 0; i < count && tree->boxes[boxes[i]].parent == parent; i++)
        family->targets[tree->boxes[boxes[i]].octant] = plane_of(r, r->n_targets++);

    int32_t cells[FMMD_CELLS];
    fmmd_cells_around(tree, parent, cells);
    family->n_sources = 0;
    for (int cell = 0; cell < FMMD_CELLS; cell++)
        if (cells[cell]) {
            family->sources[family->n_sources].plane =
                plane_of(r, member_for_source(r, cells[cell]));
            family->sources[family->n_sources++].offset =
                fmmd_offset_index(cell % 6 - 2, cell / 6 % 6 - 2, cell / 36 - 2);
        }
}

/* Takes the multipoles of sources to densities, or the values of targets to locals. */
static void convert(const fmmd_evaluation *eval, turn *r, int level, int rhs, const int32_t *boxes,
                    int count, bool to_modes)
{
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, level);
    for (int first = 0; first < count; first += FMMD_BATCH) {
        void *values[FMMD_BATCH], *expansions[FMMD_BATCH];
        const int members = FMMD_MIN(FMMD_BATCH, count - first);
        for (int b = 0; b < members; b++) {
            values[b] = values_of(r, (to_modes ? 0 : FMMD_BLOCK) + first + b);
            expansions[b] = fmmd_expansion(eval, to_modes ? eval->locals : eval->multipoles, level,
                                           boxes[first + b], rhs);
        }
        fmmd_convert(eval, ops, FMMD_INNER, to_modes, members, values, expansions, false);
    }
}

void fmmd_convolve_block(const fmmd_evaluation *eval, int level, int rhs, const int32_t *boxes,
                         int count)
{
    const fmmd_arithmetic precision = eval->plan->operators->spec.precision;
    const fmmd_convolution *c = &fmmd_operators_at(eval->plan, level)->convolution;
    const fmmd_convolver *convolver = fmmd_convolver_for(eval->isa, precision);
    turn *r = fmmd_my_scratch(eval)->convolve;
    r->values_bytes = (size_t)c->dimension * c->stride * fmmd_real_size(precision);
    r->member_bytes = member_bytes(c, precision);

    for (; count > 0; boxes += r->n_targets, count -= r->n_targets) {
        r->n_families = r->n_targets = r->n_sources = 0;
        memset(r->table, 0, sizeof r->table);
        while (r->n_targets < count && r->n_families < MAX_FAMILIES &&
               r->n_sources + FMMD_CELLS <= MAX_SOURCES)
            add_family(r, &eval->graph->tree, boxes + r->n_targets, count - r->n_targets);

        convert(eval, r, level, rhs, r->sources, r->n_sources, false);
        memset(r->members, 0, r->n_targets * r->member_bytes);
        for (int z = 0; z < c->edge; z++) {
            for (int s = FMMD_BLOCK; s < FMMD_BLOCK + r->n_sources; s++)
                convolver->forward(c, z, values_of(r, s), plane_of(r, s));
            convolver->multiply(c, z, r->families, r->n_families);
            for (int t = 0; t < r->n_targets; t++)
                convolver->backward(c, z, plane_of(r, t), values_of(r, t));
        }
        convert(eval, r, level, rhs, boxes, r->n_targets, true);
    }
}
