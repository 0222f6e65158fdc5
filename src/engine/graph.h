/* A tree, with the interaction lists and the near field's schedule that follow from it. */
#ifndef FMMD_ENGINE_GRAPH_H
#define FMMD_ENGINE_GRAPH_H

#include "tree/schedule.h"

typedef struct fmmd_graph {
    fmmd_tree tree;
    fmmd_lists lists;
    fmmd_schedule schedule;
} fmmd_graph;

/* Completes a graph that has its tree. On failure it must still be freed. */
bool fmmd_graph_link(fmmd_graph *graph, int direct_below, int threads);
void fmmd_graph_free(fmmd_graph *graph);

/* The memory of the lists and the schedule. */
size_t fmmd_links_bytes(const fmmd_graph *graph);

/* Frees a view: a graph that owns its boxes, lists and schedule, but shares the rest of its tree
 * with another graph. */
void fmmd_view_free(fmmd_graph *view);

/* The number of distances that P2P computes. A mutual pair counts once. */
double fmmd_graph_pairs(const fmmd_graph *graph);

#endif
