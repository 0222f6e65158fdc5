/* What the engine needs of the other ranks, when a plan is one rank's part of a larger one. It
 * knows nothing of how they talk.
 *
 * Every rank makes the same calls in the same order. So a rank that fails must let the others know
 * before it returns, through fmmd_agree. Without peers, the functions here change nothing.
 */
#ifndef FMMD_ENGINE_PEERS_H
#define FMMD_ENGINE_PEERS_H

#include "engine/task.h"

/* Where the passes stand. What is sent at one moment is needed only after the near field. */
typedef enum fmmd_moment {
    FMMD_STRENGTHS_READY,
    FMMD_MULTIPOLES_READY, /* of the sources here; those of shared boxes become whole */
    FMMD_HALO_NEEDED,
    FMMD_PASSES_DONE
} fmmd_moment;

typedef enum fmmd_combination { FMMD_SUM, FMMD_LARGEST } fmmd_combination;

struct fmmd_peers {
    double n_sources, n_targets; /* on all ranks */

    /* The plan's tree with other ranks' sources in place of its own, as far as P2P and P2L need
     * them. Of the tree it owns only the boxes and those sources. */
    fmmd_graph halo;

    void (*combine)(fmmd_peers *peers, double *values, int count, fmmd_combination how);
    double (*sum_before)(fmmd_peers *peers, double count);
    fmmd_status (*agree)(fmmd_peers *peers, fmmd_status status, fmmd_error *error);

    /* fmmd_operators_acquire, with the same numbers for every rank. */
    fmmd_status (*acquire)(fmmd_peers *peers, const fmmd_recipe *recipe,
                           const fmmd_control *control, const fmmd_operators **operators,
                           fmmd_origin *origin, fmmd_error *error);

    /* An exchange cannot fail, since its memory is a part of the task's workspace. */
    size_t (*exchange_bytes)(const fmmd_peers *peers, const fmmd_task *task);
    void (*exchange)(fmmd_peers *peers, const fmmd_task *task, fmmd_moment moment);

    /* fmmd_direct_sum, over every rank's sources. */
    fmmd_status (*direct_sum)(const fmmd_task *task, fmmd_particles targets, int32_t count,
                              fmmd_summation summation, fmmd_error *error);
};

/* The first failure on any rank. */
static inline fmmd_status fmmd_agree(const fmmd_plan *plan, fmmd_status status, fmmd_error *error)
{
    const fmmd_status first = plan->peers ? plan->peers->agree(plan->peers, status, error) : status;
    return first ? first : status;
}

static inline void fmmd_combine(const fmmd_plan *plan, double *values, int count,
                                fmmd_combination how)
{
    if (plan->peers)
        plan->peers->combine(plan->peers, values, count, how);
}

/* The sum of a whole number over the lower ranks. */
static inline double fmmd_sum_before(const fmmd_plan *plan, double count)
{
    return plan->peers ? plan->peers->sum_before(plan->peers, count) : 0;
}

static inline fmmd_status fmmd_whole_direct_sum(const fmmd_task *task, fmmd_particles targets,
                                                int32_t count, fmmd_summation summation,
                                                fmmd_error *error)
{
    return (task->plan->peers ? task->plan->peers->direct_sum
                              : fmmd_direct_sum)(task, targets, count, summation, error);
}

static inline double fmmd_all_sources(const fmmd_plan *plan)
{
    return plan->peers ? plan->peers->n_sources : plan->graph.tree.sources.count;
}

static inline double fmmd_all_targets(const fmmd_plan *plan)
{
    return plan->peers ? plan->peers->n_targets : plan->graph.tree.targets.count;
}

#endif
