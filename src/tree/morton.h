/* Sorting points along the Morton curve, ten levels at a time.
 *
 * An entry holds a 30-bit key above a point's index. The key places the point within a box whose
 * level is a multiple of ten; where the tree goes deeper, that box's entries get new keys. So there
 * is no limit to the depth, and the usual tree costs one sort.
 */
#ifndef FMMD_TREE_MORTON_H
#define FMMD_TREE_MORTON_H

#include "tree/tree.h"

enum { FMMD_KEY_LEVELS = 10 };

typedef struct fmmd_curve {
    fmmd_points points;
    uint64_t *entries, *spare;
} fmmd_curve;

bool fmmd_curve_init(fmmd_curve *curve, const fmmd_points *points, int threads);
void fmmd_curve_free(fmmd_curve *curve);

/* Gives the points of `span`, which lie in `cube`, their keys within it, and sorts them. */
void fmmd_curve_sort(fmmd_curve *curve, fmmd_span span, const fmmd_cube *cube, int threads);

/* Divides the sorted points of a box on `level` among its octants. */
void fmmd_curve_divide(const fmmd_curve *curve, fmmd_span span, int level, fmmd_span octants[8]);

/* Whether every point of `span` equals `point`. */
bool fmmd_curve_all_at(const fmmd_curve *curve, fmmd_span span, const double point[3]);

/* Copies the points of a leaf to the same span of `set`. Those near its faces come last, since only
 * they need a guard against close pairs with its neighbours. */
void fmmd_curve_copy(fmmd_curve *curve, fmmd_span span, const fmmd_cube *cube, fmmd_point_set *set);

static inline const double *fmmd_curve_point(const fmmd_curve *curve, int32_t position)
{
    return fmmd_point(&curve->points, (int32_t)(uint32_t)curve->entries[position]);
}

#endif
