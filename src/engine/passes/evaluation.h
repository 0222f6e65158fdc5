/* One evaluation in progress: a plan, a graph, and a workspace, with everything in the tree's
 * order.
 *
 * The strengths are scaled to about 1, and lengths are counted in context.unit, so no number that
 * the passes see depends on the caller's units.
 */
#ifndef FMMD_ENGINE_PASSES_EVALUATION_H
#define FMMD_ENGINE_PASSES_EVALUATION_H

#include "engine/passes/team.h"
#include "engine/plan.h"
#include "kernels/copies.h"

/* Boxes of one level that a thread takes together. */
enum { FMMD_BLOCK = 192 };

/* What one thread works in. */
typedef struct fmmd_scratch {
    void *interact;       /* for the loops of kernels/interact.h and kernels/moments.h */
    void *panel;          /* for the inputs of a matrix product */
    char *sums;           /* partial sums of products; zero between uses */
    double *fields;       /* check values on one surface; zero between uses */
    char *values;         /* moments, coefficients, or values on the surface, for a batch */
    char *folded;         /* those of one right-hand side, after the parity transform */
    double *points;       /* of a box's inner surface, for the distant field */
    const void **cells;   /* for M2L: the multipoles around each parent of a block */
    void *convolve;       /* for M2L by FFT */
    atomic_int *progress; /* in the near field: the thread has no unfinished task below this one */
} fmmd_scratch;

typedef struct fmmd_evaluation {
    const fmmd_plan *plan;
    const fmmd_graph *graph;   /* the plan's, or one with fewer targets */
    const fmmd_graph *foreign; /* likewise that of its foreign sources; or NULL */
    fmmd_control control;
    fmmd_team *team; /* while the passes run */
    fmmd_isa isa;
    fmmd_eval_context context; /* `rhs` may be lowered between evaluations */
    double *strengths;         /* context.sources.in, but writable */
    double *foreign_strengths;
    /* The far field has these in place of the three above. They differ only for a kernel with a
     * base. One with copies takes its right-hand sides one at a time. */
    struct {
        fmmd_eval_context context;
        double *strengths, *foreign_strengths;
    } far;
    fmmd_copies copies;
    double *distant_strengths[FMMD_GROUP_KINDS];
    fmmd_components
        image_in; /* those of `context`, and the kernel's first input, which surfaces have */
    double *image_strengths, *originals[2], *far_space; /* see engine/images.h */
    char *exchange_space;                               /* for the hooks of engine/foreign.h */
    double seconds[FMMD_OPERATOR_COUNT];

    void *workspace;
    fmmd_scratch *scratch; /* for each thread */
    char *multipoles, *locals;
    float *small_multipoles; /* a copy in float32, if M2L has small tiles */
    const void *zero;        /* an expansion of zeros, which stands for a missing box */
    size_t level_offset[FMMD_MAX_DEPTH + 2]; /* in bytes, of each level's expansions */
    size_t rhs_bytes;                        /* of all the multipoles of one right-hand side */
} fmmd_evaluation;

/* A guard that only keeps squared distances within the range of the processor's 1 / sqrt(x). */
#define FMMD_RANGE_GUARD 0x1p-60

/* The right-hand sides of the far field, and so of the expansions. */
static inline int fmmd_far_rhs(const fmmd_evaluation *eval)
{
    return eval->context.rhs * eval->copies.count;
}

/* The same evaluation, as the passes of the far field see it. */
fmmd_evaluation fmmd_far_view(const fmmd_evaluation *eval);

/* The same evaluation with the foreign sources in place of the plan's own. */
fmmd_evaluation fmmd_foreign_view(const fmmd_evaluation *eval);

/* Likewise with the near images of a cell. The multipoles of their boxes follow the plan's own on
 * each level. */
fmmd_evaluation fmmd_image_view(const fmmd_evaluation *eval);

/* fmmd_cells_around, but an image box takes the place of the plan's. Its number is one that
 * fmmd_expansion takes, past those of the plan's boxes on that level. */
void fmmd_source_cells(const fmmd_evaluation *eval, int32_t parent, int32_t cells[FMMD_CELLS]);

const fmmd_scratch *fmmd_my_scratch(const fmmd_evaluation *eval);

/* Multiplies up to FMMD_BATCH inputs by one of a level's products that has no images. Each result
 * has `rows` numbers, and is written to its output, or with `add` added. */
void fmmd_multiply_each(const fmmd_evaluation *eval, const fmmd_level_operators *ops, int product,
                        int count, void *const *inputs, int rows, void *const *outputs, bool add);

/* The boxes of a level, in blocks that are small enough to keep the team busy. */
typedef struct fmmd_blocks {
    int32_t first, end, size, count;
} fmmd_blocks;

fmmd_blocks fmmd_blocks_of(const fmmd_evaluation *eval, int level);

/* The boxes of one block. It is empty once the evaluation is cancelled, so the passes end soon. */
fmmd_span fmmd_block(const fmmd_evaluation *eval, fmmd_blocks blocks, int32_t index);

/* A box's expansion in `multipoles` or `locals`. Only boxes from the plan's top on have them. */
static inline void *fmmd_expansion(const fmmd_evaluation *eval, char *expansions, int level,
                                   int32_t box, int rhs)
{
    const fmmd_operators *operators = eval->plan->operators;
    size_t bytes =
        fmmd_operators_at(eval->plan, level)->size * fmmd_real_size(operators->spec.precision);
    return expansions + rhs * eval->rhs_bytes + eval->level_offset[level] +
           (box - eval->graph->tree.level_start[level]) * bytes;
}

static inline fmmd_frame fmmd_frame_of(const fmmd_tree *tree, int32_t box)
{
    return (fmmd_frame){tree->cubes[box].centre, tree->cubes[box].half_width};
}

#endif
