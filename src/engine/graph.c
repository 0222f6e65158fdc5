/* Building, measuring and freeing the lists and the schedule that go with a tree. */
#include "engine/graph.h"

#include "base/memory.h"

bool fmmd_graph_link(fmmd_graph *graph, int direct_below, int threads)
{
    return fmmd_lists_build(&graph->lists, &graph->tree, direct_below, threads) &&
           fmmd_schedule_build(&graph->schedule, &graph->tree, &graph->lists, threads);
}

void fmmd_graph_free(fmmd_graph *graph)
{
    fmmd_tree_free(&graph->tree);
    fmmd_lists_free(&graph->lists);
    fmmd_schedule_free(&graph->schedule);
}

void fmmd_view_free(fmmd_graph *view)
{
    view->tree = (fmmd_tree){.boxes = view->tree.boxes};
    fmmd_graph_free(view);
}

size_t fmmd_links_bytes(const fmmd_graph *graph)
{
    const fmmd_lists *lists = &graph->lists;
    const void *blocks[] = {lists->u.start,         lists->u.items,       lists->w.start,
                            lists->w.items,         lists->x.start,       lists->x.items,
                            graph->schedule.leaves, graph->schedule.tasks};
    size_t bytes = 0;
    for (size_t i = 0; i < FMMD_COUNT_OF(blocks); i++)
        bytes += fmmd_block_size(blocks[i]);
    return bytes;
}

double fmmd_graph_pairs(const fmmd_graph *graph)
{
    double pairs = 0;
    for (int32_t i = 0; i < graph->schedule.n_leaves; i++)
        pairs += fmmd_leaf_pairs(&graph->tree, &graph->lists, graph->schedule.leaves[i]);
    return pairs;
}
