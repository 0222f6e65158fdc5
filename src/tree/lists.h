/* The interaction lists, which between them cover every pair of a source and a target once.
 *
 *   U  a leaf and the leaves that touch it: P2P
 *   V  a box and the children of its parent's colleagues that do not touch it: M2L
 *   W  a leaf and the children of its colleagues that do not touch it: M2P
 *   X  the same pairs seen from the child: P2L
 *
 * A child with few points is cheaper to sum than to expand, so its pair moves from W and X to U. V
 * is not stored: it is read from the 6 x 6 x 6 cells around a parent, which its children share.
 */
#ifndef FMMD_TREE_LISTS_H
#define FMMD_TREE_LISTS_H

#include "tree/tree.h"

/* A list for each box: that of box i is items[start[i]] up to items[start[i + 1]]. */
typedef struct fmmd_list {
    int32_t *start;
    int32_t *items;
} fmmd_list;

typedef struct fmmd_lists {
    /* Spans of sources, without the leaf's own; each span is two items. Where the targets are the
     * sources, P2P works both ways, so a pair of boxes is listed once: under the coarser one, or
     * under the earlier one if they are of the same level. */
    fmmd_list u;
    fmmd_list w, x; /* boxes */
} fmmd_lists;

/* Children with at most `direct_below` points go to U in place of W and X. On failure the lists
 * must still be freed. */
bool fmmd_lists_build(fmmd_lists *lists, const fmmd_tree *tree, int direct_below, int threads);
void fmmd_lists_free(fmmd_lists *lists);

static inline int fmmd_list_length(const fmmd_list *list, int32_t box)
{
    return list->start[box + 1] - list->start[box];
}

static inline const fmmd_span *fmmd_u_list(const fmmd_lists *lists, int32_t leaf, int *count)
{
    *count = fmmd_list_length(&lists->u, leaf) / 2;
    return (const fmmd_span *)(lists->u.items + lists->u.start[leaf]);
}

/* The cells are the 6 x 6 x 6 places for children of a parent and of its colleagues. */
enum { FMMD_CELLS = 216 };

/* The difference between the numbers of two cells that are (x, y, z) apart. */
static inline int fmmd_cell_step(int x, int y, int z)
{
    return x + 6 * y + 36 * z;
}

/* The cell of the parent's own child in `octant`. */
static inline int fmmd_cell_of_child(int octant)
{
    return fmmd_cell_step(2 + (octant & 1), 2 + (octant >> 1 & 1), 2 + (octant >> 2));
}

/* The children of the parent's colleagues that hold sources, and 0 in the other cells. */
void fmmd_cells_around(const fmmd_tree *tree, int32_t parent, int32_t cells[FMMD_CELLS]);

/* Lists the boxes with sources in the V list of a box below level 1, and returns their number. */
int fmmd_v_list(const fmmd_tree *tree, int32_t box, int32_t boxes[FMMD_CELLS]);

#endif
