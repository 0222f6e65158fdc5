/* Finding the halo. */
#include "distributed/halo.h"

#include "base/memory.h"
#include "distributed/essential.h"

#include <stdlib.h>
#include <string.h>

/* ---- Sources ---- */

/* A foreign box whose sources are needed. */
typedef struct ghost {
    int32_t home, first, count, box;
} ghost;

/* Along the curve, and a box before those inside it. */
static int compare_ghosts(const void *left, const void *right)
{
    const ghost *a = left, *b = right;
    return a->home != b->home     ? a->home - b->home
           : a->first != b->first ? a->first - b->first
                                  : b->count - a->count;
}

/* Each foreign box poses as one source that is named after it, and joins no other. The lists then
 * say which are needed. None of those is shared, as a shared box is neither small nor a leaf. */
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

/* Gives the ghosts their spans, and returns a wish for each of their sources. */
static fmmd_wish *place_ghosts(fmmd_net *net, fmmd_tree *view, const ghost *ghosts, int32_t count,
                               int32_t *total)
{
    fmmd_wish *wishes = NULL;
    const ghost *outer = NULL;
    *total = 0;
    for (const ghost *g = ghosts; g < ghosts + count; g++) {
        if (!outer || g->home != outer->home || g->first >= outer->first + outer->count) {
            const bool fits = g->count < INT32_MAX - 1024 - *total &&
                              fmmd_reserve(&wishes, (size_t)*total + g->count, sizeof *wishes);
            if (!fmmd_net_expect(net, fits) || !wishes)
                break;
            outer = g;
            for (int32_t k = 0; k < g->count; k++)
                wishes[(*total)++] = (fmmd_wish){g->home, g->first + k};
        }
        view->boxes[g->box].sources =
            (fmmd_span){*total - outer->count + (g->first - outer->first), g->count};
    }
    return wishes;
}

static bool fetch_sources(fmmd_supply *strengths, fmmd_graph *graph, fmmd_net *net,
                          const fmmd_tree *tree, int direct_below)
{
    fmmd_tree *view = &graph->tree;
    *view = *tree;
    view->targets_are_sources = false;
    view->sources = (fmmd_point_set){0};
    view->boxes = fmmd_net_alloc(net, tree->n_boxes, sizeof *view->boxes);
    fmmd_wish *wishes = NULL;
    int32_t n_ghosts = 0, count = 0;
    if (view->boxes) {
        memcpy(view->boxes, tree->boxes, tree->n_boxes * sizeof *view->boxes);
        ghost *ghosts = find_ghosts(net, view, direct_below, &n_ghosts);
        wishes = ghosts ? place_ghosts(net, view, ghosts, n_ghosts, &count) : NULL;
        fmmd_free(ghosts);
    }
    bool ok = fmmd_route_build(&strengths->route, net, wishes, count, net->size);
    fmmd_free(wishes);
    if (!ok)
        return false;

    const size_t stride = fmmd_point_stride(count);
    view->sources =
        (fmmd_point_set){count, stride, .xyz = fmmd_net_alloc(net, 3 * stride, sizeof(double))};
    char *space = fmmd_net_alloc(net, fmmd_supply_space(strengths, sizeof(double[3])), 1);
    fmmd_net_expect(net, fmmd_graph_link(graph, direct_below, net->control.threads));
    if ((ok = fmmd_net_agree(net))) {
        fmmd_supply_load(strengths, sizeof(double[3]), space);
        fmmd_rows_send(strengths, tree->sources.xyz, tree->sources.stride, 3);
        fmmd_rows_receive(strengths, view->sources.xyz, stride, 3);
        fmmd_route_settle(&strengths->route);
    }
    fmmd_free(space);
    return ok;
}

/* ---- Multipoles ---- */

/* The children of the colleagues of a box with targets are in its W list, or its children's V
 * lists. */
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

