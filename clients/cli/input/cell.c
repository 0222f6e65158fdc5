#include "cell.h"

#include <math.h>

/* A right angle gives exactly 0. */
static double cosine(double degrees)
{
    return sin((90 - degrees) * M_PI / 180);
}

file_cell cell_from_angles(const double numbers[6])
{
    const double a = numbers[0], b = numbers[1], c = numbers[2];
    const double xy = b * cosine(numbers[5]), xz = c * cosine(numbers[4]);
    const double ly = sqrt(b * b - xy * xy);
    const double yz = (b * c * cosine(numbers[3]) - xy * xz) / ly;
    const double lz = sqrt(c * c - xz * xz - yz * yz);
    if (!(a > 0 && b > 0 && c > 0 && ly > 0 && lz > 0))
        return (file_cell){0};
    return cell_from_tilts((double[]){a, ly, lz}, (double[]){xy, xz, yz});
}

file_cell cell_from_tilts(const double lengths[3], const double tilts[3])
{
    return (file_cell){.vectors = {{lengths[0], 0, 0},
                                   {tilts[0], lengths[1], 0},
                                   {tilts[1], tilts[2], lengths[2]}},
                       .is_periodic = {true, true, true}};
}

int cell_periodic_axes(const file_cell *cell)
{
    return cell->is_periodic[0] + cell->is_periodic[1] + cell->is_periodic[2];
}
