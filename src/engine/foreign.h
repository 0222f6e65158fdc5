/* Sources that act on a plan's targets, but that the plan does not own. Over MPI they are those of
 * other ranks.
 *
 * They reach the targets in two ways. Those in U and X lists are points of a second graph, whose
 * strengths are filled in. Those in V and W lists are boxes of the plan's own tree, whose
 * multipoles are filled in, or added to.
 */
#ifndef FMMD_ENGINE_FOREIGN_H
#define FMMD_ENGINE_FOREIGN_H

#include "engine/graph.h"

struct fmmd_evaluation;

typedef struct fmmd_foreign fmmd_foreign;
struct fmmd_foreign {
    /* The plan's tree, with the foreign sources in place of the plan's own. It owns its boxes and
     * those sources, and shares the tree's other arrays with the plan. */
    fmmd_graph graph;

    /* The bytes that `start` and `wait` need. They find them in the evaluation's `exchange_space`,
     * and so never fail for lack of memory. */
    size_t (*space)(const fmmd_foreign *foreign, const struct fmmd_evaluation *eval);

    /* `start` is called once the plan's own strengths and multipoles are ready. `wait` returns when
     * the foreign ones are. The plan's own near field is summed in between. The thread that began
     * the apply makes both calls. */
    void (*start)(fmmd_foreign *foreign, const struct fmmd_evaluation *eval);
    void (*wait)(fmmd_foreign *foreign, const struct fmmd_evaluation *eval);
};

#endif
