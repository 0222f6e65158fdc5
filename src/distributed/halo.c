#include "distributed/halo.h"

#include "base/memory.h"
#include "distributed/essential.h"
#include "distributed/transfer.h"

#include <stdlib.h>
#include <string.h>

/* ---- Sources ---- */

/* A foreign box whose sources are needed. */
typedef struct ghost {
    int32_t home, first, count, box;
} ghost;

/* Morton order, with a box before its descendants. */
static int compare_ghosts(const void *left, const void *right)
{
    const ghost *a = left, *b = right;
    return a->home != b->home     ? a->home - b->home
           : a->first != b->first ? a->first - b->first
                                  : b->count - a->count;
}

/* Finds the foreign boxes in this rank's U and X lists, by running the ordinary list builder on
 * a copy of the tree. A U list holds ranges of sources and not boxes, so foreign box i is given
 * the one fake source 2 i. The range then identifies the box, and the gaps keep the builder from
 * merging neighbours. Each ghost has one owner: only leaves and small boxes enter these lists,
 * and a shared box is neither. */
static ghost *find_ghosts(fmmd_net *net, fmmd_tree *view, int direct_below, int32_t *count)
{
    for (int32_t i = 0; i < view->n_boxes; i++)
        view->boxes[i].sources =
            (fmmd_span){2 * i, !view->totals[i].is_local && fmmd_has_sources(view, i)};
    fmmd_lists lists;
    ghost *ghosts =
        fmmd_net_expect(net, fmmd_lists_build(&lists, view, direct_below, net->control.threads))
            ? fmmd_net_alloc(net, view->n_boxes, sizeof *ghosts)
            : NULL;
    for (int32_t k = 0; ghosts && k < lists.u.start[view->n_boxes]; k += 2)
        ghosts[lists.u.items[k] / 2].count = 1;
    for (int32_t k = 0; ghosts && k < lists.x.start[view->n_boxes]; k++)
        ghosts[lists.x.items[k]].count = 1;
    fmmd_lists_free(&lists);

    *count = 0;
    for (int32_t i = 0; ghosts && i < view->n_boxes; i++) {
        const fmmd_box_totals *totals = &view->totals[i];
        view->boxes[i].sources = (fmmd_span){0, 0};
        if (ghosts[i].count)
            ghosts[(*count)++] = (ghost){totals->home, totals->first, totals->sources, i};
    }
    if (ghosts)
        qsort(ghosts, *count, sizeof *ghosts, compare_ghosts);
    return ghosts;
}

/* Numbers the halo's sources, and sets each ghost's range in that numbering. A ghost inside
 * another uses part of the outer one's range. Returns the id of each source. */
static fmmd_item_id *place_ghosts(fmmd_net *net, fmmd_tree *view, const ghost *ghosts,
                                  int32_t count, int32_t *total)
{
    fmmd_item_id *items = NULL;
    const ghost *outer = NULL;
    *total = 0;
    for (const ghost *g = ghosts; g < ghosts + count; g++) {
        if (!outer || g->home != outer->home || g->first >= outer->first + outer->count) {
            const bool fits = g->count < FMMD_MOST_PER_RANK - *total &&
                              fmmd_reserve(&items, (size_t)*total + g->count, sizeof *items);
            if (!fmmd_net_expect(net, fits) || !items)
                break;
            outer = g;
            for (int32_t k = 0; k < g->count; k++)
                items[(*total)++] = (fmmd_item_id){g->home, g->first + k};
        }
        view->boxes[g->box].sources =
            (fmmd_span){*total - outer->count + (g->first - outer->first), g->count};
    }
    return items;
}

/* Builds the graph of the foreign sources and the route for their strengths. Their coordinates
 * never change, so those are fetched once, here. */
static bool fetch_sources(fmmd_channel *strengths, fmmd_graph *graph, fmmd_net *net,
                          const fmmd_tree *tree, int direct_below)
{
    fmmd_tree *view = &graph->tree;
    *view = *tree;
    view->targets_are_sources = false;
    view->sources = (fmmd_point_set){0};
    view->boxes = fmmd_net_alloc(net, tree->n_boxes, sizeof *view->boxes);
    fmmd_item_id *items = NULL;
    int32_t n_ghosts = 0, count = 0;
    if (view->boxes) {
        memcpy(view->boxes, tree->boxes, tree->n_boxes * sizeof *view->boxes);
        ghost *ghosts = find_ghosts(net, view, direct_below, &n_ghosts);
        items = ghosts ? place_ghosts(net, view, ghosts, n_ghosts, &count) : NULL;
        fmmd_free(ghosts);
    }
    bool ok = fmmd_route_build(&strengths->route, net, items, count, net->size);
    fmmd_free(items);
    if (!ok)
        return false;

    const size_t stride = fmmd_point_stride(count);
    view->sources =
        (fmmd_point_set){count, stride, .xyz = fmmd_net_alloc(net, 3 * stride, sizeof(double))};
    char *space = fmmd_net_alloc(net, fmmd_channel_space(strengths, sizeof(double[3])), 1);
    fmmd_net_expect(net, fmmd_graph_link(graph, direct_below, net->control.threads));
    if ((ok = fmmd_net_agree(net))) {
        fmmd_channel_attach(strengths, sizeof(double[3]), space);
        fmmd_rows_send(strengths, tree->sources.xyz, tree->sources.stride, 3);
        fmmd_rows_receive(strengths, view->sources.xyz, stride, 3);
        fmmd_route_wait_sends(&strengths->route);
    }
    fmmd_free(space);
    return ok;
}