/* A rank takes part in a top box that it needs, or has sources in. */
static bool plan_supply(fmmd_supply *supply, fmmd_net *net, const fmmd_tree *tree,
                        const bool *is_needed, bool is_top)
{
    fmmd_wish *wishes = fmmd_net_alloc(net, tree->n_boxes, sizeof *wishes);
    supply->wished_boxes = fmmd_net_alloc(net, tree->n_boxes, sizeof(int32_t));
    supply->coarsest = FMMD_MAX_DEPTH;
    int32_t count = 0;
    for (int32_t i = 0; i < tree->n_boxes && is_needed && !net->failure.status; i++) {
        const fmmd_box_totals *totals = &tree->totals[i];
        const bool takes_part =
            (is_needed[i] && !totals->is_local) || (is_top && tree->boxes[i].sources.count > 0);
        if (takes_part && fmmd_is_top(totals) == is_top && tree->boxes[i].level >= 2) {
            supply->coarsest = FMMD_MIN(supply->coarsest, tree->boxes[i].level);
            supply->wished_boxes[count] = i;
            wishes[count++] = (fmmd_wish){totals->home, totals->address};
        }
    }
    fmmd_net_reduce(net, &supply->coarsest, 1, MPI_INT, MPI_MIN);
    const bool ok =
        fmmd_route_build(&supply->route, net, wishes, count, is_top ? FMMD_RADIX : net->size);
    fmmd_free(wishes);
    return ok;
}

static void find_held_boxes(fmmd_supply *fine, fmmd_net *net, const fmmd_tree *tree)
{
    int32_t *box_at = fmmd_net_alloc(net, tree->n_boxes, sizeof *box_at);
    fine->held_boxes = box_at ? fmmd_net_alloc(net, fine->route.n_held, sizeof(int32_t)) : NULL;
    for (int32_t i = 0; box_at && i < tree->n_boxes; i++)
        if (tree->totals[i].is_local && !fmmd_is_top(&tree->totals[i]))
            box_at[tree->totals[i].address] = i;
    for (int32_t k = 0; fine->held_boxes && k < fine->route.n_held; k++)
        fine->held_boxes[k] = box_at[fine->route.held[k]];
    fmmd_free(box_at);
}

bool fmmd_halo_build(fmmd_halo *halo, fmmd_net *net, const fmmd_tree *tree, int direct_below)
{
    halo->foreign =
        (fmmd_foreign){.space = fmmd_halo_space, .start = fmmd_halo_start, .wait = fmmd_halo_wait};
    if (!fetch_sources(&halo->strengths, &halo->foreign.graph, net, tree, direct_below))
        return false;
    bool *is_needed = fmmd_net_alloc(net, tree->n_boxes, sizeof *is_needed);
    if (is_needed)
        mark_needed(tree, is_needed);
    const bool ok = plan_supply(&halo->top, net, tree, is_needed, true) &&
                    plan_supply(&halo->fine, net, tree, is_needed, false);
    fmmd_free(is_needed);
    if (ok)
        find_held_boxes(&halo->fine, net, tree);
    return ok && fmmd_net_agree(net);
}

void fmmd_halo_free(fmmd_halo *halo)
{
    fmmd_supply *const all[] = {&halo->strengths, &halo->fine, &halo->top};
    for (size_t i = 0; i < FMMD_COUNT_OF(all); i++) {
        fmmd_route_free(&all[i]->route);
        fmmd_free(all[i]->wished_boxes);
        fmmd_free(all[i]->held_boxes);
    }
    fmmd_free(halo->foreign.graph.tree.sources.xyz);
    fmmd_view_free(&halo->foreign.graph);
    *halo = (fmmd_halo){0};
}

size_t fmmd_halo_bytes(const fmmd_halo *halo)
{
    const fmmd_graph *graph = &halo->foreign.graph;
    const fmmd_supply *const all[] = {&halo->strengths, &halo->fine, &halo->top};
    size_t bytes = fmmd_block_size(graph->tree.boxes) + fmmd_block_size(graph->tree.sources.xyz) +
                   fmmd_links_bytes(graph);
    for (size_t i = 0; i < FMMD_COUNT_OF(all); i++)
        bytes += fmmd_route_bytes(&all[i]->route) + fmmd_block_size(all[i]->wished_boxes) +
                 fmmd_block_size(all[i]->held_boxes);
    return bytes;
}
