/* A plan: a tree, its lists, and the accuracy of each part. It is immutable once built.
 *
 * This is the data alone. engine/planner.h builds it, and engine/apply.h uses it.
 */
#ifndef FMMD_ENGINE_PLAN_H
#define FMMD_ENGINE_PLAN_H

#include "engine/comm.h"
#include "engine/distant.h"
#include "engine/foreign.h"
#include "engine/images.h"
#include "kernels/kernel.h"

#include <math.h>

/* How accurately a plan works. engine/tuning chooses it, and the passes only read it. */
typedef struct fmmd_tuning {
    /* The error that operators and arithmetic are chosen for: the tolerance, or less where a test
     * or an estimate showed that to be too much. With an `order`, it follows from that. */
    double working_tolerance;
    /* The same for the near field's arithmetic alone. It stays above the working tolerance where a
     * test has found no fault with the near field. */
    double near_tolerance;
    /* For kernels with a decay. If it is 0, a level is skipped or has coarse operators where the
     * decay makes its field small beside that next to the sources. Otherwise every level is
     * accurate, and only pairs more than this many decay lengths apart may be left out. */
    double range;
    double uses;        /* the applies that are expected to share the cost of building operators */
    bool sums_directly; /* in float64; the tree then only orders the points */
    bool is_tightened;  /* whether any of the above has changed after a miss */

    /* The rest follows from those and from the tree. */

    /* The first level with expansions. It is 2, unless the far field above it is screened away, or
     * is left to the distant field. */
    int top;
    fmmd_parameter leaf_parameter; /* the kernel's, in the frame of a typical point's leaf */
    fmmd_arithmetic near, far;     /* of P2P, and of the operators with expansions */
    bool is_wide;                  /* whether `near` is float32, but for its products and sums */
    bool is_mixed;                 /* whether `far` is float64, but for the small tiles of M2L */
    bool narrow_polynomials;   /* whether a mixed plan has the loops of P2M and L2P in float32 */
    fmmd_arithmetic reference; /* the narrowest in which a direct sum can check the results */
    /* Pairs nearer than the guard, in a leaf's frame, are summed one by one in float64. The second
     * index is whether the loop expands |x - y|^2 as |x|^2 - 2 x . y + |y|^2. */
    double guards[FMMD_ARITHMETIC_COUNT][2];
} fmmd_tuning;

/* How the error of an answer is sampled. Only calibration sets these, to see how much estimates
 * scatter. */
typedef struct fmmd_sampling {
    uint64_t seed;
    bool as_if_large; /* take only as many targets as a large problem could afford */
} fmmd_sampling;

struct fmmd_plan {
    /* What was asked for. */
    fmmd_engine *engine;
    fmmd_options options; /* resolved */
    const fmmd_kernel *kernel;
    fmmd_parameter parameter;
    double first_tolerance; /* the working tolerance that the options lead to, before any test */
    fmmd_sampling sampling;

    /* Both are NULL unless the plan is a part of a larger one, which then owns them. */
    fmmd_comm *comm;
    fmmd_foreign *foreign;

    /* The points. */
    fmmd_cell cell;
    fmmd_graph graph;
    int leaf_size;
    int direct_below; /* the most points for which a box in W or X is not worth expanding */
    double pairs;     /* in the near field */

    /* The tuning, and what engine/equip.h makes for it. */
    fmmd_tuning tuning;
    bool is_draft;                   /* see fmmd_control */
    const fmmd_operators *operators; /* NULL if the tree does not reach the top level */
    fmmd_distant distant;
    fmmd_images images;
    int32_t *needs_float64; /* for each box, whether it is a leaf whose near field takes float64 */
};

/* A copy that shares the plan's graph, and can be tuned and equipped apart from it. Call
 * fmmd_plan_unequip on it, and never destroy it. */
fmmd_plan fmmd_plan_borrow(const fmmd_plan *plan);

/* Frees what was made for the plan's tuning. */
void fmmd_plan_unequip(fmmd_plan *plan);

static inline bool fmmd_is_periodic(const fmmd_plan *plan)
{
    return plan->cell.lattice.axes > 0;
}

/* In a cell, the field of strengths with a net total may all but cancel against their images and
 * the background, while its errors do not. A plan that allowed for that would be several times
 * slower for all strengths. So unless it must be linear, it leaves such strengths to `refine`. */
static inline bool fmmd_refines_net_strengths(const fmmd_plan *plan)
{
    return fmmd_is_periodic(plan) && plan->options.precision == FMMD_PRECISION_AUTO;
}

/* The numbers of sources, of targets and of their pairs, on all ranks together. */
static inline double fmmd_all_sources(const fmmd_plan *plan)
{
    return plan->comm ? plan->comm->n_sources : plan->graph.tree.sources.count;
}

static inline double fmmd_all_targets(const fmmd_plan *plan)
{
    return plan->comm ? plan->comm->n_targets : plan->graph.tree.targets.count;
}

static inline double fmmd_all_pairs(const fmmd_plan *plan)
{
    return fmmd_all_sources(plan) * fmmd_all_targets(plan);
}

/* Whether the plan holds and adds everything that depends on the strengths in float64. */
static inline bool fmmd_is_linear(const fmmd_plan *plan)
{
    return plan->tuning.sums_directly ||
           ((fmmd_is_float64(plan->tuning.near) || plan->tuning.is_wide) &&
            fmmd_is_float64(plan->tuning.far) && !plan->tuning.is_mixed);
}

/* The deepest top that a range may lead to. The distant field counts lengths in the root's size,
 * and pairs much closer than 2^-56 of that would leave its vector loop. */
enum { FMMD_DEEPEST_TOP = 56 };

/* The kernel's parameter in the frame of a level's boxes. */
static inline fmmd_parameter fmmd_parameter_at(const fmmd_plan *plan, int level)
{
    return fmmd_parameter_times(plan->parameter,
                                ldexp(plan->graph.tree.cubes[0].half_width, -level));
}

/* The operators for the boxes of a level. The last of a set serve all smaller boxes too. */
static inline const fmmd_level_operators *fmmd_operators_at(const fmmd_plan *plan, int level)
{
    const int last = plan->operators->spec.n_levels - 1;
    return &plan->operators
                ->levels[level - plan->tuning.top < last ? level - plan->tuning.top : last];
}

#endif
