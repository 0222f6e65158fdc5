/* A model of an apply's cost, and the shape of tree that makes it least.
 *
 * It counts processor cycles with AVX-512. Other instruction sets are slower in about the same
 * ratio throughout, and nothing is timed, so the same request always gets the same tree.
 */
#ifndef FMMD_ENGINE_COST_H
#define FMMD_ENGINE_COST_H

#include "engine/plan.h"
#include "tree/root.h"

typedef struct fmmd_costs {
    fmmd_m2l m2l;  /* the one asked for, or else the faster */
    double pair;   /* an ordered pair in the near field */
    double direct; /* the same in a direct sum */
    double box;    /* the far field of a box with a full V list */
    double leaf;   /* what a leaf costs however few points it has */
    double point;  /* P2M and L2P */
} fmmd_costs;

/* The vector operations in the loop for one mutual pair. */
double fmmd_pair_operations(const fmmd_plan *plan, fmmd_precision precision, unsigned outputs);

/* Needs the plan's goal. */
fmmd_costs fmmd_costs_of(const fmmd_plan *plan, bool symmetric);

/* The best case for a tree over `points` points. */
double fmmd_tree_cost(const fmmd_costs *costs, double points);

/* Sets the root of `rules`, and its leaf size unless it has one.
 *
 * A level holds up to eight times the boxes of the last, and the best occupancy of a leaf may fall
 * anywhere between. Growing the root by less than a factor of two makes it continuous. */
fmmd_status fmmd_choose_shape(const fmmd_costs *costs, const fmmd_points *points,
                              const fmmd_bounds *bounds, const fmmd_control *control,
                              fmmd_tree_rules *rules, fmmd_error *error);

#endif
