#include "lattice/lattice.h"

#include <math.h>
#include <string.h>

/* Vectors count as dependent if the shortest basis has one that is below this share of the longest
 * that was given. It would then be mostly rounding error. */
static const double least_share = 1e-12;

typedef long double precise[3];

int fmmd_cell_axes(const double cell[3][3])
{
    int axes = 0;
    while (axes < 3 && (cell[axes][0] != 0 || cell[axes][1] != 0 || cell[axes][2] != 0))
        axes++;
    return axes;
}

static long double precise_dot(const precise a, const precise b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Replaces v by v - i a - j b, if that is clearly shorter. */
static bool shorten(precise v, long double i, const precise a, long double j, const precise b)
{
    precise shorter;
    for (int x = 0; x < 3; x++)
        shorter[x] = v[x] - i * a[x] - j * b[x];
    if (!(precise_dot(shorter, shorter) < (1 - 1e-9L) * precise_dot(v, v)))
        return false;
    memcpy(v, shorter, sizeof shorter);
    return true;
}

/* Minkowski's reduction: shortens each vector by a multiple of another, or by the sum or difference
 * of the other two, until none gets shorter. Returns false if one all but vanishes. */
static bool reduce(precise v[3], int axes)
{
    long double longest = 0;
    for (int a = 0; a < axes; a++)
        longest = fmaxl(longest, precise_dot(v[a], v[a]));
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        for (int a = axes - 1; a >= 0; a--) {
            for (int b = 0; b < axes; b++)
                if (b != a)
                    has_changed |=
                        shorten(v[a], rintl(precise_dot(v[a], v[b]) / precise_dot(v[b], v[b])),
                                v[b], 0, v[b]);
            for (int signs = 0; signs < 4 && axes == 3; signs++)
                has_changed |= shorten(v[a], signs & 1 ? 1 : -1, v[(a + 1) % 3], signs & 2 ? 1 : -1,
                                       v[(a + 2) % 3]);
            if (precise_dot(v[a], v[a]) < least_share * least_share * longest)
                return false;
        }
    }
    return true;
}

/* Writes the unit vector along the part of v that is normal to the first `count` directions, and
 * returns that part's length. */
static double normal_part(const fmmd_lattice *lattice, int count, const double v[3], double unit[3])
{
    memcpy(unit, v, sizeof(double[3]));
    for (int b = 0; b < count; b++) {
        const double along = fmmd_dot(unit, lattice->directions[b]);
        for (int x = 0; x < 3; x++)
            unit[x] -= along * lattice->directions[b][x];
    }
    const double length = sqrt(fmmd_dot(unit, unit));
    for (int x = 0; x < 3 && length > 0; x++)
        unit[x] /= length;
    return length;
}

/* Takes as free axis number `a` the one of x, y and z that is furthest from those before it. */
static void add_free_axis(fmmd_lattice *lattice, int a)
{
    double best = 0, unit[3];
    for (int x = 0; x < 3; x++) {
        const double length =
            normal_part(lattice, a, (const double[]){x == 0, x == 1, x == 2}, unit);
        if (length > best)
            memcpy(lattice->vectors[a], unit, sizeof unit);
        best = fmax(best, length);
    }
}

void fmmd_lattice_complete(fmmd_lattice *lattice, int axes, const double vectors[3][3])
{
    *lattice = (fmmd_lattice){axes, .volume = 1};
    memcpy(lattice->vectors, vectors, axes * sizeof *vectors);
    for (int a = 0; a < 3; a++) {
        if (a >= axes)
            add_free_axis(lattice, a);
        lattice->sides[a] = normal_part(lattice, a, lattice->vectors[a], lattice->directions[a]);
        lattice->volume *= a < axes ? lattice->sides[a] : 1;
    }
    for (int a = 0; a < 3; a++) {
        const double *b = lattice->vectors[(a + 1) % 3], *c = lattice->vectors[(a + 2) % 3];
        const double cross[3] = {b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2],
                                 b[0] * c[1] - b[1] * c[0]};
        for (int x = 0; x < 3; x++)
            lattice->duals[a][x] = cross[x] / fmmd_dot(cross, lattice->vectors[a]);
    }
}

