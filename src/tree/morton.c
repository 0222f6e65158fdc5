#include "tree/morton.h"

#include "base/memory.h"

#include <math.h>
#include <omp.h>
#include <string.h>

enum { CELLS = 1 << FMMD_KEY_LEVELS, RADIX_BITS = 10, RADIX = 1 << RADIX_BITS };

/* These affect only the time that a plan takes. */
enum {
    SHORT_SPAN = 48,         /* up to this many points are sorted by insertion */
    MAX_SORTERS = 256,       /* threads in one sort */
    PARALLEL_POINTS = 20000, /* fewer are left to one thread */
    AHEAD = 16               /* points are prefetched this many places early */
};

/* A leaf's points are grouped by whether they are within these distances of a face, in half-widths.
 * The distances span the usual guards of the near field, which are at most 0.2. Any values would
 * give correct sums; tests/bench/profile shows their effect on P2P. */
enum { RIMS = 4 };
static const double rim_widths[RIMS - 1] = {0.1, 0.05, 0.02};

bool fmmd_curve_init(fmmd_curve *curve, const fmmd_points *points, int threads)
{
    *curve = (fmmd_curve){*points, fmmd_alloc(points->count, sizeof(uint64_t)),
                          fmmd_alloc(points->count, sizeof(uint64_t))};
    if (!curve->entries || !curve->spare)
        return false;
#pragma omp parallel for num_threads(threads) if (points->count > PARALLEL_POINTS)
    for (int32_t i = 0; i < points->count; i++)
        curve->entries[i] = (uint64_t)i;
    return true;
}

void fmmd_curve_free(fmmd_curve *curve)
{
    fmmd_free(curve->entries);
    fmmd_free(curve->spare);
    curve->entries = curve->spare = NULL;
}

/* Moves bit i to bit 3 i. */
static uint64_t spread(uint64_t bits)
{
    bits = (bits | bits << 16) & 0x030000FF;
    bits = (bits | bits << 8) & 0x0300F00F;
    bits = (bits | bits << 4) & 0x030C30C3;
    return (bits | bits << 2) & 0x09249249;
}

/* The cell along one axis that holds x. Scaling x is rounded, and may carry it across the edge of a
 * cell. So if it lands within 1 / FINE of a cell's width from an edge, compare x with the edges
 * themselves, which are exact. */
static inline int cell_of(double x, double centre, double width, double inverse)
{
    enum { FINE = 1 << 20 };
    const int fine = (int)((x - centre) * (inverse * FINE) + 0.5 * CELLS * FINE);
    int cell = (int)((unsigned)fine / FINE);
    if ((unsigned)(fine + 1) % FINE > 1 && cell < CELLS)
        return cell;
    cell = fine / FINE;
    double edge = cell - 0.5 * CELLS;
    cell += (x >= centre + (edge + 1) * width) - (x < centre + edge * width);
    return FMMD_MAX(0, FMMD_MIN(cell, CELLS - 1));
}

static void make_keys(const fmmd_curve *curve, const fmmd_cube *cube, int32_t begin, int32_t end,
                      uint64_t *keyed)
{
    double width = 2 * cube->half_width / CELLS, inverse = 1 / width;
    for (int32_t i = begin; i < end; i++) {
        if (i < end - AHEAD)
            __builtin_prefetch(fmmd_curve_point(curve, i + AHEAD));
        const double *point = fmmd_curve_point(curve, i);
        uint64_t key = 0;
#pragma GCC unroll 3
        for (int a = 0; a < 3; a++)
            key |= spread((uint64_t)cell_of(point[a], cube->centre[a], width, inverse)) << a;
        keyed[i] = key << 32 | (uint32_t)curve->entries[i];
    }
}

static void insertion_sort(uint64_t *entries, int32_t count)
{
    for (int32_t i = 1; i < count; i++) {
        uint64_t entry = entries[i];
        int32_t j = i;
        for (; j > 0 && entries[j - 1] > entry; j--)
            entries[j] = entries[j - 1];
        entries[j] = entry;
    }
}

