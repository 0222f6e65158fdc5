/* Morton keys, and the keyed points that are sorted and moved between ranks. */
#ifndef FMMD_DISTRIBUTED_KEYS_H
#define FMMD_DISTRIBUTED_KEYS_H

#include "tree/tree.h"

/* A key has two words of 20 levels. Ranks can divide the tree only that deep: a box on the last
 * level, with all below it, belongs to one rank. */
enum { FMMD_WORD_LEVELS = 20, FMMD_SHARED_LEVELS = 2 * FMMD_WORD_LEVELS };

/* Loops over fewer points than this are too short to be worth an OpenMP team. */
enum { FMMD_PARALLEL_POINTS = 20000 };

/* The octant on each level, from the root down. */
typedef struct fmmd_key {
    uint64_t word[2];
} fmmd_key;

/* A point with its key, and with the place in the callers' arrays that it came from. */
typedef struct fmmd_keyed_point {
    fmmd_key key;
    int32_t origin; /* the rank that gave it */
    int32_t index;  /* i for that rank's source i, and ~i for its target i */
    double xyz[3];
} fmmd_keyed_point;

typedef struct fmmd_point_list {
    fmmd_keyed_point *points;
    int32_t count;
} fmmd_point_list;

/* How many levels the keys under this root may use, at most `depth`. It stops two levels before
 * the centres of boxes cease to be exact in float64. */
int fmmd_key_levels(const fmmd_cube *root, int depth);

/* The key of a point, with zeros below `levels`. A point on a face goes to the same side as in
 * the tree builder. */
fmmd_key fmmd_key_of(const double xyz[3], const fmmd_cube *root, int levels);

/* The key at which a child starts, given that of its parent on `level`. */
fmmd_key fmmd_child_key(fmmd_key parent, int level, unsigned octant);

static inline bool fmmd_key_precedes(fmmd_key a, fmmd_key b)
{
    return a.word[0] != b.word[0] ? a.word[0] < b.word[0] : a.word[1] < b.word[1];
}

/* Orders by key, and then by origin and index, so that even coincident points have a strict
 * order. */
static inline bool fmmd_precedes(const fmmd_keyed_point *a, const fmmd_keyed_point *b)
{
    if (a->key.word[0] != b->key.word[0] || a->key.word[1] != b->key.word[1])
        return fmmd_key_precedes(a->key, b->key);
    return a->origin != b->origin ? a->origin < b->origin : a->index < b->index;
}

/* How many points of a sorted list precede `mark`. */
int32_t fmmd_count_before(fmmd_point_list list, const fmmd_keyed_point *mark);

#endif
