/* Points on their way between ranks, with their places on the Morton curve. */
#ifndef FMMD_DISTRIBUTED_KEYS_H
#define FMMD_DISTRIBUTED_KEYS_H

#include "tree/tree.h"

/* Ranks divide the tree no deeper than this. Below, each goes on alone. */
enum { FMMD_WORD_LEVELS = 20, FMMD_SHARED_LEVELS = 2 * FMMD_WORD_LEVELS };

/* The octant on each level, from the root down. */
typedef struct fmmd_key {
    uint64_t word[2];
} fmmd_key;

typedef struct fmmd_traveller {
    fmmd_key key;
    int32_t origin; /* the rank that gave it */
    int32_t index;  /* among that rank's sources; or the complement of one among its targets */
    double xyz[3];
} fmmd_traveller;

typedef struct fmmd_party {
    fmmd_traveller *members;
    int32_t count;
} fmmd_party;

/* How many levels under a root have exact boxes throughout, with two to spare, up to `depth`. */
int fmmd_key_levels(const fmmd_cube *root, int depth);

/* It agrees with the tree on which side of a face a point lies. The deeper octants are 0. */
fmmd_key fmmd_key_of(const double xyz[3], const fmmd_cube *root, int levels);

/* The key at which a child starts, given that of its parent on `level`. */
fmmd_key fmmd_child_key(fmmd_key parent, int level, unsigned octant);

static inline bool fmmd_key_precedes(fmmd_key a, fmmd_key b)
{
    return a.word[0] != b.word[0] ? a.word[0] < b.word[0] : a.word[1] < b.word[1];
}

/* No two travellers are equal in this order. */
static inline bool fmmd_precedes(const fmmd_traveller *a, const fmmd_traveller *b)
{
    if (a->key.word[0] != b->key.word[0] || a->key.word[1] != b->key.word[1])
        return fmmd_key_precedes(a->key, b->key);
    return a->origin != b->origin ? a->origin < b->origin : a->index < b->index;
}

/* How many members of a sorted party come before `mark`. */
int32_t fmmd_count_before(fmmd_party party, const fmmd_traveller *mark);

#endif
