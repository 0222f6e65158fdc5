/* The tree grows in rounds. In each, a rank splits its own boxes as far as it can, and then asks
 * how the foreign leaves beside them are split. The answers may put its own out of balance, so a
 * split ripples from rank to rank until a round changes nothing. */
#include "distributed/essential.h"

#include "base/memory.h"
#include "distributed/transfer.h"
#include "tree/builder.h"

/* How a box is split. */
typedef struct answer {
    int32_t children;
    fmmd_box_totals totals[8];
} answer;

typedef struct tree_builder {
    fmmd_net *net;
    const fmmd_coarse_tree *coarse;
    fmmd_builder builder;
    int32_t *box_of_node; /* for the top boxes that are local */

    /* The foreign leaves that this round asks about. The first n_asked go to their owners. The
     * rest are shared boxes, which the coarse tree describes. */
    int32_t *leaves;
    fmmd_item_id *items;
    answer *answers;
    int32_t n_asked, n_leaves;
} tree_builder;

static fmmd_box_totals totals_of_node(const tree_builder *g, int32_t index)
{
    const fmmd_node *node = &g->coarse->nodes[index];
    return (fmmd_box_totals){(int32_t)FMMD_MIN(node->sources, INT32_MAX),
                             (int32_t)FMMD_MIN(FMMD_MAX(node->sources, node->targets), INT32_MAX),
                             node->home == g->net->rank && node->last == node->home,
                             node->home,
                             ~index,
                             node->first};
}

static bool is_shared(const tree_builder *g, const fmmd_box_totals *totals)
{
    return fmmd_is_top(totals) && g->coarse->nodes[~totals->address].last != totals->home;
}

/* Whether this rank must know how a foreign leaf is split. It must if the leaf or one of its
 * colleagues has local points, because a box's lists reach the children of its colleagues. It
 * must also if the leaf touches a local leaf one level up, because a split would then break the
 * 2:1 balance. */
static bool is_of_interest(const fmmd_tree *tree, int32_t index)
{
    const fmmd_box *box = &tree->boxes[index];
    if (box->children || tree->totals[index].is_local)
        return false;
    bool is_near = fmmd_box_points(box) > 0;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        const int32_t colleague = tree->colleagues[index][column];
        const int32_t parent_colleague = tree->colleagues[box->parent][column];
        is_near |= colleague && fmmd_box_points(&tree->boxes[colleague]) > 0;
        is_near |= parent_colleague && tree->totals[parent_colleague].is_local &&
                   !tree->boxes[parent_colleague].children &&
                   fmmd_facing_octants(FMMD_COLLEAGUES - 1 - column) >> box->octant & 1;
    }
    return is_near;
}

static void choose_leaves(tree_builder *g)
{
    const fmmd_tree *tree = g->builder.tree;
    g->n_asked = g->n_leaves = 0;
    if (!fmmd_net_expect(g->net, fmmd_reserve(&g->leaves, tree->n_boxes, sizeof *g->leaves) &&
                                     fmmd_reserve(&g->items, tree->n_boxes, sizeof *g->items)))
        return;
    for (int shared = 0; shared < 2; shared++) {
        g->n_asked = g->n_leaves;
        for (int32_t i = 0; i < tree->n_boxes; i++)
            if (is_shared(g, &tree->totals[i]) == shared && is_of_interest(tree, i)) {
                g->items[g->n_leaves] =
                    (fmmd_item_id){tree->totals[i].home, tree->totals[i].address};
                g->leaves[g->n_leaves++] = i;
            }
    }
}

/* Says how a box of this rank is split. A top box that this rank has not created yet is reported
 * as a leaf, and the next round asks again. */
static void answer_for_own(const tree_builder *g, int32_t address, answer *a)
{
    const fmmd_tree *tree = g->builder.tree;
    const int32_t index = address < 0 ? g->box_of_node[~address] : address;
    if (index == 0)
        return;
    a->children = tree->boxes[index].children;
    for (int c = 0; c < fmmd_child_count(&tree->boxes[index]); c++) {
        a->totals[c] = tree->totals[tree->boxes[index].first_child + c];
        a->totals[c].is_local = false;
    }
}

static void answer_for_shared(const tree_builder *g, int32_t address, answer *a)
{
    const fmmd_node *node = &g->coarse->nodes[~address];
    a->children = node->children;
    for (int c = 0; c < __builtin_popcount((unsigned)node->children); c++)
        a->totals[c] = totals_of_node(g, node->first_child + c);
}

