/* Each list is made twice, in parallel: once to count, and once to fill. */
#include "tree/lists.h"

#include "base/memory.h"

#include <string.h>

/* MAX_ITEMS bounds the longest list, U. It has a span, which is two items, for at most each cell
 * around the leaf and each colleague of each of its ancestors. */
enum { MAX_ITEMS = 2 * (FMMD_CELLS + FMMD_COLLEAGUES * FMMD_MAX_DEPTH), PARALLEL_BOXES = 512 };

typedef struct finder {
    const fmmd_tree *tree;
    int direct_below;
} finder;

typedef int find_function(const finder *f, int32_t index, int32_t *items);

static int32_t neighbour(const fmmd_tree *tree, int32_t index, int column)
{
    return column == FMMD_SELF ? 0 : tree->colleagues[index][column];
}

/* `child` is a child of a leaf's colleague in `column`. Whether the two interact through the
 * child's expansions (W and X), and not directly (U). */
static bool is_expanded(const finder *f, const fmmd_box *child, int column)
{
    return fmmd_population(f->tree, (int32_t)(child - f->tree->boxes)) > f->direct_below &&
           !(fmmd_facing_octants(column) >> child->octant & 1);
}

/* Inserts a span in order, and joins it to the one before if they meet. */
static int add_span(fmmd_span *spans, int count, fmmd_span span)
{
    if (span.count == 0)
        return count;
    int at = count;
    while (at > 0 && spans[at - 1].first > span.first)
        at--;
    bool joins_next = at < count && fmmd_span_end(span) == spans[at].first;
    if (at > 0 && fmmd_span_end(spans[at - 1]) == span.first) {
        spans[at - 1].count += span.count + (joins_next ? spans[at].count : 0);
        if (joins_next)
            memmove(spans + at, spans + at + 1, (--count - at) * sizeof *spans);
    } else if (joins_next) {
        spans[at] = (fmmd_span){span.first, span.count + spans[at].count};
    } else {
        memmove(spans + at + 1, spans + at, (count++ - at) * sizeof *spans);
        spans[at] = span;
    }
    return count;
}

/* Lists the leaves with sources among the colleagues of a box's parent: those in the box's X list
 * if `expanded`, and otherwise those that act on it directly. */
static int coarser_leaves(const finder *f, const fmmd_box *box, bool expanded, int32_t *leaves)
{
    int count = 0;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        int32_t leaf = neighbour(f->tree, box->parent, column);
        if (leaf && !f->tree->boxes[leaf].children && f->tree->boxes[leaf].sources.count > 0 &&
            is_expanded(f, box, FMMD_COLLEAGUES - 1 - column) == expanded)
            leaves[count++] = leaf;
    }
    return count;
}

static int find_u(const finder *f, int32_t index, int32_t *items)
{
    const fmmd_box *boxes = f->tree->boxes;
    if (boxes[index].children)
        return 0;
    fmmd_span *spans = (fmmd_span *)items;
    int count = 0;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        int32_t other = neighbour(f->tree, index, column);
        if (!other)
            continue;
        if (!boxes[other].children && (other > index || !f->tree->targets_are_sources))
            count = add_span(spans, count, boxes[other].sources);
        const fmmd_box *child = &boxes[boxes[other].first_child];
        for (unsigned left = boxes[other].children; left; left &= left - 1, child++)
            if (!is_expanded(f, child, column))
                count = add_span(spans, count, child->sources);
    }
    for (int32_t box = index; box && !f->tree->targets_are_sources; box = boxes[box].parent) {
        int32_t leaves[FMMD_COLLEAGUES];
        for (int i = coarser_leaves(f, &boxes[box], false, leaves); i-- > 0;)
            count = add_span(spans, count, boxes[leaves[i]].sources);
    }
    return 2 * count;
}

