#include "distributed/keys.h"

#include "base/memory.h"
#include "tree/builder.h"

#include <math.h>

/* Descends towards the corner furthest from the origin, where float64 numbers are most widely
 * spaced and boxes first become too small to split. */
int fmmd_key_levels(const fmmd_cube *root, int depth)
{
    enum { SPARE = 2 };
    int levels = 0;
    for (fmmd_cube cube = *root; levels < FMMD_SHARED_LEVELS + SPARE && fmmd_cube_divides(&cube);
         levels++) {
        cube.half_width /= 2;
        for (int a = 0; a < 3; a++)
            cube.centre[a] += copysign(cube.half_width, root->centre[a]);
    }
    return FMMD_MIN(FMMD_MAX(levels - SPARE, 0), depth);
}

/* Moves bit i of twenty to bit 3 i. */
static uint64_t spread(uint64_t bits)
{
    bits = (bits | bits << 32) & 0x000F00000000FFFF;
    bits = (bits | bits << 16) & 0x000F0000FF0000FF;
    bits = (bits | bits << 8) & 0x000F00F00F00F00F;
    bits = (bits | bits << 4) & 0x00C30C30C30C30C3;
    return (bits | bits << 2) & 0x0249249249249249;
}

/* The quotient may round into the neighbouring cell, so it is corrected by comparing the point
 * with the cell's edges, which are exact. */
fmmd_key fmmd_key_of(const double xyz[3], const fmmd_cube *root, int levels)
{
    fmmd_key key = {{0}};
    const double half = (double)((int64_t)1 << levels) / 2, width = root->half_width / half;
    for (int a = 0; a < 3 && levels > 0; a++) {
        const double x = xyz[a], centre = root->centre[a];
        double cell = floor((x - centre) / width);
        cell += (x >= centre + (cell + 1) * width) - (x < centre + cell * width);
        const uint64_t bits = (uint64_t)(FMMD_MAX(-half, FMMD_MIN(cell, half - 1)) + half)
                              << (FMMD_SHARED_LEVELS - levels);
        key.word[0] |= spread(bits >> FMMD_WORD_LEVELS) << a;
        key.word[1] |= spread(bits % (1U << FMMD_WORD_LEVELS)) << a;
    }
    return key;
}

fmmd_key fmmd_child_key(fmmd_key parent, int level, unsigned octant)
{
    parent.word[level / FMMD_WORD_LEVELS] |=
        (uint64_t)octant << 3 * (FMMD_WORD_LEVELS - 1 - level % FMMD_WORD_LEVELS);
    return parent;
}

int32_t fmmd_count_before(fmmd_point_list list, const fmmd_keyed_point *mark)
{
    int32_t low = 0, high = list.count;
    while (low < high) {
        const int32_t middle = low + (high - low) / 2;
        if (fmmd_precedes(&list.points[middle], mark))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
