/* A model of an apply's cost, from which the engine chooses its method and the shape of its tree.
 *
 * It counts processor cycles with AVX-512. Other instruction sets are slower in about the same
 * ratio throughout. Nothing is timed, so the same request always gets the same tree.
 */
#ifndef FMMD_ENGINE_TUNING_COST_H
#define FMMD_ENGINE_TUNING_COST_H

#include "engine/plan.h"
#include "lattice/splitting.h"

/* The nominal clock rate, which turns cycles into seconds. */
extern const double fmmd_cycles_per_second;

/* The cycles for one unit of each kind of work. */
typedef struct fmmd_costs {
    fmmd_m2l m2l;  /* the one asked for, or else the faster */
    double pair;   /* an ordered pair in the near field */
    double direct; /* the same in a direct sum */
    double box;    /* the far field of a box with a full V list */
    double leaf;   /* what a leaf costs however few points it has */
    double point;  /* P2M and L2P */
} fmmd_costs;

/* The vector operations for one mutual pair: two points that each act on the other, so that one
 * distance serves both. */
double fmmd_pair_operations(const fmmd_plan *plan, fmmd_arithmetic precision, unsigned outputs);

/* Needs the `working_tolerance` and `leaf_parameter` of the plan's tuning. */
fmmd_costs fmmd_costs_of(const fmmd_plan *plan, bool targets_are_sources);

/* The cycles per point of P2P and M2L, where each leaf holds `occupancy` points. `dimension` is
 * from 1, for points on a curve, to 3, for points that fill a volume. */
double fmmd_cost_per_point(const fmmd_costs *costs, double occupancy, double dimension);

/* The occupancy that minimises fmmd_cost_per_point in a volume. */
double fmmd_best_occupancy(const fmmd_costs *costs);

/* The cycles for `points` points in a tree with the best occupancy. `phase` is the wavenumber times
 * the half-width of the largest boxes with expansions. */
double fmmd_tree_cost(const fmmd_plan *plan, const fmmd_costs *costs, double points, double phase);

/* The seconds of one thread for a direct sum over this many pairs. */
double fmmd_direct_seconds(const fmmd_plan *plan, double pairs);

/* The seconds of one thread on this rank: for an apply with one right-hand side, for a direct sum
 * at one target, and for building the operators. The plan need not have its operators. */
double fmmd_apply_seconds(const fmmd_plan *plan);
double fmmd_sample_seconds(const fmmd_plan *plan, fmmd_arithmetic arithmetic);
double fmmd_build_seconds(const fmmd_plan *plan);

/* The part of an apply's seconds that goes to a cell's near images. */
double fmmd_image_seconds(const fmmd_plan *plan);

/* Describes Ewald's sum of this rank's sources at some targets, with lengths in multiples of
 * `unit`. Unless it `is_exact`, it is only good enough to check an answer. */
fmmd_lattice_sum fmmd_lattice_sum_of(const fmmd_plan *plan, double unit, double n_targets,
                                     fmmd_arithmetic arithmetic, bool is_exact);

/* The seconds of one thread for fmmd_plan_run without refinement, good to a small factor. */
double fmmd_plan_cost(const fmmd_plan *plan, size_t rhs, size_t verify);

/* The rest are collective, and give every rank the same answer. */

/* The seconds of an apply, summed over the ranks, plus its share of building the operators. */
double fmmd_amortised_seconds(const fmmd_plan *plan);

/* What fmmd_amortised_seconds would be if the plan summed directly. */
double fmmd_seconds_if_direct(const fmmd_plan *plan);

/* Whether a plan may sum directly where no tree keeps its tolerance: its options must not ask for a
 * tree, and the sum must be quick. */
bool fmmd_may_fall_back(const fmmd_plan *plan);

/* For a periodic plan: whether Ewald's sum would be cheaper than its tree, with the images that it
 * has so far; and the most image points that this rank may make. */
bool fmmd_prefers_ewald(const fmmd_plan *plan);
double fmmd_most_image_points(const fmmd_plan *plan);

#endif