static int find_w(const finder *f, int32_t index, int32_t *items)
{
    const fmmd_box *boxes = f->tree->boxes;
    int count = 0;
    for (int column = 0; column < FMMD_COLLEAGUES && !boxes[index].children; column++) {
        int32_t other = neighbour(f->tree, index, column), child = boxes[other].first_child;
        for (unsigned left = other ? boxes[other].children : 0; left; left &= left - 1, child++)
            if (fmmd_has_sources(f->tree, child) && is_expanded(f, &boxes[child], column))
                items[count++] = child;
    }
    return count;
}

static int find_x(const finder *f, int32_t index, int32_t *items)
{
    const fmmd_box *box = &f->tree->boxes[index];
    return fmmd_population(f->tree, index) > f->direct_below ? coarser_leaves(f, box, true, items)
                                                             : 0;
}

static bool build(fmmd_list *list, const finder *f, find_function *find, int threads)
{
    const int32_t count = f->tree->n_boxes;
    const fmmd_box *boxes = f->tree->boxes;
    list->start = fmmd_alloc_zeroed((size_t)count + 1, sizeof(int32_t));
    if (!list->start)
        return false;
#pragma omp parallel for num_threads(threads) if (count > PARALLEL_BOXES) schedule(dynamic, 128)
    for (int32_t i = 0; i < count; i++) {
        int32_t items[MAX_ITEMS];
        list->start[i + 1] = boxes[i].targets.count > 0 ? find(f, i, items) : 0;
    }
    for (int32_t i = 0; i < count; i++)
        if (__builtin_add_overflow(list->start[i], list->start[i + 1], &list->start[i + 1]))
            return false;

    list->items = fmmd_alloc(list->start[count], sizeof(int32_t));
    if (!list->items)
        return false;
#pragma omp parallel for num_threads(threads) if (count > PARALLEL_BOXES) schedule(dynamic, 128)
    for (int32_t i = 0; i < count; i++) {
        int32_t items[MAX_ITEMS];
        if (fmmd_list_length(list, i) > 0)
            memcpy(list->items + list->start[i], items, find(f, i, items) * sizeof(int32_t));
    }
    return true;
}

bool fmmd_lists_build(fmmd_lists *lists, const fmmd_tree *tree, int direct_below, int threads)
{
    finder f = {tree, direct_below};
    *lists = (fmmd_lists){0};
    return build(&lists->u, &f, find_u, threads) && build(&lists->w, &f, find_w, threads) &&
           build(&lists->x, &f, find_x, threads);
}

void fmmd_lists_free(fmmd_lists *lists)
{
    fmmd_list *each[] = {&lists->u, &lists->w, &lists->x};
    for (size_t i = 0; i < FMMD_COUNT_OF(each); i++) {
        fmmd_free(each[i]->start);
        fmmd_free(each[i]->items);
    }
    *lists = (fmmd_lists){0};
}

void fmmd_cells_around(const fmmd_tree *tree, int32_t parent, int32_t cells[FMMD_CELLS])
{
    memset(cells, 0, FMMD_CELLS * sizeof *cells);
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        int32_t other = neighbour(tree, parent, column), child = tree->boxes[other].first_child;
        int corner = 2 * fmmd_cell_step(column % 3 - 1, column / 3 % 3 - 1, column / 9 - 1);
        for (unsigned left = other ? tree->boxes[other].children : 0; left;
             left &= left - 1, child++)
            if (fmmd_has_sources(tree, child))
                cells[corner + fmmd_cell_of_child(__builtin_ctz(left))] = child;
    }
}

int fmmd_v_list(const fmmd_tree *tree, int32_t box, int32_t boxes[FMMD_CELLS])
{
    const int own = fmmd_cell_of_child(tree->boxes[box].octant);
    fmmd_cells_around(tree, tree->boxes[box].parent, boxes);
    for (int column = 0; column < FMMD_COLLEAGUES; column++)
        boxes[own + fmmd_cell_step(column % 3 - 1, column / 3 % 3 - 1, column / 9 - 1)] = 0;
    int count = 0;
    for (int cell = 0; cell < FMMD_CELLS; cell++)
        if (boxes[cell])
            boxes[count++] = boxes[cell];
    return count;
}