/* One thread's share of a stable radix sort. `counts` has a place for each member of the team. */
static void radix_sort(fmmd_curve *curve, fmmd_span span, const fmmd_cube *cube, int32_t **counts)
{
    int me = omp_get_thread_num(), team = omp_get_num_threads();
    int32_t begin = span.first + (int32_t)((int64_t)span.count * me / team);
    int32_t end = span.first + (int32_t)((int64_t)span.count * (me + 1) / team);
    int32_t count[RADIX], next[RADIX];
    counts[me] = count;

    uint64_t *from = curve->spare, *to = curve->entries;
    make_keys(curve, cube, begin, end, from);
    for (int shift = 32; shift < 32 + 3 * FMMD_KEY_LEVELS; shift += RADIX_BITS) {
        memset(count, 0, sizeof count);
        for (int32_t i = begin; i < end; i++)
            count[from[i] >> shift & (RADIX - 1)]++;
#pragma omp barrier
        for (int32_t digit = 0, position = span.first; digit < RADIX; digit++)
            for (int member = 0; member < team; position += counts[member++][digit])
                if (member == me)
                    next[digit] = position;
        for (int32_t i = begin; i < end; i++)
            to[next[from[i] >> shift & (RADIX - 1)]++] = from[i];
#pragma omp barrier
        uint64_t *swap = from;
        from = to;
        to = swap;
    }
    counts[me] = NULL;
}

void fmmd_curve_sort(fmmd_curve *curve, fmmd_span span, const fmmd_cube *cube, int threads)
{
    if (span.count <= SHORT_SPAN) {
        make_keys(curve, cube, span.first, fmmd_span_end(span), curve->entries);
        insertion_sort(curve->entries + span.first, span.count);
        return;
    }
    int32_t *counts[MAX_SORTERS];
#pragma omp parallel num_threads(FMMD_MIN(threads, MAX_SORTERS)) if (span.count > PARALLEL_POINTS)
    radix_sort(curve, span, cube, counts);
}

void fmmd_curve_divide(const fmmd_curve *curve, fmmd_span span, int level, fmmd_span octants[8])
{
    int shift = 32 + 3 * (FMMD_KEY_LEVELS - 1 - level % FMMD_KEY_LEVELS);
    int32_t first = span.first;
    for (unsigned octant = 0; octant < 8; octant++) {
        int32_t low = first, high = fmmd_span_end(span);
        while (low < high) {
            int32_t middle = low + (high - low) / 2;
            if ((curve->entries[middle] >> shift & 7) <= octant)
                low = middle + 1;
            else
                high = middle;
        }
        octants[octant] = (fmmd_span){first, low - first};
        first = low;
    }
}

bool fmmd_curve_all_at(const fmmd_curve *curve, fmmd_span span, const double point[3])
{
    for (int32_t i = fmmd_span_end(span) - 1; i >= span.first; i--) {
        const double *other = fmmd_curve_point(curve, i);
        if (other[0] != point[0] || other[1] != point[1] || other[2] != point[2])
            return false;
    }
    return true;
}

/* How near to the faces of a cube a point is: 0 deep inside, and up to RIMS - 1 at the edge. */
static int rim_of(const double *point, const fmmd_cube *cube)
{
    double reach = 0;
    for (int a = 0; a < 3; a++)
        reach = FMMD_MAX(reach, fabs(point[a] - cube->centre[a]));
    const double gap = cube->half_width - reach;
    return (gap < rim_widths[0] * cube->half_width) + (gap < rim_widths[1] * cube->half_width) +
           (gap < rim_widths[2] * cube->half_width);
}

void fmmd_curve_copy(fmmd_curve *curve, fmmd_span span, const fmmd_cube *cube, fmmd_point_set *set)
{
    int32_t next[RIMS + 1] = {span.first};
    for (int32_t i = span.first; i < fmmd_span_end(span); i++) {
        if (i < set->count - AHEAD)
            __builtin_prefetch(fmmd_curve_point(curve, i + AHEAD));
        curve->spare[i] = (uint64_t)rim_of(fmmd_curve_point(curve, i), cube);
        next[curve->spare[i] + 1]++;
    }
    for (int rim = 1; rim < RIMS; rim++)
        next[rim] += next[rim - 1];
    for (int32_t i = span.first; i < fmmd_span_end(span); i++) {
        const int32_t place = next[curve->spare[i]]++;
        set->order[place] = (int32_t)(uint32_t)curve->entries[i];
        for (size_t a = 0; a < 3; a++)
            set->xyz[a * set->stride + place] = fmmd_curve_point(curve, i)[a];
    }
}