/* ---- Multipoles ---- */

/* Marks the boxes whose multipoles this rank may read. For each box with targets, those are the
 * children of its colleagues, which make up its W list and its children's V lists. */
static void mark_needed(const fmmd_tree *tree, bool *is_needed)
{
    for (int32_t i = 1; i < tree->n_boxes; i++) {
        if (tree->boxes[i].targets.count == 0)
            continue;
        int32_t cells[FMMD_CELLS];
        fmmd_cells_around(tree, i, cells);
        for (int c = 0; c < FMMD_CELLS; c++)
            is_needed[cells[c]] = true;
    }
}

/* Builds the channel for the top multipoles, or for the fine ones. A rank lists the foreign
 * boxes that it needs. It also lists each top box in which it has sources, since it must
 * contribute to that sum. Levels 0 and 1 have no well-separated boxes, and so no multipoles. */
static bool build_multipole_channel(fmmd_channel *channel, fmmd_net *net, const fmmd_tree *tree,
                                    const bool *is_needed, bool is_top)
{
    fmmd_item_id *items = fmmd_net_alloc(net, tree->n_boxes, sizeof *items);
    channel->needed_boxes = fmmd_net_alloc(net, tree->n_boxes, sizeof(int32_t));
    channel->coarsest = FMMD_MAX_DEPTH;
    int32_t count = 0;
    for (int32_t i = 0; i < tree->n_boxes && is_needed && !net->failure.status; i++) {
        const fmmd_box_totals *totals = &tree->totals[i];
        const bool takes_part =
            (is_needed[i] && !totals->is_local) || (is_top && tree->boxes[i].sources.count > 0);
        if (takes_part && fmmd_is_top(totals) == is_top && tree->boxes[i].level >= 2) {
            channel->coarsest = FMMD_MIN(channel->coarsest, tree->boxes[i].level);
            channel->needed_boxes[count] = i;
            items[count++] = (fmmd_item_id){totals->home, totals->address};
        }
    }
    fmmd_net_reduce(net, &channel->coarsest, 1, MPI_INT, MPI_MIN);
    const bool ok =
        fmmd_route_build(&channel->route, net, items, count, is_top ? FMMD_RADIX : net->size);
    fmmd_free(items);
    return ok;
}

static void find_owned_boxes(fmmd_channel *fine, fmmd_net *net, const fmmd_tree *tree)
{
    int32_t *box_at = fmmd_net_alloc(net, tree->n_boxes, sizeof *box_at);
    fine->owned_boxes = box_at ? fmmd_net_alloc(net, fine->route.n_owned, sizeof(int32_t)) : NULL;
    for (int32_t i = 0; box_at && i < tree->n_boxes; i++)
        if (tree->totals[i].is_local && !fmmd_is_top(&tree->totals[i]))
            box_at[tree->totals[i].address] = i;
    for (int32_t k = 0; fine->owned_boxes && k < fine->route.n_owned; k++)
        fine->owned_boxes[k] = box_at[fine->route.owned[k]];
    fmmd_free(box_at);
}

bool fmmd_halo_build(fmmd_halo *halo, fmmd_net *net, const fmmd_tree *tree, int direct_below)
{
    if (!fetch_sources(&halo->strengths, &halo->foreign.graph, net, tree, direct_below))
        return false;
    bool *is_needed = fmmd_net_alloc(net, tree->n_boxes, sizeof *is_needed);
    if (is_needed)
        mark_needed(tree, is_needed);
    const bool ok = build_multipole_channel(&halo->top, net, tree, is_needed, true) &&
                    build_multipole_channel(&halo->fine, net, tree, is_needed, false);
    fmmd_free(is_needed);
    if (ok)
        find_owned_boxes(&halo->fine, net, tree);
    return ok && fmmd_net_agree(net);
}

void fmmd_halo_free(fmmd_halo *halo)
{
    fmmd_channel *const all[] = {&halo->strengths, &halo->fine, &halo->top};
    for (size_t i = 0; i < FMMD_COUNT_OF(all); i++) {
        fmmd_route_free(&all[i]->route);
        fmmd_free(all[i]->needed_boxes);
        fmmd_free(all[i]->owned_boxes);
    }
    fmmd_free(halo->foreign.graph.tree.sources.xyz);
    fmmd_view_free(&halo->foreign.graph);
    *halo = (fmmd_halo){0};
}

size_t fmmd_halo_bytes(const fmmd_halo *halo)
{
    const fmmd_graph *graph = &halo->foreign.graph;
    const fmmd_channel *const all[] = {&halo->strengths, &halo->fine, &halo->top};
    size_t bytes = fmmd_block_size(graph->tree.boxes) + fmmd_block_size(graph->tree.sources.xyz) +
                   fmmd_links_bytes(graph);
    for (size_t i = 0; i < FMMD_COUNT_OF(all); i++)
        bytes += fmmd_route_bytes(&all[i]->route) + fmmd_block_size(all[i]->needed_boxes) +
                 fmmd_block_size(all[i]->owned_boxes);
    return bytes;
}
