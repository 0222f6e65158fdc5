#include "lattice/region.h"

#include "base/memory.h"

#include <math.h>

fmmd_region fmmd_region_of(const fmmd_lattice *lattice, const double *xyz, size_t count,
                           size_t step, size_t stride)
{
    fmmd_region region;
    for (int d = 0; d < FMMD_DIRECTIONS; d++)
        region.reach[0][d] = region.reach[1][d] = -INFINITY;
    for (size_t i = 0; i < count; i++, xyz += step) {
        double along[FMMD_DIRECTIONS] = {xyz[0], xyz[stride], xyz[2 * stride]};
#pragma GCC unroll 3
        for (int a = 0; a < 3; a++)
            along[FMMD_BRICK + a] = fmmd_dot(along, lattice->directions[a]);
#pragma GCC unroll 6
        for (int d = 0; d < FMMD_DIRECTIONS; d++) {
            region.reach[0][d] = FMMD_MAX(region.reach[0][d], -along[d]);
            region.reach[1][d] = FMMD_MAX(region.reach[1][d], along[d]);
        }
    }
    return region;
}

void fmmd_region_join(fmmd_region *region, const fmmd_region *other)
{
    for (int side = 0; side < 2; side++)
        for (int d = 0; d < FMMD_DIRECTIONS; d++)
            region->reach[side][d] = fmax(region->reach[side][d], other->reach[side][d]);
}

double fmmd_region_width(const fmmd_region *region, int direction)
{
    return fmax(region->reach[1][direction] + region->reach[0][direction], 0);
}

double fmmd_region_middle(const fmmd_region *region, int direction)
{
    const double middle = region->reach[1][direction] / 2 - region->reach[0][direction] / 2;
    return isnan(middle) ? 0 : middle;
}

bool fmmd_region_misses(const fmmd_region *region, const fmmd_lattice *lattice,
                        const double centre[3], double half_width)
{
    for (int d = 0; d < FMMD_DIRECTIONS; d++) {
        const double axis[3] = {d == 0, d == 1, d == 2};
        const double *u = d < FMMD_BRICK ? axis : lattice->directions[d - FMMD_BRICK];
        const double middle = fmmd_dot(centre, u);
        const double reach = half_width * (fabs(u[0]) + fabs(u[1]) + fabs(u[2]));
        if (middle - reach > region->reach[1][d] || middle + reach < -region->reach[0][d])
            return true;
    }
    return false;
}
