/* Sources that act on a plan's targets, but that the plan does not own. Over MPI they are those of
 * other ranks. Periodic images would be another kind.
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
    /* The plan's tree, with the foreign sources in place of its own. Of that tree it owns only the
     * boxes and those sources. */
    fmmd_graph graph;

    /* The bytes that the hooks need. They get them from the workspace, and so cannot fail. */
    size_t (*space)(const fmmd_foreign *foreign, const struct fmmd_evaluation *eval);

    /* `start` is called once the plan's own strengths and multipoles are ready. `wait` returns when
     * the foreign ones are. The plan's own near field is summed in between. The thread that began
     * the apply makes both calls. */
    void (*start)(fmmd_foreign *foreign, const struct fmmd_evaluation *eval);
    void (*wait)(fmmd_foreign *foreign, const struct fmmd_evaluation *eval);
};

#endif