static bool ask(tree_builder *g)
{
    fmmd_net *net = g->net;
    fmmd_route route;
    answer *own = NULL;
    void *space = NULL;
    bool ok = fmmd_route_build(&route, net, g->items, g->n_asked, FMMD_RADIX);
    if (ok) {
        own = fmmd_net_alloc(net, route.n_owned, sizeof *own);
        space = fmmd_net_alloc(net, fmmd_route_space(&route, sizeof *own), 1);
        fmmd_net_expect(net, fmmd_reserve(&g->answers, g->n_leaves, sizeof *own));
        ok = fmmd_net_agree(net);
    }
    if (ok) {
        for (int32_t i = 0; i < route.n_owned; i++)
            answer_for_own(g, route.owned[i], &own[i]);
        fmmd_route_attach(&route, sizeof *own, space);
        fmmd_fetch_begin(&route, own);
        fmmd_fetch_end(&route, g->answers);
        fmmd_route_wait_sends(&route);
        for (int32_t i = g->n_asked; i < g->n_leaves; i++)
            answer_for_shared(g, g->items[i].address, &g->answers[i]);
    }
    fmmd_free(own);
    fmmd_free(space);
    fmmd_route_free(&route);
    return ok;
}

static bool follow_answers(tree_builder *g)
{
    fmmd_tree *tree = g->builder.tree;
    for (int32_t i = 0; i < g->n_leaves; i++)
        if (g->answers[i].children &&
            !fmmd_builder_order(&g->builder, g->leaves[i], (unsigned)g->answers[i].children))
            return false;
    if (!fmmd_builder_split(&g->builder))
        return false;
    for (int32_t i = 0; i < g->n_leaves; i++) {
        const fmmd_box *box = &tree->boxes[g->leaves[i]];
        for (int c = 0; c < fmmd_child_count(box); c++) {
            const fmmd_box_totals *totals = &g->answers[i].totals[c];
            tree->totals[box->first_child + c] = *totals;
            if (totals->is_local)
                g->box_of_node[~totals->address] = box->first_child + c;
        }
    }
    return true;
}

static bool grow(tree_builder *g)
{
    const fmmd_tree *tree = g->builder.tree;
    for (int has_changed = 1; has_changed;) {
        const int32_t before = tree->n_boxes;
        g->n_asked = 0;
        if (!g->net->failure.status && fmmd_net_expect(g->net, fmmd_builder_grow(&g->builder)))
            choose_leaves(g);
        if (!ask(g))
            return false;
        const bool ok = fmmd_net_expect(g->net, follow_answers(g));
        has_changed = !ok || tree->n_boxes > before;
        fmmd_net_reduce(g->net, &has_changed, 1, MPI_INT, MPI_LOR);
    }
    return true;
}

/* Adds empty levels up to the depth of the deepest rank, so that all ranks loop over the same
 * levels. */
static void deepen(fmmd_net *net, fmmd_tree *tree)
{
    int32_t depth = tree->depth;
    fmmd_net_reduce(net, &depth, 1, MPI_INT32_T, MPI_MAX);
    while (tree->depth < depth)
        tree->level_start[++tree->depth + 1] = tree->n_boxes;
}

bool fmmd_essential_tree(fmmd_tree *tree, fmmd_net *net, const fmmd_coarse_tree *coarse,
                         const fmmd_points *sources, const fmmd_points *targets,
                         const fmmd_tree_params *params)
{
    tree_builder g = {net, coarse,
                      .box_of_node = fmmd_net_alloc(net, coarse->count, sizeof(int32_t))};
    const fmmd_box_totals root = totals_of_node(&g, 0);
    fmmd_net_expect(
        net, fmmd_builder_open(&g.builder, tree, sources, targets, params, &root, &net->control));
    bool ok = grow(&g);
    if (ok) {
        fmmd_net_expect(net, fmmd_builder_finish(&g.builder));
        deepen(net, tree);
        ok = fmmd_net_agree(net);
    }
    fmmd_builder_close(&g.builder);
    fmmd_free(g.box_of_node);
    fmmd_free(g.leaves);
    fmmd_free(g.items);
    fmmd_free(g.answers);
    return ok;
}
