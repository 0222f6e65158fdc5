/* The lattice of a periodic cell: all whole combinations of one, two or three vectors. */
#ifndef FMMD_LATTICE_LATTICE_H
#define FMMD_LATTICE_LATTICE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct fmmd_lattice {
    int axes; /* that are periodic; 0 in free space */
    /* The shortest basis of the lattice, and after it unit vectors along the free axes. */
    double vectors[3][3];
    double duals[3][3]; /* duals[a] . vectors[b] is 1 if a = b, and otherwise 0 */
    double volume;      /* of a cell; its area if there are two axes, and its length if one */

    /* The vectors made orthonormal, in their order, and the length of each along its own direction.
     * A brick with these directions and sides fills space just as the slanted cell does. */
    double directions[3][3], sides[3];
} fmmd_lattice;

/* The number of a cell's leading rows that are not zero. */
int fmmd_cell_axes(const double cell[3][3]);

/* Returns false if the cell's vectors are dependent to within rounding. */
bool fmmd_lattice_init(fmmd_lattice *lattice, const double cell[3][3]);

/* The same lattice, with its lengths in multiples of `unit`. */
fmmd_lattice fmmd_lattice_in_units(const fmmd_lattice *lattice, double unit);

/* Makes a lattice of the vectors as they are. Free axes are added after the first `axes`. */
void fmmd_lattice_complete(fmmd_lattice *lattice, int axes, const double vectors[3][3]);

/* The side of a cube, square or line with the volume of a cell. */
double fmmd_lattice_spacing(const fmmd_lattice *lattice);

static inline double fmmd_dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* A walk over lattice vectors v, with whole coordinates n from `low` to `high`. */
typedef struct fmmd_shifts {
    const fmmd_lattice *lattice;
    int64_t low[3], high[3], n[3];
    double v[3];
} fmmd_shifts;

/* Starts a walk that includes every lattice vector within `radius` of a box, which has the given
 * centre and half-widths along x, y and z. */
fmmd_shifts fmmd_shifts_near(const fmmd_lattice *lattice, const double centre[3],
                             const double half_widths[3], double radius);

/* Moves to the first or the next vector, and returns false if there is none. */
bool fmmd_next_shift(fmmd_shifts *shifts);

double fmmd_shift_count(const fmmd_shifts *shifts);

#endif
