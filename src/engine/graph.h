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

/* Of what fmmd_graph_link adds. */
size_t fmmd_links_bytes(const fmmd_graph *graph);

/* For a graph whose tree is a copy of another, and owns only its boxes. */
void fmmd_view_free(fmmd_graph *view);

/* The distances that P2P takes. */
double fmmd_graph_pairs(const fmmd_graph *graph);

#endif
