/* A plan: a tree, its lists, and the accuracy of each part. It is immutable once built. */
#ifndef FMMD_ENGINE_PLAN_H
#define FMMD_ENGINE_PLAN_H

#include "engine/distant.h"
#include "engine/engine.h"
#include "tree/schedule.h"

#include <math.h>

/* The tree and what follows from it. */
typedef struct fmmd_graph {
    fmmd_tree tree;
    fmmd_lists lists;
    fmmd_schedule schedule;
} fmmd_graph;

/* How the error of an answer is sampled. Only calibration sets these, to see how much estimates
 * scatter. */
typedef struct fmmd_sampling {
    uint64_t seed;
    bool as_if_large; /* take only as many targets as a large problem could afford */
} fmmd_sampling;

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
    double first_goal; /* before any test lowered it */
    /* 0 if levels may be skipped or coarse where a decay makes their field small. Otherwise none
     * is, and only pairs more than this many decay lengths apart are left out. */
    double range;
    double uses; /* the applies that are expected to share the cost of building its operators */
    bool sums_directly; /* in float64; its tree then only orders the points */
    int leaf_size;
    int small; /* the most points for which a box in W or X is not worth expanding */
    fmmd_graph graph;
    int32_t *dense;                /* for each box, fmmd_is_dense */
    fmmd_parameter leaf_parameter; /* in the frame of a typical point's leaf */
    /* The first level with expansions. It is 2, unless the far field above it is screened away, or
     * is left to the distant field. */
    int top;
    fmmd_distant distant;
    const fmmd_operators *operators; /* NULL if the tree does not reach that level */
    fmmd_sampling sampling;
    double pairs; /* in the near field */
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

/* A copy that shares the plan's graph, and can be tuned and equipped apart from it. Call
 * fmmd_plan_unequip on it, and never destroy it. */
fmmd_plan fmmd_plan_borrow(const fmmd_plan *plan);

/* Sets what follows from a plan's goal and its graph: `pairs`, `leaf_parameter` and `top`. */
void fmmd_plan_measure(fmmd_plan *plan);

/* Completes a plan that has its graph. */
fmmd_status fmmd_plan_meet_tolerance(fmmd_plan *plan, const fmmd_control *control,
                                     fmmd_origin *origin, fmmd_error *error);

/* Frees all that fmmd_plan_equip adds. */
void fmmd_plan_unequip(fmmd_plan *plan);

/* Gives a plan that has its goal and its graph the operators, the distant field and the marks of
 * dense leaves that go with them. */
fmmd_status fmmd_plan_equip(fmmd_plan *plan, const fmmd_control *control, fmmd_origin *origin,
                            fmmd_error *error);

/* The distant field counts lengths in the root's size, so its boxes must not be too far below. */
enum { FMMD_DEEPEST_TOP = 56 };

/* The kernel's parameter in the frame of a level's boxes. */
static inline fmmd_parameter fmmd_parameter_at(const fmmd_plan *plan, int level)
{
    return fmmd_parameter_times(plan->parameter,
                                ldexp(plan->graph.tree.cubes[0].half_width, -level));
}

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
