/* The tree grows in rounds. In each, a rank splits its own boxes as far as it can, and then asks
 * how the foreign leaves beside them are split. The answers may put its own out of balance, so a
 * split ripples from rank to rank until a round changes nothing. */
#include "distributed/essential.h"

#include "base/memory.h"
#include "distributed/route.h"
#include "tree/builder.h"

/* How a box is split. */
typedef struct answer {
    int32_t children;
    fmmd_box_totals totals[8];
} answer;

typedef struct grower {
    fmmd_net *net;
    const fmmd_outline *outline;
    fmmd_builder builder;
    int32_t *box_of_node; /* for the top boxes that are local */

    /* The leaves that this round asks about. Those that the outline answers for come last. */
    int32_t *leaves;
    fmmd_wish *wishes;
    answer *answers;
    int32_t n_asked, n_leaves;
} grower;

static fmmd_box_totals totals_of_node(const grower *g, int32_t index)
{
    const fmmd_node *node = &g->outline->nodes[index];
    return (fmmd_box_totals){(int32_t)FMMD_MIN(node->sources, INT32_MAX),
                             (int32_t)FMMD_MIN(FMMD_MAX(node->sources, node->targets), INT32_MAX),
                             node->home == g->net->rank && node->last == node->home,
                             node->home,
                             ~index,
                             node->first};
}

static bool is_shared(const grower *g, const fmmd_box_totals *totals)
{
    return fmmd_is_top(totals) && g->outline->nodes[~totals->address].last != totals->home;
}

/* The lists of a box with points here reach the children of its colleagues, and its balance depends
 * on whether those that face it are split. */
static bool is_of_interest(const fmmd_tree *tree, int32_t index)
{
    const fmmd_box *box = &tree->boxes[index];
    if (box->children || tree->totals[index].is_local)
        return false;
    bool is_near = fmmd_box_points(box) > 0;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        const int32_t colleague = tree->colleagues[index][column];
        const int32_t elder = tree->colleagues[box->parent][column];
        is_near |= colleague && fmmd_box_points(&tree->boxes[colleague]) > 0;
        is_near |= elder && tree->totals[elder].is_local && !tree->boxes[elder].children &&
                   fmmd_facing_octants(FMMD_COLLEAGUES - 1 - column) >> box->octant & 1;
    }
    return is_near;
}

static void choose_leaves(grower *g)
{
    const fmmd_tree *tree = g->builder.tree;
    g->n_asked = g->n_leaves = 0;
    if (!fmmd_net_expect(g->net, fmmd_reserve(&g->leaves, tree->n_boxes, sizeof *g->leaves) &&
                                     fmmd_reserve(&g->wishes, tree->n_boxes, sizeof *g->wishes)))
        return;
    for (int shared = 0; shared < 2; shared++) {
        g->n_asked = g->n_leaves;
        for (int32_t i = 0; i < tree->n_boxes; i++)
            if (is_shared(g, &tree->totals[i]) == shared && is_of_interest(tree, i)) {
                g->wishes[g->n_leaves] = (fmmd_wish){tree->totals[i].home, tree->totals[i].address};
                g->leaves[g->n_leaves++] = i;
            }
    }
}

/* A rank that has not yet come down to a top box of its own says that it is a leaf, and is asked
 * again. */
static void answer_for_own(const grower *g, int32_t address, answer *a)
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

static void answer_for_shared(const grower *g, int32_t address, answer *a)
{
    const fmmd_node *node = &g->outline->nodes[~address];
    a->children = node->children;
    for (int c = 0; c < __builtin_popcount((unsigned)node->children); c++)
        a->totals[c] = totals_of_node(g, node->first_child + c);
}

static bool ask(grower *g)
{
    fmmd_net *net = g->net;
    fmmd_route route;
    answer *own = NULL;
    void *space = NULL;
    bool ok = fmmd_route_build(&route, net, g->wishes, g->n_asked, FMMD_RADIX);
    if (ok) {
        own = fmmd_net_alloc(net, route.n_held, sizeof *own);
        space = fmmd_net_alloc(net, fmmd_route_space(&route, sizeof *own), 1);
        fmmd_net_expect(net, fmmd_reserve(&g->answers, g->n_leaves, sizeof *own));
        ok = fmmd_net_agree(net);
    }
    if (ok) {
        for (int32_t i = 0; i < route.n_held; i++)
            answer_for_own(g, route.held[i], &own[i]);
        fmmd_route_load(&route, sizeof *own, space);
        fmmd_fetch_begin(&route, own);
        fmmd_fetch_end(&route, g->answers);
        fmmd_route_settle(&route);
        for (int32_t i = g->n_asked; i < g->n_leaves; i++)
            answer_for_shared(g, g->wishes[i].address, &g->answers[i]);
    }
    fmmd_free(own);
    fmmd_free(space);
    fmmd_route_free(&route);
    return ok;
}

static bool follow_answers(grower *g)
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

static bool grow(grower *g)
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

static void deepen(fmmd_net *net, fmmd_tree *tree)
{
    int32_t depth = tree->depth;
    fmmd_net_reduce(net, &depth, 1, MPI_INT32_T, MPI_MAX);
    while (tree->depth < depth)
        tree->level_start[++tree->depth + 1] = tree->n_boxes;
}

bool fmmd_essential_tree(fmmd_tree *tree, fmmd_net *net, const fmmd_outline *outline,
                         const fmmd_points *sources, const fmmd_points *targets,
                         const fmmd_tree_params *params)
{
    grower g = {net, outline, .box_of_node = fmmd_net_alloc(net, outline->count, sizeof(int32_t))};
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
    fmmd_free(g.wishes);
    fmmd_free(g.answers);
    return ok;
}
