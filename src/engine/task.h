/* One evaluation in progress: a plan, a graph, and a workspace, with everything in the tree's
 * order.
 *
 * The strengths are scaled to about 1, and lengths are counted in physics.unit, so no number that
 * the passes see depends on the caller's units.
 */
#ifndef FMMD_ENGINE_TASK_H
#define FMMD_ENGINE_TASK_H

#include "engine/plan.h"

/* Boxes of one level that a thread takes together. */
enum { FMMD_BLOCK = 192 };

/* What one thread works in. */
typedef struct fmmd_scratch {
    void *interact;
    void *panel;
    char *sums;     /* partial sums of products; zero between uses */
    double *fields; /* on a shell; zero between uses */
    char *values;   /* on the shells of a batch */
    char *folded;   /* the same for one right-hand side, as Hadamard sums */
    double *points; /* of a box's inner surface, for the distant field */
    const void **cells;
    void *convolve;
    atomic_int *progress; /* in the near field: the thread has no unfinished task below this one */
} fmmd_scratch;

typedef struct fmmd_task {
    const fmmd_plan *plan;
    const fmmd_graph *graph; /* the plan's, or one with fewer targets */
    const fmmd_graph *halo;  /* likewise that of its peers; or NULL */
    fmmd_control control;
    fmmd_isa isa;
    fmmd_physics physics; /* `rhs` may be lowered between evaluations */
    double *strengths;    /* physics.sources.in, to fill */
    double *halo_strengths;
    double *distant_strengths[FMMD_GROUP_KINDS];
    char *exchange_space;
    double seconds[FMMD_OPERATOR_COUNT];

    void *workspace;
    fmmd_scratch *scratch; /* for each thread */
    char *multipoles, *locals;
    const void *zero; /* an expansion */
    size_t level_offset[FMMD_MAX_DEPTH + 2], rhs_bytes;
} fmmd_task;

/* Gets a workspace for `rhs` right-hand sides, at most FMMD_MAX_BATCH. */
fmmd_status fmmd_task_open(fmmd_task *task, const fmmd_plan *plan, const fmmd_graph *graph,
                           const fmmd_graph *halo, unsigned outputs, int rhs,
                           const fmmd_control *control, fmmd_error *error);
void fmmd_task_close(fmmd_task *task);

/* These refuse the arrays of an apply that do not suit the options, and find the outputs that are
 * wanted; and refuse the first strength that is not finite, in a right-hand side of one input. */
fmmd_status fmmd_arrays_check(const fmmd_options *options, size_t n_sources, size_t n_targets,
                              fmmd_arrays *arrays, unsigned *outputs, fmmd_error *error);
fmmd_status fmmd_strengths_check(int input, const double *values, size_t n_sources, int width,
                                 size_t rhs, fmmd_error *error);

/* From the strengths to the results. */
fmmd_status fmmd_task_evaluate(fmmd_task *task, fmmd_error *error);

typedef enum fmmd_summation {
    FMMD_IN_FLOAT64,
    FMMD_REORDERED, /* also in float64, but with the terms added in another order */
    FMMD_IN_FLOAT32
} fmmd_summation;

/* A guard that only keeps squared distances within the range of the processor's 1 / sqrt(x). */
#define FMMD_RANGE_GUARD 0x1p-60

/* Adds the direct sum to the results of `targets`. */
fmmd_status fmmd_direct_sum(const fmmd_task *task, fmmd_particles targets, int32_t count,
                            fmmd_summation summation, fmmd_error *error);

/* The passes. Every thread of the team calls them, and they end with a barrier. */
void fmmd_pass_p2m(const fmmd_task *task);
void fmmd_pass_m2m(const fmmd_task *task);
void fmmd_pass_m2l(const fmmd_task *task);
void fmmd_pass_p2l(const fmmd_task *task);
void fmmd_pass_l2l(const fmmd_task *task);
void fmmd_pass_l2p(const fmmd_task *task);
void fmmd_pass_m2p(const fmmd_task *task);
void fmmd_pass_p2p(const fmmd_task *task);

/* The two halves of the distant field; see engine/distant.h. The first needs this rank's own
 * multipoles. The second adds to locals, so it comes after M2L. */
void fmmd_pass_distant_sources(const fmmd_task *task);
void fmmd_pass_distant_targets(const fmmd_task *task);

/* Takes up to FMMD_BATCH sets of values on a surface to expansions, or expansions to densities. */
void fmmd_convert(const fmmd_task *task, const fmmd_stage *stage, fmmd_side side, bool to_modes,
                  int count, void *const *values, void *const *expansions, bool add);

const fmmd_scratch *fmmd_my_scratch(const fmmd_task *task);

/* The boxes of a level, in blocks that are small enough to keep the team busy. */
typedef struct fmmd_blocks {
    int32_t first, end, size, count;
} fmmd_blocks;

fmmd_blocks fmmd_blocks_of(const fmmd_task *task, int level);

/* Empty once the task is cancelled. */
fmmd_span fmmd_block(const fmmd_task *task, fmmd_blocks blocks, int32_t index);

/* A box's expansion in `multipoles` or `locals`. Only boxes from the plan's top on have them. */
static inline void *fmmd_expansion(const fmmd_task *task, char *expansions, int level, int32_t box,
                                   int rhs)
{
    const fmmd_operators *operators = task->plan->operators;
    size_t bytes =
        fmmd_stage_at(task->plan, level)->size * fmmd_real_size(operators->recipe.precision);
    return expansions + rhs * task->rhs_bytes + task->level_offset[level] +
           (box - task->graph->tree.level_start[level]) * bytes;
}

static inline fmmd_frame fmmd_frame_of(const fmmd_tree *tree, int32_t box)
{
    return (fmmd_frame){tree->cubes[box].centre, tree->cubes[box].half_width};
}

#endif
