#include "distributed/work.h"

#include "engine/tuning/cost.h"

#include <string.h>

typedef struct weighing {
    const fmmd_plan *plan;
    fmmd_costs own, foreign; /* A foreign pair is not symmetric: it updates only the local point. */
    fmmd_coarse_tree *coarse;
    double total;
} weighing;

/* The cycles for a box's X and U lists. costs->point covers both P2M and L2P for a point, so P2L
 * for one source is charged half of it. */
static double list_cycles(const fmmd_graph *graph, const fmmd_costs *costs, int32_t index)
{
    const fmmd_box *boxes = graph->tree.boxes;
    const fmmd_list *x = &graph->lists.x;
    double cycles = 0;
    for (int32_t k = x->start[index]; k < x->start[index + 1]; k++)
        cycles += boxes[x->items[k]].sources.count * costs->point / 2;
    if (boxes[index].children)
        return cycles;
    return cycles + fmmd_leaf_pairs(&graph->tree, &graph->lists, index) * costs->pair *
                        (1 + graph->tree.targets_are_sources);
}

/* Estimates how full the V lists of a box's children are: the fraction of the cells around the
 * box that exist. */
static double fullness(const fmmd_tree *tree, int32_t parent)
{
    int32_t cells[FMMD_CELLS], count = 0;
    fmmd_cells_around(tree, parent, cells);
    for (int c = 0; c < FMMD_CELLS; c++)
        count += cells[c] != 0;
    return count / (FMMD_CELLS - 8.0);
}

static double subtree_cycles(const weighing *s, int32_t index, double v_share)
{
    const fmmd_graph *graph = &s->plan->graph;
    const fmmd_box *box = &graph->tree.boxes[index];
    double cycles = list_cycles(graph, &s->own, index) +
                    list_cycles(&s->plan->foreign->graph, &s->foreign, index);
    if (box->targets.count > 0 && box->level >= s->plan->tuning.top)
        cycles += v_share * s->own.box;
    if (!box->children) {
        const double targets =
            (1.0 + fmmd_list_length(&graph->lists.w, index)) * box->targets.count;
        return cycles + s->own.leaf + (box->sources.count + targets) * s->own.point / 2;
    }
    v_share = fullness(&graph->tree, index);
    for (int c = 0; c < fmmd_child_count(box); c++)
        cycles += subtree_cycles(s, box->first_child + c, v_share);
    return cycles;
}

/* Walks the coarse tree and the local tree together, which have the same shape wherever there
 * are local points, and weighs each block. The few boxes above the blocks are not counted. */
static void weigh(weighing *s, int32_t node_index, int32_t index)
{
    const fmmd_tree *tree = &s->plan->graph.tree;
    const fmmd_node *node = &s->coarse->nodes[node_index];
    const fmmd_box *box = &tree->boxes[index];
    if (fmmd_box_points(box) == 0)
        return;
    if (!node->children) {
        const double seconds =
            subtree_cycles(s, index, fullness(tree, box->parent)) / fmmd_cycles_per_second;
        s->coarse->weights[node_index] = seconds;
        s->total += seconds;
    }
    for (int c = 0; node->children && c < fmmd_child_count(box); c++)
        weigh(s, node->first_child + c, box->first_child + c);
}

double fmmd_weigh_blocks(fmmd_coarse_tree *coarse, fmmd_net *net, const fmmd_plan *plan)
{
    weighing s = {plan, fmmd_costs_of(plan, plan->graph.tree.targets_are_sources),
                  fmmd_costs_of(plan, false), .coarse = coarse};
    memset(coarse->weights, 0, coarse->count * sizeof *coarse->weights);
    weigh(&s, 0, 0);
    fmmd_net_reduce(net, coarse->weights, coarse->count, MPI_DOUBLE, MPI_SUM);
    return s.total;
}
