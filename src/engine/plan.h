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

typedef struct fmmd_peers fmmd_peers;

struct fmmd_plan {
    fmmd_engine *engine;
    fmmd_peers *peers;    /* NULL unless it is a part of a larger plan, which then owns them */
    fmmd_options options; /* resolved */
    const fmmd_kernel *kernel;
    fmmd_parameter parameter;

    /* The error that the arithmetic is chosen for: the tolerance, or less where that was not
     * enough. With an `order`, it follows from that. */
    double goal;
    bool sums_directly; /* in float64; its tree then only orders the points */
    int leaf_size;
    fmmd_graph graph;
    int32_t *dense;                /* for each box, fmmd_is_dense */
    fmmd_parameter leaf_parameter; /* in the frame of a typical point's leaf */
    int top; /* the first level with expansions: 2, unless the far field above it is screened away
              */
    const fmmd_operators *operators; /* NULL if the tree does not reach that level */
    double pairs;                    /* in the near field */
};

/* Completes a graph that has its tree. On failure it must still be freed. */
bool fmmd_graph_link(fmmd_graph *graph, int small, int threads);
void fmmd_graph_free(fmmd_graph *graph);

/* Of what fmmd_graph_link adds. */
size_t fmmd_links_bytes(const fmmd_graph *graph);

/* For a graph whose tree is a copy of another, and owns only its boxes. */
void fmmd_view_free(fmmd_graph *view);

/* An empty plan for resolved options, or NULL. */
fmmd_plan *fmmd_plan_new(fmmd_engine *engine, const fmmd_options *options);

fmmd_status fmmd_geometry_check(const fmmd_geometry *geometry, fmmd_error *error);

/* The most points for which a box in W or X is not worth expanding. */
int fmmd_small_box(const fmmd_plan *plan);

/* Sets what follows from a plan's goal and its graph: `pairs`, `leaf_parameter` and `top`. */
void fmmd_plan_measure(fmmd_plan *plan);

/* Completes a plan that has its graph, which was linked with `small`. */
fmmd_status fmmd_plan_meet_tolerance(fmmd_plan *plan, int small, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error);

/* Gives a plan that has its goal and its graph the operators that go with them. */
fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error);

static inline const fmmd_stage *fmmd_stage_at(const fmmd_plan *plan, int level)
{
    const int last = plan->operators->recipe.n_stages - 1;
    return &plan->operators->stages[level - plan->top < last ? level - plan->top : last];
}

static inline int fmmd_full_rank(const fmmd_kernel *kernel, int order)
{
    return kernel->form->dimension * fmmd_surface_count(kernel->form, FMMD_OUTER, order);
}

#endif
