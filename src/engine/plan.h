/* A plan: a tree, its lists, and the accuracy of each part. It is immutable once built. */
#ifndef FMMD_ENGINE_PLAN_H
#define FMMD_ENGINE_PLAN_H

#include "engine/engine.h"
#include "tree/schedule.h"

/* The tree and what follows from it. */
typedef struct fmmd_graph {
    fmmd_tree tree;
    fmmd_lists lists;
    fmmd_schedule schedule;
} fmmd_graph;

struct fmmd_plan {
    fmmd_engine *engine;
    fmmd_options options; /* resolved */
    const fmmd_kernel *kernel;

    /* The error that the arithmetic is chosen for: the tolerance, or less where that was not
     * enough. With an `order`, it follows from that. */
    double goal;
    bool sums_directly; /* in float64, from a tree that is only a root */
    int leaf_size;
    fmmd_graph graph;
    int32_t *dense; /* for each box: a leaf with so many close pairs that it is summed in float64 */
    const fmmd_operators *operators; /* NULL if the tree is too shallow to have a far field */
    double pairs;                    /* in the near field */
};

/* Completes a graph that has its tree. On failure it must still be freed. */
bool fmmd_graph_link(fmmd_graph *graph, int small, int threads);
void fmmd_graph_free(fmmd_graph *graph);

/* An empty plan for resolved options, or NULL. */
fmmd_plan *fmmd_plan_new(fmmd_engine *engine, const fmmd_options *options);

/* Gives a plan that has its goal and its graph the operators that go with them. */
fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error);

static inline int fmmd_full_rank(const fmmd_kernel *kernel, int order)
{
    return kernel->form->dimension * fmmd_surface_count(FMMD_OUTER, order);
}

#endif