/* The volume, or the area, of the box along x, y and z that holds the brick. */
static double bounding_size(const fmmd_lattice *lattice)
{
    double size = 1;
    for (int x = 0; x < 3; x++) {
        double width = 0;
        for (int a = 0; a < lattice->axes; a++)
            width += fabs(lattice->sides[a] * lattice->directions[a][x]);
        size *= width + 1e-3 * fmmd_lattice_spacing(lattice);
    }
    return size;
}

/* The order of the vectors turns the brick. Take the order that best aligns it with x, y and z. */
bool fmmd_lattice_init(fmmd_lattice *lattice, const double cell[3][3])
{
    static const int orders[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1},
                                     {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    const int axes = fmmd_cell_axes(cell);
    precise reduced[3];
    for (int i = 0; i < 9; i++)
        reduced[i / 3][i % 3] = cell[i / 3][i % 3];
    *lattice = (fmmd_lattice){0};
    if (!reduce(reduced, axes))
        return false;
    for (int order = 0; order < (axes == 3 ? 6 : axes); order++) {
        double vectors[3][3];
        for (int i = 0; i < 9; i++)
            vectors[i / 3][i % 3] = (double)reduced[orders[order][i / 3]][i % 3];
        fmmd_lattice trial;
        fmmd_lattice_complete(&trial, axes, (const double(*)[3])vectors);
        if (order == 0 || bounding_size(&trial) < 0.99 * bounding_size(lattice))
            *lattice = trial;
    }
    return true;
}

fmmd_lattice fmmd_lattice_in_units(const fmmd_lattice *lattice, double unit)
{
    double vectors[3][3];
    for (int i = 0; i < 9; i++)
        vectors[i / 3][i % 3] = lattice->vectors[i / 3][i % 3] / unit;
    fmmd_lattice scaled;
    fmmd_lattice_complete(&scaled, lattice->axes, (const double(*)[3])vectors);
    return scaled;
}

double fmmd_lattice_spacing(const fmmd_lattice *lattice)
{
    return lattice->axes == 3   ? cbrt(lattice->volume)
           : lattice->axes == 2 ? sqrt(lattice->volume)
                                : lattice->volume;
}

fmmd_shifts fmmd_shifts_near(const fmmd_lattice *lattice, const double centre[3],
                             const double half_widths[3], double radius)
{
    static const double furthest = 0x1p53; /* keeps the coordinates within int64_t */
    fmmd_shifts shifts = {.lattice = lattice};
    for (int a = 0; a < lattice->axes; a++) {
        const double *dual = lattice->duals[a], middle = fmmd_dot(dual, centre);
        double reach = radius * sqrt(fmmd_dot(dual, dual));
        for (int x = 0; x < 3; x++)
            reach += fabs(dual[x]) * half_widths[x];
        shifts.n[a] = shifts.low[a] = (int64_t)ceil(fmax(middle - reach, -furthest));
        shifts.high[a] = (int64_t)floor(fmin(middle + reach, furthest));
    }
    if (fmmd_shift_count(&shifts) == 0)
        memcpy(shifts.n, shifts.high, sizeof shifts.n);
    else
        shifts.n[0]--;
    return shifts;
}

bool fmmd_next_shift(fmmd_shifts *shifts)
{
    int a = 0;
    while (a < 3 && shifts->n[a] >= shifts->high[a])
        a++;
    if (a == 3)
        return false;
    shifts->n[a]++;
    while (a-- > 0)
        shifts->n[a] = shifts->low[a];
    const double(*vectors)[3] = shifts->lattice->vectors;
    for (int x = 0; x < 3; x++)
        shifts->v[x] = (double)shifts->n[0] * vectors[0][x] + (double)shifts->n[1] * vectors[1][x] +
                       (double)shifts->n[2] * vectors[2][x];
    return true;
}

double fmmd_shift_count(const fmmd_shifts *shifts)
{
    double count = 1;
    for (int a = 0; a < 3; a++)
        count *= fmax((double)(shifts->high[a] - shifts->low[a] + 1), 0);
    return count;
}
