/* A model of an apply's cost.
 *
 * It counts processor cycles with AVX-512. Other instruction sets are slower in about the same
 * ratio throughout, and nothing is timed, so the same request always gets the same tree.
 */
#ifndef FMMD_ENGINE_TUNING_COST_H
#define FMMD_ENGINE_TUNING_COST_H

#include "engine/plan.h"

extern const double fmmd_cycles_per_second;

typedef struct fmmd_costs {
    fmmd_m2l m2l;  /* the one asked for, or else the faster */
    double pair;   /* an ordered pair in the near field */
    double direct; /* the same in a direct sum */
    double box;    /* the far field of a box with a full V list */
    double leaf;   /* what a leaf costs however few points it has */
    double point;  /* P2M and L2P */
} fmmd_costs;

/* The vector operations in the loop for one mutual pair. */
double fmmd_pair_operations(const fmmd_plan *plan, fmmd_arithmetic precision, unsigned outputs);

/* Needs the plan's goal and `leaf_parameter`. */
fmmd_costs fmmd_costs_of(const fmmd_plan *plan, bool targets_are_sources);

/* For each point, where leaves hold `occupancy` points of a set that has `dimension` 1 to 3. */
double fmmd_cost_per_point(const fmmd_costs *costs, double occupancy, double dimension);
double fmmd_best_occupancy(const fmmd_costs *costs);

/* The best case for a tree over `points` points, whose largest boxes have this phase. */
double fmmd_tree_cost(const fmmd_plan *plan, const fmmd_costs *costs, double points, double phase);

double fmmd_direct_seconds(const fmmd_plan *plan, double pairs);

/* The seconds of one thread on this rank: for an apply with one right-hand side, for a direct sum
 * at one target, and for building the operators. The plan need not have its operators. */
double fmmd_apply_seconds(const fmmd_plan *plan);
double fmmd_sample_seconds(const fmmd_plan *plan, fmmd_arithmetic arithmetic);
double fmmd_build_seconds(const fmmd_plan *plan);

/* The same for fmmd_plan_run, good to a small factor. */
double fmmd_plan_cost(const fmmd_plan *plan, size_t rhs, size_t verify);

/* The rest are collective, and give every rank the same answer. */

/* The seconds of an apply, summed over the ranks, plus its share of building the operators. */
double fmmd_amortised_seconds(const fmmd_plan *plan);

/* What fmmd_amortised_seconds would be if the plan summed directly. */
double fmmd_seconds_if_direct(const fmmd_plan *plan);

/* Whether a plan may sum directly where no tree keeps its tolerance: its options must not ask for a
 * tree, and the sum must be quick. */
bool fmmd_may_fall_back(const fmmd_plan *plan);

#endif
